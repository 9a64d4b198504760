"""Disposable projections of the notification log, which answer questions about many indices at once.

A projection keeps one value for each index. To add one, subclass `IndexProjection`, and list it in
`projections.catalogue.PROJECTIONS`. It is then kept up to date, cleared and verified like the others.

The values are rows of the cache table, so they need no new table and no new grant. Each index is tracked apart, so
that a writer never has to work through the events of another. A value is used only if it was made at the very event
that a query asks about. In any other case the query reads the events, and writes nothing.
"""

from abc import abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Generic, TypeVar
from uuid import UUID

from eventsourcing.persistence import PersistenceError, Tracking, TrackingRecorder
from eventsourcing.projection import Projection
from sqlalchemy.exc import SQLAlchemyError

from ledger.errors import LedgerError
from ledger.records import Record
from ledger.store.cache import values_of_kind
from ledger.store.store import Store
from ledger.store.stored_stream import StoredStream
from ledger.streams import Slot, Stream
from ledger.values import Value

V = TypeVar("V", bound=Value)


class IndexView(TrackingRecorder):
    """The rows of one projection. A row contains a value and its tracking, so the two are stored atomically.

    The name under which an index is tracked is the identifier of its stream.
    """

    def __init__(self, store: Store, kind: str, at_hand: StoredStream | None = None) -> None:
        self.store, self._kind, self._at_hand = store, kind, at_hand

    def stream(self, identifier: UUID) -> StoredStream:
        """The stream that a command has `at_hand` need not read again what that command has read."""
        at_hand = self._at_hand
        return at_hand if at_hand and at_hand.id == identifier else self.store.application.recorder.stream(identifier)

    def max_tracking_id(self, application_name: str) -> int | None:
        slots = self.stream(UUID(application_name)).cache.slots(self._kind)
        return max((int(slot.day) for slot in slots if str(slot.day).isdecimal()), default=None)

    def insert_tracking(self, tracking: Tracking) -> None:
        """Tracks a notification without a value, so that queries read the events of that index."""
        self.put(tracking, 1, b"")

    def put(self, tracking: Tracking, version: int, value: bytes) -> None:
        stream, slot = UUID(tracking.application_name), Slot(str(tracking.notification_id), version)
        self.stream(stream).cache.put(self._kind, {slot: value}, None)

    def get(self, stream: UUID | None = None) -> dict[UUID, tuple[int, bytes]]:
        """The version and the value of one index, or of all."""
        return values_of_kind(self.store.engine, self._kind, stream)


class IndexProjection(Projection[IndexView], Generic[V]):
    """`name` is the kind of the cached rows. Give it a new number whenever the value or its meaning changes."""

    model: type[V]

    def __init__(self, store: Store, at_hand: StoredStream | None = None) -> None:
        super().__init__(IndexView(store, self.name, at_hand))

    @classmethod
    @abstractmethod
    def value_at(cls, stream: Stream, version: int, earlier: tuple[int, V] | None = None) -> V:
        """The value at a version. `earlier` is a version before it with its value, which may save work."""

    def process_event(self, domain_event: Record, tracking: Tracking) -> None:
        """Brings the value of an index up to this event, which also covers any that were missed before it."""
        identifier, version = domain_event.originator_id, domain_event.version
        stream, earlier = self.view.stream(identifier), None
        for before, stored in self.view.get(identifier).values():
            if 0 < before < version and (value := self.decode(stream.record(before), stored)):
                earlier = before, value
        value = self.value_at(stream, version, earlier)
        self.view.put(tracking, version, domain_event.stamp.hash.encode() + value.model_dump_json().encode())

    def values(self, heads: Iterable[Record]) -> dict[UUID, V]:
        """The stored values that were made at these events. An index whose value is behind or damaged is left out."""
        stored = self.view.get()
        found = (
            (head, self.decode(head, stored[head.originator_id][1])) for head in heads if head.originator_id in stored
        )
        return {head.originator_id: value for head, value in found if value}

    @classmethod
    def decode(cls, record: Record, stored: bytes) -> V | None:
        """None if the value is unreadable, or was made at another event."""
        with suppress(ValueError, LedgerError):
            if stored[:64] == record.stamp.hash.encode():
                return cls.model.model_validate_json(stored[64:])
        return None


def catch_up(store: Store, stream: StoredStream, version: int, kinds: Iterable[type[IndexProjection[Any]]]) -> None:
    """Hands the projections the event that ends a command. A failure loses only speed, so it is no error."""
    with suppress(LedgerError, SQLAlchemyError, PersistenceError), stream.cache.together():
        record = stream.record(version)
        tracking = Tracking(stream.id.hex, store.application.recorder.position_of(stream.id, version))
        for projection in (kind(store, stream) for kind in kinds):
            if not projection.view.has_tracking_id(tracking.application_name, tracking.notification_id):
                projection.process_event(record, tracking)
