"""Importing files: one transaction, in which only what is new or corrected is recorded."""

from collections.abc import Sequence
from dataclasses import replace

from commands.reading.files import Reading
from commands.reading.identifiers import resolve_identifiers
from commands.recording.calendars import record_calendars
from commands.recording.command import Draft, Outcome, carry_out
from commands.recording.differences import Differences
from commands.recording.findings import Warner
from commands.recording.trial import check_terms, try_calculation
from ledger.errors import MOST_PROBLEMS_SHOWN, refusal
from ledger.store.store import Store
from projections.views.table import Progress

_REFERENCE_FIRST = ("instruments", "taxes", "holidays", "actions")


def import_readings(
    store: Store,
    code: str,
    readings: Sequence[Reading],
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


def draft_import(draft: Draft, readings: Sequence[Reading]) -> None:
    """Adds the files' new and corrected facts, and the calendars that they call for."""
    differences, outcome = Differences(draft), draft.outcome
    for reading in sorted(readings, key=lambda each: each.kind not in _REFERENCE_FIRST):
        outcome.notes += reading.report
        outcome.warnings += reading.warnings
        events, notes = resolve_identifiers(reading.events, draft.facts)
        outcome.notes += notes
        differences.take(replace(reading, events=events))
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
