"""The eventsourcing application, which loads and saves the Index aggregate.

index = application.repository.get(stream_id("IBUY"), projector_func=project_index)
application.save(index.record(stream, entries, actor, reason, now))
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any, Self, cast
from uuid import UUID

from eventsourcing.application import Application
from eventsourcing.persistence import EventStore, InfrastructureFactory, Mapper, Recording, StoredEvent
from eventsourcing.utils import Environment, EnvType
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.factory import SQLAlchemyFactory
from sqlalchemy import Engine
from sqlalchemy.orm import sessionmaker

from ledger.index import Index
from ledger.records import Record
from ledger.store.location import Location
from ledger.store.recorder import SNAPSHOT, EventRecorder, SnapshotRecorder


@dataclass(frozen=True)
class Snapshot:
    originator_id: UUID
    originator_version: int
    state: bytes

    @classmethod
    def take(cls, aggregate: Index) -> Self:
        return cls(aggregate.id, aggregate.version, aggregate.model_dump_json().encode())


def project_index(index: Index | None, events: Iterable[Any]) -> Index | None:
    """The repository's projector function. The events may begin with a snapshot."""
    remaining = iter(events)
    if (first := next(remaining, None)) is None:
        return index
    if isinstance(first, Snapshot):
        return Index.model_validate_json(first.state).replayed(remaining)
    return (index or Index(code="")).replayed(chain([first], remaining))


class RecordMapper(Mapper[UUID]):
    """A record keeps the bytes that were hashed and its stable topic, so mapping encodes nothing."""

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        topic = SNAPSHOT if isinstance(domain_event, Snapshot) else domain_event.topic
        return StoredEvent(domain_event.originator_id, domain_event.originator_version, topic, domain_event.state)

    def to_domain_event(self, stored_event: StoredEvent) -> Record:
        stream = cast(UUID, stored_event.originator_id)
        return Record(stream, stored_event.originator_version, stored_event.topic, stored_event.state)


class SnapshotMapper(RecordMapper):
    def to_domain_event(self, stored_event: StoredEvent) -> Any:
        return Snapshot(cast(UUID, stored_event.originator_id), stored_event.originator_version, stored_event.state)


class IndexApplication(Application[UUID]):
    name = "ledger"
    snapshot_class = Snapshot
    log_section_size = 10_000

    recorder: EventRecorder
    snapshots: EventStore[UUID]

    def __init__(self, engine: Engine, location: Location) -> None:
        self._datastore, self._location = SQLAlchemyDatastore(session_maker=sessionmaker(engine)), location
        super().__init__({InfrastructureFactory.IS_SNAPSHOTTING_ENABLED: "y"})

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        """The process's variables are left out, because a cipher or a compressor would change the stored format."""
        return Environment(name, env)

    def construct_factory(self, env: Environment) -> InfrastructureFactory[Any]:
        factory = SQLAlchemyFactory(env)
        factory.datastore = self._datastore
        return factory

    def construct_mapper(self) -> Mapper[UUID]:
        return RecordMapper(self.construct_transcoder())

    def construct_recorder(self) -> EventRecorder:
        return EventRecorder(self._datastore, self._location)

    def construct_snapshot_store(self) -> EventStore[UUID]:
        return EventStore(SnapshotMapper(self.mapper.transcoder), SnapshotRecorder(self.recorder))

    def save(self, *objs: Any, **kwargs: Any) -> list[Recording[UUID]]:
        """Saves the pending events of each index with its snapshot, in one transaction."""
        if not all(isinstance(index, Index) for index in objs):
            raise TypeError("Only an Index can be saved, because a bare event has not passed its rules.")
        recordings = []
        with self.recorder.writing():
            for index in objs:
                recordings += super().save(index, **kwargs)
                self.snapshots.put([Snapshot.take(index)])
        return recordings
