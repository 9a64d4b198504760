"""The event store: it appends a command whole or not at all, and never changes what it holds."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import islice
from typing import Self, cast

from eventsourcing.persistence import EventStore
from sqlalchemy import Connection, LargeBinary, func, select
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from ledger.errors import DamagedEvent, Refused, StoreError, nearest, refusal
from ledger.events.editions import IndexCreated
from ledger.index import Index
from ledger.records import Entry, Record, decode_event, stream_id
from ledger.store.location import Location
from ledger.store.locks import lock_for_writing, switch_to_wal
from ledger.store.recorder import Recorder, RecordMapper
from ledger.store.schema import create_ledger, holds_ledger
from ledger.store.stored_stream import StoredStream
from ledger.streams import Slot

SNAPSHOT = "snapshot"
_EVENTS_AT_ONCE = 500


class Overtaken(StoreError):
    """Another command was recorded on the index meanwhile. This one must be worked out again."""


def utc_now() -> datetime:
    return datetime.now(UTC)


class Store:
    """A ledger's database. It is read-only unless `write` or `create` is set, and only `create` makes one."""

    def __init__(
        self,
        target: str | os.PathLike[str],
        *,
        write: bool = False,
        create: bool = False,
        clock: Callable[[], datetime] = utc_now,
    ) -> None:
        self.location = Location(target)
        self._clock = clock
        path = self.location.path
        if path is not None and path.is_dir():
            raise Refused(f"{path} is a folder, not a ledger. Give --db the path of a file.")
        if path is not None and not create and not path.exists():
            raise self._no_ledger()
        self._engine = self.location.engine(write=write or create)
        try:
            with self.location.explained():
                self._recorder = Recorder(self._engine)
                self._events = EventStore(RecordMapper(), self._recorder)
                self._open(create)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._engine.dispose()

    def codes(self) -> list[str]:
        """The code of every index whose first event can be read."""
        return sorted(code for code in self.streams().values() if code)

    def streams(self) -> dict[str, str | None]:
        """Every stream's identifier, with its code, or None where the first event is lost or damaged."""
        events = self._recorder.table
        c = events.c
        # Stepping from one identifier to the next reads one index entry for each stream, not each event.
        first_id = select(c.originator_id).order_by(c.originator_id).limit(1)
        ids = select(first_id.scalar_subquery().label("stream")).cte(recursive=True)
        following = first_id.where(c.originator_id > ids.c.stream).correlate(ids).scalar_subquery()
        ids = ids.union_all(select(following).where(ids.c.stream.is_not(None)))
        query = select(ids.c.stream, c.topic, c.state.cast(LargeBinary)).where(ids.c.stream.is_not(None))
        query = query.outerjoin(events, (c.originator_id == ids.c.stream) & (c.originator_version == 1))
        found: dict[str, str | None] = {}
        with self.location.explained(), self._engine.connect() as connection:
            for stream, topic, state in connection.execute(query.order_by(ids.c.stream)):
                found[str(stream)] = None
                with suppress(DamagedEvent):
                    if isinstance(event := decode_event(1, topic, state or b""), IndexCreated):
                        found[str(stream)] = event.rulebook.get("code")
        return found

    def has(self, code: str) -> bool:
        return code.isascii() and self._stream(code).head() > 0

    def stream(self, code: str) -> StoredStream:
        if not self.has(code):
            codes = self.codes()
            cure = nearest(code, codes) or (
                f" It holds {', '.join(codes[:10])}." if codes else " Start with `indexledger create RULEBOOK`."
            )
            raise Refused(f'{self.location} has no index "{code}".{cure}')
        return self._stream(code)

    def load(self, code: str) -> Index:
        """The aggregate, from its snapshot and the events since."""
        stream = self.stream(code)
        index = snapshot_of(stream) or Index(code=code)
        return index.replayed(stream.records(index.version + 1))

    def append(self, index: Index, entries: Sequence[Entry], actor: str, reason: str | None = None) -> Index:
        """Records one command after `index`, or raises `Overtaken` if another came first."""
        if not entries:
            return index
        for name, text in (("actor", actor), ("reason", reason or "")):
            if any("\ud800" <= character <= "\udfff" for character in text):
                raise refusal([f"The {name} holds bytes that are not UTF-8. Type it again."])
        with self._writing(index.code, index.version) as session:
            # The moment is taken under the lock, as near to the commit as it can be.
            after, records = index.record(entries, actor, reason, self._clock())
            after = after.at(self._insert(records))
            self._keep_snapshot(session.connection(), after)
        return after

    def restore(self, code: str, records: Iterable[Record]) -> None:
        """Copies a whole stream in, with its own hashes and times. The caller has verified it."""
        with self._writing(code, 0):
            self._insert(records)

    def follow(self, after: int = 0, limit: int = 1000) -> list[tuple[int, Record]]:
        """The global log: the events of all indices after a position, each with its own position."""
        with self.location.explained():
            notifications = self._recorder.select_notifications(after + 1, limit)
        return [(n.id, cast(Record, self._events.mapper.to_domain_event(n))) for n in notifications]

    def _stream(self, code: str) -> StoredStream:
        return StoredStream(code, self._engine, self._recorder.table, self.location)

    @contextmanager
    def _writing(self, code: str, version: int) -> Iterator[Session]:
        c = self._recorder.table.c
        head = select(func.max(c.originator_version)).where(c.originator_id == stream_id(code))
        whole = "The command was recorded whole or not at all."
        with self.location.explained(whole), self._recorder.transaction(commit=True) as session:
            lock_for_writing(session.connection())
            if (session.scalar(head) or 0) != version:
                raise Overtaken(f"{code} was changed by another command meanwhile. Run this one again.")
            yield session

    def _keep_snapshot(self, connection: Connection, index: Index) -> None:
        """A snapshot that cannot be stored is no loss, unless its failure took the events with it."""
        snapshot = {Slot("", index.version): index.model_dump_json().encode()}
        connection.exec_driver_sql("SAVEPOINT before_snapshot")
        try:
            self._stream(index.code).cache.put_within(connection, SNAPSHOT, snapshot, None)
        except SQLAlchemyError as failure:
            try:
                connection.exec_driver_sql("ROLLBACK TO SAVEPOINT before_snapshot")
            except SQLAlchemyError:
                # A full disk or a lost connection has ended the whole transaction.
                raise failure from None

    def _insert(self, records: Iterable[Record]) -> Record:
        remaining = iter(records)
        while batch := list(islice(remaining, _EVENTS_AT_ONCE)):
            self._events.put(batch)
            last = batch[-1]
        return last

    def _open(self, create: bool) -> None:
        name = str(self.location)
        with self._engine.connect() as connection:
            if holds_ledger(connection, name):
                return
            if not create:
                raise self._no_ledger()
            if self.location.path is not None:
                switch_to_wal(connection)
        with self._engine.begin() as connection:
            lock_for_writing(connection)
            if not holds_ledger(connection, name):
                create_ledger(connection, self._recorder.table)

    def _no_ledger(self) -> Refused:
        return Refused(
            f"There is no ledger at {self.location}. Give --db or INDEXLEDGER_DB, "
            "or start one with `indexledger create RULEBOOK` or `indexledger demo`."
        )


def snapshot_of(stream: StoredStream) -> Index | None:
    """The cached aggregate, if it belongs to this very chain of events."""
    for slot in stream.cache.slots(SNAPSHOT):
        with suppress(ValueError, Refused):
            index = Index.model_validate_json(stream.cache.get(SNAPSHOT, slot) or b"")
            if index == index.at(stream.record(index.version)):
                return index
    return None
