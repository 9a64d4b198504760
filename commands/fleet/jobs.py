"""Importing and asking on many indices. A worker finds the function for one index by its name."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from commands.fleet.assignment import Result
from commands.fleet.fleet import Fleet
from commands.fleet.summary import by_index
from ledger.errors import Refused
from ledger.store.store import Store
from ledger.streams import KnownAt, NotYetKnown, moment_of
from ledger.values import Date
from projections.batches import Batches
from projections.catalogue import family_of, never_held
from projections.facts.known import Facts
from projections.state_cache import state_cache_of
from projections.table import Progress, Table
from projections.views import holders as holders_view
from projections.views.composition import Moment

if TYPE_CHECKING:
    from commands.readers.options import ReadOptions
    from commands.use_cases.impact import View
    from projections.corrections.file_facts import FileFacts
    from projections.draft import Outcome


def import_into(
    fleet: Fleet,
    store: Store,
    readings: Sequence["FileFacts"],
    actor: str,
    reason: str | None = None,
    *,
    members_only: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> list[Result["Outcome"]]:
    """Records files that were read once. What was said of the files themselves is not repeated for each index."""
    from commands.use_cases.import_ import known_codes

    bare = _bare(readings)
    job = partial(_import, readings=bare, actor=actor, reason=reason, members_only=members_only, dry_run=dry_run)
    job = partial(job, along=None if fleet.codes is None else frozenset(map(str.upper, fleet.codes)))
    job = partial(job, known=known_codes(store, readings))
    size = sum(len(reading.events) for reading in readings)
    fleet = fleet.proposing("import", actor, reason, members_only, [each.source for each in readings])
    results = fleet.each(store, job, write=not dry_run, new_events=size, progress=progress)
    fleet.name_batch(store, results)
    return results


def _import(
    store: Store,
    code: str,
    readings: list["FileFacts"],
    actor: str,
    reason: str | None,
    members_only: bool,
    dry_run: bool,
    along: Collection[str] | None,
    known: Collection[str],
) -> "Outcome":
    """`along` are the codes of all that get the files, or None if every index does."""
    from commands.fleet.members import for_members
    from commands.use_cases.import_ import import_readings
    from commands.use_cases.shared_files import files_for
    from projections.draft import Outcome

    facts = Facts.at(store.stream(code))
    own, parent = files_for(facts.base, readings, along), facts.base.parent_index
    if readings and not own:
        why = f"It takes these from {parent}." if parent else "It holds no shares, so it needs none of these."
        return Outcome(facts.base.code, facts.version, dry_run=dry_run, summary=[why])
    own = for_members(facts, own) if members_only and not facts.base.derived else own
    return import_readings(store, code, own, actor, reason, dry_run=dry_run, known=known)


def impact_on(
    fleet: Fleet,
    store: Store,
    view: "View",
    files: Sequence[str],
    options: "ReadOptions",
    progress: Progress | None = None,
    **scope: Any,
) -> tuple[Table, list[Result[Table]]]:
    """Every index's differences as one table, and what became of each. `scope` is that of `impact_table`.

    An index is compared as if its sources among these had been restated first.
    """
    from commands.readers.rulebooks import is_rulebook
    from commands.use_cases.impact import impact_in_cascade
    from projections.corrections import holdings, impact

    require_common(scope.get("since"))
    require_common(scope.get("known_at"))
    if any(map(is_rulebook, files)):
        raise Refused("A rulebook belongs to one index. Try it on that index alone.")
    readings = []
    if files:
        from commands.readers.files import read_all

        readings = read_all(files, options)
    family, codes = family_of(store), fleet.chosen(store)[0]
    sources = frozenset(map(str.upper, family.ancestors(codes)))
    job = partial(impact_in_cascade, sources=sources, view=view, files=files, readings=_bare(readings), **scope)
    cascade = fleet.in_order(
        store,
        family,
        lambda above: partial(job, tried={code: each.value[1] if each.value else None for code, each in above.items()}),
        progress=progress,
    )
    results = [Result(each.code, each.value[0] if each.value else None, each.error) for each in cascade]
    columns = {"levels": impact.COLUMNS, "contributions": impact.PART_COLUMNS, "compositions": holdings.COLUMNS}[view]
    moved = sum(bool(result.value and result.value.rows) for result in results)
    table = joined(results, columns, f"Indices that differ: {moved:,} of {len(results):,}")
    table.notes[:0] = [line for each in readings for line in each.report]
    table.warnings[:0] = [line for each in readings for line in each.warnings]
    return table, results


def proposing_indices(store: Store, codes: Sequence[str] | None, batches: Batches, known_at: KnownAt) -> list[Facts]:
    """The facts of the named indices, or of all that have ever had a proposal."""
    require_common(known_at)
    moment_of(known_at)
    found = []
    for code in sorted(batches.proposers()) if codes is None else dict.fromkeys(map(str.upper, codes)):
        with suppress(NotYetKnown):
            found.append(Facts.at(store.stream(code), known_at))
    return found


def holders(
    fleet: Fleet,
    store: Store,
    instrument: str,
    on: Date,
    at: Moment = "close",
    known_at: KnownAt = None,
    progress: Progress | None = None,
) -> list[Result[Table]]:
    """Which indices held an instrument on a day. One that may have, but cannot be calculated, is a failure."""
    require_common(known_at)
    if not instrument.isprintable():
        raise Refused(f"{instrument!a} is no identifier. Give the instrument as its files name it.")
    job = partial(_holding, instrument=instrument, on=on, at=at, known_at=known_at)
    moment_of(known_at)  # A bad moment is refused even if no index has to be calculated.
    known = dict.fromkeys(never_held(store, instrument), Table(holders_view.COLUMNS, [], brief=holders_view.BRIEF))
    return fleet.each(store, job, progress=progress, known=known, is_often_brief=True)


def _holding(store: Store, code: str, instrument: str, on: Date, at: Moment, known_at: KnownAt) -> Table:
    with suppress(NotYetKnown):
        facts = Facts.at(store.stream(code), known_at)
        return holders_view.holding(facts, instrument, on, at, state_cache_of(facts))
    return Table(holders_view.COLUMNS, [])


def _bare(readings: Sequence["FileFacts"]) -> list["FileFacts"]:
    return [replace(reading, report=[], warnings=[]) for reading in readings]


def require_common(known_at: KnownAt) -> None:
    if str(known_at).strip().isdigit():
        raise Refused("A version belongs to one index. For several, give a date or a moment.")


def joined(results: Sequence[Result[Table]], columns: Sequence[str], title: str) -> Table:
    """The indices' tables as one, with the index and the version that was read in further columns."""
    tables = [(result.code, result.value) for result in results if result.value]
    brief = [name for name in columns if any(name in table.brief for _, table in tables)] or columns
    return Table(
        (*columns, "index", "index_version"),
        [(*row, code, table.version) for code, table in tables for row in table.rows],
        title,
        list(by_index({code: table.notes for code, table in tables})),
        brief=("index", *brief),
        warnings=list(by_index({code: table.warnings for code, table in tables})),
    )
