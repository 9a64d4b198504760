"""eventsourcing's recorders, fitted to the ledger's tables, its write lock and its long commands."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from threading import Lock
from typing import Any, cast
from uuid import UUID

from eventsourcing.persistence import AggregateRecorder, Notification, StoredEvent
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
from sqlalchemy import Connection, Engine, Insert, Select, Table, bindparam, func, select
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from ledger.errors import Overtaken, Refused
from ledger.index import Index
from ledger.store.location import Location
from ledger.store.locks import lock_for_writing
from ledger.store.schema import EVENTS
from ledger.store.small_reads import SmallRead
from ledger.store.stored_stream import StoredStream
from ledger.streams import Slot

SNAPSHOT = "snapshot"

_EVENTS_AT_ONCE = 500
# The library defines its table on first use, which two threads must not do at once.
_DEFINING = Lock()


@cache
def _statements(events: Table) -> tuple[Select[Any], Insert, SmallRead]:
    """A stream's last version, an insert, and an event's position. Building them takes longer than running them."""
    mine, version = events.c.originator_id == bindparam("stream"), events.c.originator_version
    position = select(events.c.id).where(mine, version == bindparam("version"))
    return select(func.max(version)).where(mine), events.insert(), SmallRead(position)


class EventRecorder(SQLAlchemyApplicationRecorder):
    """Inserts events in bulk, under the ledger's write lock."""

    def __init__(self, datastore: SQLAlchemyDatastore, location: Location) -> None:
        with _DEFINING:
            super().__init__(datastore, events_table_name=EVENTS)
        self.table: Table = self.tables[0]
        self._location = location

    def stream(self, identifier: UUID | str, code: str | None = None) -> StoredStream:
        engine = cast(Engine, self.datastore.engine)
        return StoredStream(cast(UUID, identifier), code or str(identifier), engine, self.table, self._location)

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction that has the write lock. An inner one joins the outer one."""
        with self.transaction(commit=True) as session:
            if not session.info.get("is_locked"):
                lock_for_writing(session.connection())
                session.info["is_locked"] = True
            yield session.connection()

    def insert_events(
        self, stored_events: Sequence[StoredEvent], *, session: Session | None = None, **kwargs: Any
    ) -> None:
        """Appends to one stream, or raises `Overtaken`. It returns no positions, which a bulk insert does not give."""
        if not stored_events:
            return
        first, (head_of, insert, _) = stored_events[0], _statements(self.table)
        with self.writing() as connection:
            head = connection.scalar(head_of, {"stream": first.originator_id})
            if (head or 0) != first.originator_version - 1:
                raise Overtaken("The index was changed by another command meanwhile. Run this one again.")
            for start in range(0, len(stored_events), _EVENTS_AT_ONCE):
                connection.execute(insert, list(map(vars, stored_events[start : start + _EVENTS_AT_ONCE])))
            if connection.dialect.name == "postgresql":
                connection.exec_driver_sql(f"NOTIFY {self.channel_name}")

    def select_events(
        self,
        originator_id: UUID | str,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> list[StoredEvent]:
        """Reads forwards without the ORM, which would take several times as long."""
        if desc or limit is not None:
            return super().select_events(originator_id, gt, lte, desc, limit)
        records = self.stream(originator_id).records((gt or 0) + 1, lte)
        return [StoredEvent(originator_id, each.version, each.topic, each.state) for each in records]

    def select_notifications(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> list[Notification]:
        """Reads the whole log without the ORM, whose first query would slow every command down."""
        if stop is not None:
            return super().select_notifications(start, limit, stop, topics, inclusive_of_start=inclusive_of_start)
        query = (
            select(self.table).where(self.table.c.id > (start or 0) - inclusive_of_start).order_by("id").limit(limit)
        )
        # The empty text keeps the planner on the order of positions, and off the index by topic.
        query = query.where((self.table.c.topic + "").in_(topics)) if topics else query
        with self.transaction(commit=False) as session:
            return [Notification(**row) for row in session.connection().execute(query).mappings()]

    def position_of(self, stream: UUID, version: int) -> int:
        """An event's place in the notification log."""
        *_, position = _statements(self.table)
        rows = position.rows(cast(Engine, self.datastore.engine), {"stream": stream, "version": version})
        return max((int(place) for (place,) in rows), default=0)


class SnapshotRecorder(AggregateRecorder):
    """Keeps the latest snapshot of each index in the cache table."""

    def __init__(self, events: EventRecorder) -> None:
        self._events = events

    def insert_events(self, stored_events: Sequence[StoredEvent], **kwargs: Any) -> None:
        """A snapshot that cannot be stored is no loss, unless its failure took the command's events with it."""
        with self._events.writing() as connection:
            connection.exec_driver_sql("SAVEPOINT before_snapshot")
            try:
                for each in stored_events:
                    cache = self._events.stream(each.originator_id).cache
                    cache.put_within(connection, (SNAPSHOT, {Slot("", each.originator_version): each.state}, None))
            except SQLAlchemyError as failure:
                try:
                    connection.exec_driver_sql("ROLLBACK TO SAVEPOINT before_snapshot")
                except SQLAlchemyError:
                    # A full disk or a lost connection has ended the whole transaction.
                    raise failure from None

    def select_events(
        self,
        originator_id: UUID | str,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> list[StoredEvent]:
        """The snapshot, if it is readable and the event at its version has its digest."""
        stream = self._events.stream(originator_id)
        for slot in stream.cache.slots(SNAPSHOT):
            with suppress(ValueError, Refused):
                index = Index.model_validate_json(state := stream.cache.get(SNAPSHOT, slot) or b"")
                is_wanted = (gt or 0) < index.version and (lte is None or index.version <= lte)
                head = stream.record(index.version)
                if (
                    is_wanted
                    and index == index.model_copy(update={"format": 1}).at(head)
                    and index.anchor() in head.stamp.anchors
                ):
                    return [StoredEvent(originator_id, index.version, SNAPSHOT, state)]
        return []
