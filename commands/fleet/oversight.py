"""The interventions in many indices, as one table."""

from functools import partial
from typing import NamedTuple

from commands.fleet.assignment import Result
from commands.fleet.fleet import Fleet
from commands.writers.tables import cell_text
from ledger.events.base import counted
from ledger.records import stream_id
from ledger.store.store import Store
from ledger.streams import KnownAt, NotYetKnown
from projections.facts.known import Facts
from projections.table import Progress, Table
from projections.views.oversight import COLUMNS, Scope, interventions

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
    quiet = {
        code: Table(COLUMNS, [], version=head.version)
        for code in (store.codes() if scope.first and known_at is None else ())
        if scope.first and (head := heads.get(stream_id(code))) and head.stamp.recorded_at.date() < scope.first
    }
    results = fleet.each(store, partial(_of_one, scope=scope, known_at=known_at), progress=progress, known=quiet)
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
