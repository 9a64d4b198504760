"""Every event that an index's stream can contain. Importing this package registers them all."""

from ledger.events import (
    actions,
    actors,
    compositions,
    corrections,
    decisions,
    editions,
    market,
    parent_index,
    reference,
    series,
    statements,
    waivers,
)
from ledger.events.base import EVENT_TYPES, Event

__all__ = [
    "EVENT_TYPES",
    "Event",
    "actions",
    "actors",
    "compositions",
    "corrections",
    "decisions",
    "editions",
    "market",
    "parent_index",
    "reference",
    "series",
    "statements",
    "waivers",
]
