"""Importing files: one transaction, in which only what is new or corrected is recorded."""

from collections.abc import Sequence
from dataclasses import replace

from commands.readers.cells import listed
from commands.readers.identifiers import resolve_identifiers
from commands.use_cases.transaction import carry_out
from ledger.errors import MOST_PROBLEMS_SHOWN, refusal
from ledger.events.market import ClosesRecorded
from ledger.store.store import Store
from projections.corrections.file_facts import FileFacts
from projections.corrections.revisions import Revisions
from projections.draft import Draft, Outcome
from projections.facts.known import Facts
from projections.findings.gate import Warner
from projections.procedures.calendars import record_calendars
from projections.procedures.validation import check_terms, try_calculation
from projections.table import Progress

_REFERENCE_FIRST = ("instruments", "taxes", "holidays", "actions")


def import_readings(
    store: Store,
    code: str,
    readings: Sequence[FileFacts],
    actor: str,
    reason: str | None = None,
    *,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    def work(draft: Draft) -> None:
        draft_import(draft, readings)
        if draft.entries:
            warner = Warner(draft)
            try_calculation(draft, progress, warner)
            warner.warn()

    return carry_out(store, code, work, actor, reason, dry_run=dry_run)


def draft_import(draft: Draft, readings: Sequence[FileFacts]) -> None:
    """Adds the files' new and corrected facts, and the calendars that they call for."""
    differences, outcome = Revisions(draft), draft.outcome
    for reading in sorted(readings, key=lambda each: each.kind not in _REFERENCE_FIRST):
        outcome.notes += reading.report
        outcome.warnings += reading.warnings
        events, notes = resolve_identifiers(reading.events, draft.facts)
        outcome.notes += notes
        resolved = replace(reading, events=events)
        differences.take(resolved)
        outcome.warnings += _other_currencies(resolved, draft.facts)
    corrections = differences.corrections
    if corrections and not draft.reason:
        raise refusal(corrections, cure='To correct what is recorded, import again with --reason "...".')
    draft.is_correction = bool(corrections)
    outcome.notes += corrections[:MOST_PROBLEMS_SHOWN]
    for kind in dict.fromkeys(kind for kind, _ in differences.counts):
        counts = [(differences.counts[kind, state], state) for state in ("new", "corrected", "unchanged")]
        outcome.summary.append(f"{kind}: {', '.join(f'{count:,} {state}' for count, state in counts if count)}")
    if draft.entries:
        record_calendars(draft)
        check_terms(draft)


def _other_currencies(reading: FileFacts, facts: Facts) -> list[str]:
    """A close counts in its instrument's currency, so a file that names another would give a wrong level."""
    if not reading.currencies:
        return []
    rosters = {each.instruments: each for each in reading.events if isinstance(each, ClosesRecorded)}
    ours: dict[str | None, set[str]] = {}
    for name in {name for closes in rosters.values() for name in closes.mentions()}:
        for _, state in facts.instruments.history(name):
            for alias in (name, state.ticker, state.isin):
                ours.setdefault(alias, set()).add(state.currency)
    differing = [
        f"{name} in {code}, not {min(ours[name])}"
        for name, code in sorted(reading.currencies)
        if name in ours and code not in ours[name]
    ]
    if not differing:
        return []
    return [
        f"{reading.source.name}: it gives closes in another currency than they count in: {listed(differing)}. "
        "Import an instruments file with each one's currency before you publish."
    ]
