"""One index's events, read from the database by version or by effective date."""

from collections.abc import Callable, Collection, Hashable, Iterator
from functools import cache, lru_cache, partial
from itertools import chain
from typing import Any, TypeVar, cast
from uuid import UUID

from sqlalchemy import BigInteger, Engine, LargeBinary, Table, bindparam, func, literal, select

from ledger.advice import Call
from ledger.errors import DamagedEvent
from ledger.events import Event
from ledger.events.market import ClosesRecorded
from ledger.events.reference import UniverseRecorded
from ledger.records import Record, decode_event
from ledger.store.cache import Cache
from ledger.store.location import Location
from ledger.store.schema import EFFECTIVE_DATE
from ledger.store.small_reads import SmallRead
from ledger.streams import Fact, Stream
from ledger.values import Date

T = TypeVar("T")

_ROWS_AT_ONCE = 500
_ANSWERS_KEPT = 200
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
        records = select(version, c.topic, c.state.cast(LargeBinary)).where(mine).order_by(version)
        # PostgreSQL has no min() of bytes.
        date = EFFECTIVE_DATE if is_sqlite else func.encode(EFFECTIVE_DATE, "escape")
        position = func.instr(c.state, text) if is_sqlite else func.pg_catalog.position(c.state, text)

        self.head = SmallRead(select(func.max(version)).where(mine))
        self.records = SmallRead(records.where(versions))
        self.containing = SmallRead(records.where(position > 0, known))
        self.dated = SmallRead(records.order_by(None).where(EFFECTIVE_DATE.between(first_day, last_day), known))
        self.earliest_dates = SmallRead(select(c.topic, func.min(date)).where(mine, versions).group_by(c.topic))
        self.latest_date = SmallRead(
            select(EFFECTIVE_DATE)
            .where(c.topic == bindparam("topic"), mine, EFFECTIVE_DATE.__le__(last_day), known)
            .order_by(EFFECTIVE_DATE.desc())
            .limit(1)
        )
        self.of_topics = lru_cache(maxsize=256)(self._of_topics)

    def _of_topics(self, read: SmallRead, topics: tuple[str, ...]) -> SmallRead:
        return SmallRead(read.query.where(self._c.topic.in_([literal(topic) for topic in topics])))


_queries = cache(_Queries)


class StoredStream(Stream):
    def __init__(self, identifier: UUID, code: str, engine: Engine, events: Table, location: Location) -> None:
        self.code = code
        self.id = identifier
        self.cache: Cache = Cache(self.id, engine, location)
        self._engine, self._location = engine, location
        self._queries = _queries(events, location.path is not None)
        self._reached, self._answers = 0, dict[Hashable, object]()

    def head(self) -> int:
        ((version,),) = self._rows(self._queries.head)
        self._reached = head = int(version or 0)
        return head

    def record(self, version: int) -> Record:
        record = self._once(version, ("record",), partial(super().record, version))
        self._reached = max(self._reached, record.version)
        return record

    def records(self, first: int = 1, last: int | None = None) -> Iterator[Record]:
        last = _LAST_VERSION if last is None else last
        return self._records(self._queries.records, last - first > _ROWS_AT_ONCE, first=first, last=last)

    def select(self, topics: Collection[str], first: Date, last: Date, version: int) -> Iterator[Fact[Event]]:
        if not topics:
            return iter(())
        query = self._queries.of_topics(self._queries.dated, tuple(topics))
        is_bulky = not _BULKY.isdisjoint(topics)
        many = is_bulky and (last - first).days > 366
        rows = self._rows(query, many, first_day=_key(first), last_day=_key(last), version=version)
        facts = (Fact(number, decode_event(number, topic, state)) for number, topic, state in rows)
        return facts if is_bulky else iter(self._once(version, (query, first, last), lambda: list(facts)))

    def latest_date(self, topic: str, last: Date, version: int) -> Date | None:
        rows = self._rows(self._queries.latest_date, topic=topic, last_day=_key(last), version=version)
        return self._once(version, (topic, last), lambda: max((self._date(day) for (day,) in rows), default=None))

    def earliest_dates(self, after: int, version: int) -> dict[str, Date]:
        if after >= version:
            return {}
        rows = self._rows(self._queries.earliest_dates, first=after + 1, last=version)
        return dict(self._once(version, (after,), lambda: [(topic, self._date(day)) for topic, day in rows]))

    def containing(self, text: bytes, version: int, topics: Collection[str] = ()) -> Iterator[Record]:
        query = self._queries.containing
        query = self._queries.of_topics(query, tuple(topics)) if topics else query
        return self._records(query, True, text=text, version=version)

    def _once(self, version: int, question: tuple[Hashable, ...], read: Callable[[], T]) -> T:
        """What was known at a version never changes, so the answer is kept, unless that version is yet to come."""
        if version > self._reached:
            return read()
        answers, key = self._answers, (version, *question)
        if key not in answers:
            if len(answers) >= _ANSWERS_KEPT:
                answers = self._answers = {}
            answers[key] = read()
        return cast("T", answers[key])

    def _records(self, read: SmallRead, many: bool, **values: object) -> Iterator[Record]:
        for version, topic, state in self._rows(read, many, **values):
            yield Record(self.id, version, topic, state)

    def _rows(self, read: SmallRead, many: bool = False, **values: object) -> Iterator[Any]:
        """`many` rows are fetched in parts, which costs a server more round trips and the client less memory."""
        values["stream"] = self.id
        with self._location.explained():
            if not many:
                yield from read.rows(self._engine, values)
                return
            with self._engine.connect() as connection:
                rows = connection.execute(read.query, values, execution_options={"yield_per": _ROWS_AT_ONCE})
                yield from chain.from_iterable(rows.partitions())

    def _date(self, key: bytes | str) -> Date:
        try:
            return Date.fromisoformat(key if isinstance(key, str) else key.decode())
        except ValueError:
            raise DamagedEvent(f"An event of {self.code} has a damaged date. Run " + Call("verify") + ".") from None


def _key(day: Date) -> bytes:
    return day.isoformat().encode()
