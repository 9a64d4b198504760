"""One index's events, read from the database by version or by effective date."""

from collections.abc import Collection, Iterator
from functools import cache, lru_cache
from itertools import chain
from typing import Any
from uuid import UUID

from sqlalchemy import BigInteger, Engine, LargeBinary, Row, Select, Table, bindparam, cast, func, literal, select

from ledger.advice import Call
from ledger.errors import DamagedEvent
from ledger.events import Event
from ledger.events.market import ClosesRecorded
from ledger.events.reference import UniverseRecorded
from ledger.records import Record, decode_event
from ledger.store.cache import Cache
from ledger.store.location import Location
from ledger.store.schema import EFFECTIVE_DATE
from ledger.streams import Fact, Stream
from ledger.values import Date

_ROWS_AT_ONCE = 500
_BULKY = frozenset((ClosesRecorded.topic, UniverseRecorded.topic))
_LAST_VERSION = 2**63 - 1
_tuple = tuple.__new__
"""Makes a named tuple in half the time of its own constructor."""


class _Queries:
    """Each is built once, since building a statement takes longer than running it."""

    def __init__(self, events: Table, is_sqlite: bool) -> None:
        self._c = c = events.c
        mine, version = c.originator_id == bindparam("stream"), c.originator_version
        # "+ 0" keeps the planner on the index by date.
        known = version + 0 <= bindparam("version", type_=BigInteger)
        versions = version.between(bindparam("first"), bindparam("last"))
        first_day, last_day, text = (bindparam(name, type_=LargeBinary) for name in ("first_day", "last_day", "text"))
        # The cast keeps a row readable, and so reportable, even if an editor stored it as text.
        records = select(version, c.topic, cast(c.state, LargeBinary)).where(mine).order_by(version)
        # PostgreSQL has no min() of bytes.
        date = EFFECTIVE_DATE if is_sqlite else func.encode(EFFECTIVE_DATE, "escape")
        position = func.instr(c.state, text) if is_sqlite else func.pg_catalog.position(c.state, text)

        self.head = select(func.max(version)).where(mine)
        self.records = records.where(versions)
        self.containing = records.where(position > 0, known)
        self.dated = select(version, c.topic, c.state).where(mine, EFFECTIVE_DATE.between(first_day, last_day), known)
        self.earliest_dates = select(c.topic, func.min(date)).where(mine, versions).group_by(c.topic)
        self.latest_date = (
            select(EFFECTIVE_DATE)
            .where(c.topic == bindparam("topic"), mine, EFFECTIVE_DATE.__le__(last_day), known)
            .order_by(EFFECTIVE_DATE.desc())
            .limit(1)
        )
        self.of_topics = lru_cache(maxsize=256)(self._of_topics)

    def _of_topics(self, query: Select[Any], topics: tuple[str, ...]) -> Select[Any]:
        return query.where(self._c.topic.in_([literal(topic) for topic in topics]))


_queries = cache(_Queries)


class StoredStream(Stream):
    def __init__(self, identifier: UUID, code: str, engine: Engine, events: Table, location: Location) -> None:
        self.code = code
        self.id = identifier
        self.cache: Cache = Cache(self.id, engine, location)
        self._engine, self._location = engine, location
        self._queries = _queries(events, location.path is not None)

    def head(self) -> int:
        ((version,),) = self._rows(self._queries.head)
        return int(version or 0)

    def records(self, first: int = 1, last: int | None = None) -> Iterator[Record]:
        last = _LAST_VERSION if last is None else last
        return self._records(self._queries.records, last - first > _ROWS_AT_ONCE, first=first, last=last)

    def select(self, topics: Collection[str], first: Date, last: Date, version: int) -> Iterator[Fact[Event]]:
        query = self._queries.of_topics(self._queries.dated, tuple(topics))
        many = (last - first).days > 366 and not _BULKY.isdisjoint(topics)
        rows = self._rows(query, many, first_day=_key(first), last_day=_key(last), version=version)
        return (_tuple(Fact, (number, decode_event(number, topic, state))) for number, topic, state in rows)

    def latest_date(self, topic: str, last: Date, version: int) -> Date | None:
        rows = list(self._rows(self._queries.latest_date, topic=topic, last_day=_key(last), version=version))
        return self._date(rows[0][0]) if rows else None

    def earliest_dates(self, after: int, version: int) -> dict[str, Date]:
        if after >= version:
            return {}
        rows = self._rows(self._queries.earliest_dates, first=after + 1, last=version)
        return {topic: self._date(day) for topic, day in rows}

    def containing(self, text: bytes, version: int, topics: Collection[str] = ()) -> Iterator[Record]:
        query = self._queries.containing
        query = self._queries.of_topics(query, tuple(topics)) if topics else query
        return self._records(query, True, text=text, version=version)

    def _records(self, query: Select[Any], many: bool, **values: object) -> Iterator[Record]:
        for version, topic, state in self._rows(query, many, **values):
            yield Record(self.id, version, topic, state)

    def _rows(self, query: Select[Any], many: bool = False, **values: object) -> Iterator[Row[Any]]:
        """`many` rows are fetched in parts, which costs a server more round trips and the client less memory."""
        with self._location.explained(), self._engine.connect() as connection:
            options = {"yield_per": _ROWS_AT_ONCE} if many else {}
            if self._location.url and not many:
                # One statement is consistent by itself, and BEGIN and ROLLBACK would each be a round trip.
                connection.execution_options(isolation_level="AUTOCOMMIT")
            rows = connection.execute(query, {"stream": self.id, **values}, execution_options=options)
            yield from chain.from_iterable(rows.partitions()) if many else rows.all()

    def _date(self, key: bytes | str) -> Date:
        try:
            return Date.fromisoformat(key if isinstance(key, str) else key.decode())
        except ValueError:
            raise DamagedEvent(f"An event of {self.code} has a damaged date. Run " + Call("verify") + ".") from None


def _key(day: Date) -> bytes:
    return day.isoformat().encode()
