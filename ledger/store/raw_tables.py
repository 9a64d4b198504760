"""Reading a ledger's tables without trusting them.

SQLite lets an editor put any type and any bytes in any column. Here every column is read as bytes, so that
damage can be reported where the ordinary reader would fail or, worse, skip a row.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple, Self
from uuid import UUID

from sqlalchemy import inspect, text

from ledger.records import Record
from ledger.store.location import Location
from ledger.store.locks import lock_for_writing
from ledger.store.schema import EFFECTIVE_DATE, EVENTS, HAS_REASON, cache_table
from ledger.streams import Slot

NO_STREAM = UUID(int=0)

_CACHE = cache_table.name
_SQLITE_TYPES = {"originator_id": "blob", "originator_version": "integer", "topic": "text", "state": "blob"}
# Stepping from one identifier to the next reads one index entry for each stream, not each event.
_STREAM_IDS = f"""
    WITH RECURSIVE ids(stream) AS (
        SELECT (SELECT originator_id FROM {EVENTS} ORDER BY 1 LIMIT 1) UNION
        SELECT (SELECT originator_id FROM {EVENTS} WHERE originator_id > stream ORDER BY 1 LIMIT 1) FROM ids
    )
"""


class StoredRow(NamedTuple):
    """`position` is the row's place in the notification log, and `mistyped` a column that contains the wrong type."""

    record: Record
    position: int
    mistyped: str | None


class RawTables:
    def __init__(self, location: Location) -> None:
        self._location, self._engine = location, location.engine(write=False)
        self._is_sqlite = location.path is not None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._engine.dispose()

    def rows(self, stream: UUID) -> Iterator[StoredRow]:
        """Every row of a stream, by version."""
        query = f"SELECT {self._columns()} FROM {EVENTS} WHERE originator_id = :stream ORDER BY originator_version"
        return map(_stored_row, self._read(query, stream=self._id(stream)))

    def first_rows(self) -> list[StoredRow]:
        """The earliest row under each stream identifier. One that is no identifier at all becomes NO_STREAM."""
        first = f"SELECT id FROM {EVENTS} WHERE originator_id = ids.stream ORDER BY originator_version LIMIT 1"
        query = f"{_STREAM_IDS} SELECT {self._columns()} FROM ids JOIN {EVENTS} ON id = ({first})"
        return [_stored_row(row) for row in self._read(query)]

    def found_by_date(self, stream: UUID, topic: str) -> set[tuple[int, bytes]]:
        """The versions and dates that the database's own index gives a query for this topic."""
        query = (
            f"SELECT CAST(originator_version AS BIGINT), {self._bytes(str(EFFECTIVE_DATE), is_text=False)} "
            f"FROM {EVENTS} WHERE topic = :topic AND originator_id = :stream AND {EFFECTIVE_DATE} BETWEEN :a AND :z"
        )
        rows = self._read(query, topic=topic, stream=self._id(stream), a=b"0001-01-01", z=b"9999-12-31")
        return {(version, bytes(date)) for version, date in rows}

    def found_with_reason(self, stream: UUID) -> set[int]:
        """The versions that the database's own index of events with a reason gives."""
        query = f"SELECT CAST(originator_version AS BIGINT) FROM {EVENTS} WHERE originator_id = :stream"
        rows = self._read(f"{query} AND {HAS_REASON[self._engine.name]}", stream=self._id(stream))
        return {version for (version,) in rows}

    def cached(self, stream: UUID) -> list[tuple[str, Slot]]:
        """The kind and slot of each of a stream's cached values."""
        query = f"SELECT {self._bytes('kind')}, {self._bytes('day')}, CAST(version AS BIGINT) FROM {_CACHE}"
        rows = self._read(f"{query} WHERE stream = :stream", stream=stream.hex) if self._has_cache() else ()
        return [(_text(kind), Slot(_text(day), version or 0)) for kind, day, version in rows]

    def cached_streams(self) -> set[str]:
        rows = self._read(f"SELECT DISTINCT {self._bytes('stream')} FROM {_CACHE}") if self._has_cache() else ()
        return {_text(stream) for (stream,) in rows}

    def is_guarded(self) -> bool:
        """Whether the triggers that refuse a change to an event are all in place."""
        if self._is_sqlite:
            query = "SELECT CAST(name AS BLOB) FROM sqlite_master WHERE type = 'trigger' AND sql LIKE '%RAISE(ABORT%'"
            found = {_text(name) for (name,) in self._read(query)}
            return found >= {f"{EVENTS}_no_{verb}" for verb in ("update", "delete", "replace")}
        query = f"SELECT tgname FROM pg_trigger WHERE tgrelid = to_regclass('{EVENTS}') AND tgenabled IN ('O', 'A')"
        return f"{EVENTS}_no_change" in {name for (name,) in self._read(query)}

    def _columns(self) -> str:
        if not self._is_sqlite:
            return f"uuid_send(originator_id), originator_version, {self._bytes('topic')}, state, id, NULL"
        cases = " ".join(f"WHEN typeof({name}) != '{kind}' THEN '{name}'" for name, kind in _SQLITE_TYPES.items())
        stream, topic, state = map(self._bytes, ("originator_id", "topic", "state"))
        return f"{stream}, CAST(originator_version AS BIGINT), {topic}, {state}, id, CASE {cases} END"

    def _bytes(self, column: str, *, is_text: bool = True) -> str:
        if self._is_sqlite:
            return f"CAST({column} AS BLOB)"
        return f"convert_to({column}, 'UTF8')" if is_text else column

    def _id(self, stream: UUID) -> bytes | UUID:
        return stream.bytes if self._is_sqlite else stream

    def _has_cache(self) -> bool:
        with self._location.explained():
            return inspect(self._engine).has_table(_CACHE)

    def _read(self, query: str, **values: object) -> Iterator[Any]:
        with self._location.explained(), self._engine.connect() as connection:
            yield from connection.execute(text(query), values)


def clear_all_caches(location: Location) -> None:
    """Empties the cache table, also of rows that belong to no stream."""
    engine = location.engine(write=True)
    try:
        with location.explained(), engine.begin() as connection:
            lock_for_writing(connection)
            if inspect(connection).has_table(_CACHE):
                connection.execute(cache_table.delete())
    finally:
        engine.dispose()


def _stored_row(row: Any) -> StoredRow:
    identifier, version, topic, state, position, mistyped = row
    stream = NO_STREAM
    with suppress(ValueError):
        stream = NO_STREAM if mistyped == "originator_id" else UUID(bytes=bytes(identifier or b""))
    return StoredRow(Record(stream, version or 0, _text(topic), bytes(state or b"")), position, mistyped)


def _text(data: bytes | None) -> str:
    return bytes(data or b"").decode(errors="backslashreplace")
