"""The interventions in many indices, as one table."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple
from uuid import UUID

from commands.fleet.assignment import Result
from commands.fleet.fleet import Fleet
from commands.writers.tables import cell_text
from ledger.errors import DamagedEvent
from ledger.events.base import counted
from ledger.records import Record, stream_id
from ledger.store.store import Store
from ledger.streams import KnownAt, NotYetKnown
from ledger.values import Date
from projections.facts.known import Facts
from projections.table import Progress, Table
from projections.views.oversight import COLUMNS, Scope, interventions, streams_with_interventions

_BRIEF = ("recorded_at", "index", "kind", "version", "actor", "approved_by", "largest_effect_bp", "status", "reason")


class Oversight(NamedTuple):
    """`coverage` names every index that was read, with the version and hash at which it was read."""

    entries: Table
    coverage: Table
    results: list[Result[Table]]


def oversight_of(
    fleet: Fleet, store: Store, scope: Scope, known_at: KnownAt = None, progress: Progress | None = None
) -> Oversight:
    heads = {head.originator_id: head for head in store.heads()}
    quiet = _quiet(store, heads, scope) if known_at is None else {}
    job = partial(_of_one, scope=scope, known_at=known_at)
    results = fleet.each(store, job, progress=progress, known=quiet, is_often_brief=True)
    coverage, rows = Table(("index", "version", "entries", "hash"), []), []
    for result in results:
        if result.error:
            coverage.rows.append((result.code, None, None, "It could not be read, and is left out: " + result.error))
        elif result.value and (version := result.value.version):
            head = heads.get(stream_id(result.code))
            last = head if head and head.version == version else store.stream(result.code).record(version)
            coverage.rows.append((result.code.upper(), version, len(result.value.rows), last.stamp.hash))
            rows += result.value.rows
    rows.sort(key=lambda row: cell_text(row[0]))
    count = len(coverage.rows)
    what = str(coverage.rows[0][0]) if count == 1 else f"{count:,} indices"
    title = f"Interventions in {what}" + _described(scope, known_at)
    notes = [] if rows else ["No intervention was recorded that fits the filters."]
    if waiting := sum(row[COLUMNS.index("status")] == "waiting" for row in rows):
        notes.append(f"Still waiting for approval: {counted(waiting, 'intervention')}.")
    return Oversight(Table(COLUMNS, rows, title, notes, brief=_BRIEF), coverage, results)


def _quiet(store: Store, heads: Mapping[UUID, Record], scope: Scope) -> dict[str, Table]:
    """The empty tables of the indices in which nobody has intervened, or which recorded nothing in the period."""
    eventful, quiet = streams_with_interventions(store), {}
    for code in store.codes():
        with suppress(DamagedEvent, KeyError):
            head = heads[stream_id(code)]
            if head.stamp.recorded_at.date() < (scope.first or Date.min) or head.originator_id not in eventful:
                quiet[code] = Table(COLUMNS, [], version=head.version)
    return quiet


def _of_one(store: Store, code: str, scope: Scope, known_at: KnownAt) -> Table:
    try:
        facts = Facts.at(store.stream(code), known_at)
    except NotYetKnown:
        return Table(COLUMNS, [])
    return Table(COLUMNS, list(interventions(facts, scope)), version=facts.version)


def _described(scope: Scope, known_at: KnownAt) -> str:
    days = f"{f' from {scope.first}' if scope.first else ''}{f' through {scope.last}' if scope.last else ''}"
    parts = [
        days and f"recorded{days}",
        scope.kinds and f"only {' and '.join(scope.kinds)}",
        scope.actor and f"made or decided by {scope.actor}",
        known_at is not None and f"as known at {known_at}",
    ]
    return "".join(f", {part}" for part in parts if part)
