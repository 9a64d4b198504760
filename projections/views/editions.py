"""The editions of an index's rulebook."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ledger.events.editions import Edition
from projections.facts.known import Facts
from projections.table import Cell, Table, dated

COLUMNS = ("effective", "version", "name", "changes", "recorded_at", "actor", "reason", "source", "text")


def editions(facts: Facts) -> Table:
    """Those in force, by date. The first has none. `changes` names the keys that differ from the edition before."""
    rows: list[Sequence[Cell]] = []
    before = None
    for since, version, book in facts.editions:
        record = facts.stream.record(version)
        event, stamp = record.event, record.stamp
        assert isinstance(event, Edition)
        changes = None if before is None else ", ".join(_changed(before, event.rulebook)).replace("rules.", "")
        origin = stamp.recorded_at, stamp.actor, stamp.reason, stamp.source.name if stamp.source else None
        rows.append((dated(since), version, book.name, changes, *origin, event.text))
        before = event.rulebook
    return Table(COLUMNS, rows, f"{facts.base.code} rulebooks, as known at version {facts.version}", [], facts.version)


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for key in {**new, **old}:
        if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
            yield from (f"{key}.{inner}" for inner in _changed(old[key], new[key]))
        elif old.get(key) != new.get(key):
            yield key
