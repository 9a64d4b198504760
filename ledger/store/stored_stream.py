"""One index's events, read from the database by version or by effective date."""

from collections.abc import Collection, Iterator
from typing import Any

from sqlalchemy import ColumnElement, Engine, LargeBinary, Row, Select, Table, cast, func, literal, select

from ledger.errors import DamagedEvent
from ledger.events import Event
from ledger.records import Record, decode_event, stream_id
from ledger.store.cache import Cache
from ledger.store.connecting import Location
from ledger.store.schema import EFFECTIVE_DATE
from ledger.streams import Fact, Stream
from ledger.values import Date

_ROWS_AT_ONCE = 500


class StoredStream(Stream):
    def __init__(self, code: str, engine: Engine, events: Table, location: Location) -> None:
        self.code = code
        self.id = stream_id(code)
        self.cache = Cache(self.id, engine, location)
        self._engine, self._location, self._c = engine, location, events.c
        self._mine = events.c.originator_id == self.id

    def head(self) -> int:
        ((version,),) = self._rows(select(func.max(self._c.originator_version)).where(self._mine))
        return int(version or 0)

    def records(self, first: int = 1, last: int | None = None) -> Iterator[Record]:
        version = self._c.originator_version
        if last is None:
            return self._records(version >= first)
        return self._records(version.between(first, last), many=last - first > _ROWS_AT_ONCE)

    def select(self, topics: Collection[str], first: Date, last: Date, version: int) -> Iterator[Fact[Event]]:
        c = self._c
        query = select(c.originator_version, c.topic, c.state).where(
            c.topic.in_(topics),
            self._mine,
            EFFECTIVE_DATE.between(_key(first), _key(last)),
            self._known(version),
        )
        for number, topic, state in self._rows(query, many=(last - first).days > 366):
            yield Fact(number, decode_event(number, topic, state))

    def latest_date(self, topic: str, last: Date, version: int) -> Date | None:
        query = select(EFFECTIVE_DATE).where(
            self._c.topic == topic, self._mine, EFFECTIVE_DATE.__le__(_key(last)), self._known(version)
        )
        rows = list(self._rows(query.order_by(EFFECTIVE_DATE.desc()).limit(1)))
        return self._date(rows[0][0]) if rows else None

    def earliest_dates(self, after: int, version: int) -> dict[str, Date]:
        if after >= version:
            return {}
        # PostgreSQL has no min() of bytes.
        date = EFFECTIVE_DATE if self._is_sqlite() else func.encode(EFFECTIVE_DATE, "escape")
        query = select(self._c.topic, func.min(date)).where(
            self._mine, self._c.originator_version.between(after + 1, version)
        )
        return {topic: self._date(day) for topic, day in self._rows(query.group_by(self._c.topic))}

    def containing(self, text: bytes, version: int, topics: Collection[str] = ()) -> Iterator[Record]:
        state, needle = self._c.state, literal(text, LargeBinary)
        found = func.instr(state, needle) if self._is_sqlite() else func.pg_catalog.position(state, needle)
        return self._records(found > 0, self._known(version), *([self._c.topic.in_(topics)] if topics else []))

    def _records(self, *conditions: ColumnElement[bool], many: bool = True) -> Iterator[Record]:
        c = self._c
        # The cast keeps a row readable, and so reportable, even if an editor stored it as text.
        query = select(c.originator_version, c.topic, cast(c.state, LargeBinary)).where(self._mine, *conditions)
        for version, topic, state in self._rows(query.order_by(c.originator_version), many=many):
            yield Record(self.id, version, topic, state)

    def _known(self, version: int) -> ColumnElement[bool]:
        # "+ 0" keeps the planner on the index by date.
        known: ColumnElement[bool] = self._c.originator_version + 0 <= version
        return known

    def _is_sqlite(self) -> bool:
        return self._location.path is not None

    def _rows(self, query: Select[Any], *, many: bool = False) -> Iterator[Row[Any]]:
        with self._location.explained(), self._engine.connect() as connection:
            options = {"yield_per": _ROWS_AT_ONCE} if many else {}
            yield from connection.execute(query, execution_options=options)

    def _date(self, key: bytes | str) -> Date:
        try:
            return Date.fromisoformat(key if isinstance(key, str) else key.decode())
        except ValueError:
            raise DamagedEvent(f"An event of {self.code} has a damaged date. Run `indexledger verify`.") from None


def _key(day: Date) -> bytes:
    return day.isoformat().encode()
