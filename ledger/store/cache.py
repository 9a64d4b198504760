"""The disposable part of a ledger: snapshots, cached states and projections. Deleting any of it changes no answer."""

import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import sha256
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, Engine, bindparam, inspect, select
from sqlalchemy.exc import SQLAlchemyError

from ledger.store.location import Location
from ledger.store.locks import lock_cache
from ledger.store.schema import cache_table
from ledger.store.small_reads import SmallRead
from ledger.streams import Slot

_c = cache_table.c
_DIGEST_LENGTH = 32
# Each statement is built once, since building one takes longer than running it.
_OF_KIND = (_c.stream == bindparam("stream")) & (_c.kind == bindparam("kind"))
_IN_SLOT = _OF_KIND & (_c.day == bindparam("day")) & (_c.version == bindparam("version"))
_VALUE, _SLOTS = SmallRead(select(_c.data).where(_IN_SLOT)), SmallRead(select(_c.day, _c.version).where(_OF_KIND))
_ROWS = select(_c.stream, _c.day, _c.version, _c.data)
_ROWS_OF_ONE, _ROWS_OF_ALL = SmallRead(_ROWS.where(_OF_KIND)), SmallRead(_ROWS.where(_c.kind == bindparam("kind")))
_DROP_KIND, _DROP_SLOT = cache_table.delete().where(_OF_KIND), cache_table.delete().where(_IN_SLOT)
_INSERT = cache_table.insert()

_Change = tuple[str, Mapping[Slot, bytes], Collection[Slot] | None]


class Cache:
    """One stream's cached values. A value that is missing, unreadable or damaged is simply not there."""

    def __init__(self, stream: UUID, engine: Engine, location: Location) -> None:
        self._stream, self._engine, self._location = stream.hex, engine, location
        self._held_back: list[_Change] | None = None

    def slots(self, kind: str) -> list[Slot]:
        with suppress(SQLAlchemyError):
            return [Slot(*row) for row in _SLOTS.rows(self._engine, self._of(kind))]
        return []

    def get(self, kind: str, slot: Slot) -> bytes | None:
        key = self._of(kind) | slot._asdict()
        with suppress(SQLAlchemyError):
            for (stored,) in _VALUE.rows(self._engine, key):
                return _unpacked(self._stream, kind, slot, stored)
        return None

    def put(self, kind: str, values: Mapping[Slot, bytes], drop: Collection[Slot] | None = ()) -> None:
        """Stores values, and drops the slots given, or with None all others of the kind.

        A failure loses only speed, so it is not an error.
        """
        with self.together() as changes:
            changes.append((kind, values, drop))

    @contextmanager
    def together(self) -> Iterator[list[_Change]]:
        """Stores whatever is put meanwhile in one transaction at the end, so that no lock is held until then."""
        if self._held_back is not None:
            yield self._held_back
            return
        changes = self._held_back = []
        try:
            yield changes
        finally:
            self._held_back = None
        if changes:
            with suppress(SQLAlchemyError), self._engine.begin() as connection:
                lock_cache(connection, UUID(self._stream))
                self.put_within(connection, *changes)

    def put_within(self, connection: Connection, *changes: _Change) -> None:
        if not connection.dialect.has_table(connection, cache_table.name):
            cache_table.create(connection)
        for change in changes:
            self._change(connection, *change)

    def _change(
        self, connection: Connection, kind: str, values: Mapping[Slot, bytes], drop: Collection[Slot] | None
    ) -> None:
        if drop is None:
            connection.execute(_DROP_KIND, self._of(kind))
        elif stale := [self._of(kind) | slot._asdict() for slot in (*drop, *values)]:
            connection.execute(_DROP_SLOT, stale)
        packed = {slot: zlib.compress(value, 1) for slot, value in values.items()}
        rows = [
            {
                "stream": self._stream,
                "kind": kind,
                "data": _digest(self._stream, kind, slot, data) + data,
                **slot._asdict(),
            }
            for slot, data in packed.items()
        ]
        if rows:
            connection.execute(_INSERT, rows)

    def clear(self) -> None:
        with self._location.explained(), self._engine.begin() as connection:
            lock_cache(connection, UUID(self._stream))
            if inspect(connection).has_table(cache_table.name):
                connection.execute(cache_table.delete().where(_c.stream == self._stream))

    def _of(self, kind: str) -> dict[str, Any]:
        return {"stream": self._stream, "kind": kind}


def values_of_kind(engine: Engine, kind: str, stream: UUID | None = None) -> dict[UUID, tuple[int, bytes]]:
    """The version and the value of each stream, or of one, for a kind that has one value for a stream."""
    query, key = (_ROWS_OF_ONE, {"stream": stream.hex}) if stream else (_ROWS_OF_ALL, {})
    found = {}
    with suppress(SQLAlchemyError, ValueError, TypeError):
        for owner, day, version, stored in query.rows(engine, {"kind": kind, **key}):
            if value := _unpacked(owner, kind, Slot(day, version), stored):
                found[UUID(owner)] = int(version), value
    return found


def _unpacked(stream: str, kind: str, slot: Slot, stored: Any) -> bytes | None:
    with suppress(zlib.error, TypeError):
        digest, packed = stored[:_DIGEST_LENGTH], stored[_DIGEST_LENGTH:]
        if digest == _digest(stream, kind, slot, packed):
            return zlib.decompress(packed)
    return None


def _digest(stream: str, kind: str, slot: Slot, packed: bytes) -> bytes:
    return sha256(f"{stream} {kind} {slot.day} {slot.version} ".encode() + packed).digest()
