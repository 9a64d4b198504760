"""eventsourcing's recorder and mapper, fitted to stable topics and to long commands."""

from collections.abc import Sequence
from threading import Lock
from typing import Any, cast
from uuid import UUID

from eventsourcing.domain import DomainEventProtocol
from eventsourcing.persistence import JSONTranscoder, Mapper, StoredEvent
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
from sqlalchemy import Engine, Table
from sqlalchemy.orm import Session, sessionmaker

from ledger.records import Record
from ledger.store.schema import EVENTS

# The library defines its table on first use, which two threads must not do at once.
_DEFINING = Lock()


class Recorder(SQLAlchemyApplicationRecorder):
    """Inserts in bulk, under the write lock that the store already holds."""

    def __init__(self, engine: Engine) -> None:
        with _DEFINING:
            super().__init__(SQLAlchemyDatastore(session_maker=sessionmaker(engine)), events_table_name=EVENTS)
        self.table: Table = self.tables[0]

    def _insert_stored_events(
        self, session: Session, stored_events: Sequence[StoredEvent], **kwargs: Any
    ) -> Sequence[int]:
        connection = session.connection()
        connection.execute(self.table.insert(), [vars(event) for event in stored_events])
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql(f"NOTIFY {EVENTS}")
        return ()


class RecordMapper(Mapper[UUID]):
    """A record keeps the bytes that were hashed, so mapping encodes nothing."""

    def __init__(self) -> None:
        super().__init__(JSONTranscoder())

    def to_stored_event(self, domain_event: DomainEventProtocol[UUID]) -> StoredEvent:
        record = cast(Record, domain_event)
        return StoredEvent(record.originator_id, record.originator_version, record.topic, record.state)

    def to_domain_event(self, stored_event: StoredEvent) -> Record:
        stream = cast(UUID, stored_event.originator_id)
        return Record(stream, stored_event.originator_version, stored_event.topic, stored_event.state)
