"""What an import records: only those facts of its files that are new or corrected."""

from collections.abc import Sequence
from dataclasses import replace

from ledger.advice import Call, Option
from ledger.errors import MOST_PROBLEMS_SHOWN, refusal
from ledger.events.market import ClosesRecorded
from ledger.events.reference import CalendarRecorded, TaxRateSet
from ledger.values import Date
from projections.corrections.file_facts import FileFacts
from projections.corrections.identifiers import resolve_identifiers
from projections.corrections.revisions import Revisions
from projections.draft import Draft
from projections.facts.known import Facts
from projections.findings.finding import waiver_of
from projections.findings.gate import finding_lines
from projections.findings.survey import Survey
from projections.procedures.calendars import record_calendars
from projections.procedures.validation import check_terms, try_calculation
from projections.table import Progress, abridged

_REFERENCE_FIRST = ("instruments", "taxes", "holidays", "actions")


_MOST_FINDINGS = 2000
_NEXT_CLOSE_DAYS = 10


def draft_import(draft: Draft, readings: Sequence[FileFacts], progress: Progress | None = None) -> None:
    """Adds the files' facts, and warns of open findings on their days and on the closes that follow."""
    add_facts(draft, readings)
    if not draft.entries:
        return
    events = [each.event for each in draft.entries if not isinstance(each.event, CalendarRecorded | TaxRateSet)]
    days = [event.date for event in events]
    first, last = min(days, default=Date.max), max(days, default=Date.max)
    if first == Date.min:
        last = Date.max  # A description with no date changes how every close is read.
    last = Date.fromordinal(min(last.toordinal() + _NEXT_CLOSE_DAYS, Date.max.toordinal()))
    survey = Survey(draft.facts, first, last, _MOST_FINDINGS)
    try_calculation(draft, progress, survey)
    _warn_of_findings(draft, survey)
    published = draft.facts.published_through() or Date.min
    # New facts are judged by their effect when the command is submitted.
    dated = [max(each.event.date, draft.facts.base.base_date) for each in draft.entries if each.supersedes]
    if dated and min(dated) <= published:
        draft.outcome.notes.append(
            f"These facts go back to {min(dated)}, and levels are published through {published}. "
            "Those stand until they are restated: " + Call("impact", draft.outcome.code) + " lists any that differ."
        )


def _warn_of_findings(draft: Draft, survey: Survey) -> None:
    # `check_terms` has already warned of short notice, with the name of the file.
    found = [each for each in survey.finish() if each.kind != "short_notice" and not waiver_of(draft.facts, each)]
    if len(found) > MOST_PROBLEMS_SHOWN:
        # A run of missing closes must not push the one wrong close out of sight.
        found.sort(key=lambda each: (each.kind in ("missing_close", "stale_close", "stale_fx"), not each.blocks))
    draft.outcome.warnings += finding_lines(found, draft, at_least=survey.is_cut_short)


def add_facts(draft: Draft, readings: Sequence[FileFacts]) -> None:
    """Adds the files' new and corrected facts, and the calendars that they call for."""
    revisions, outcome = Revisions(draft), draft.outcome
    for reading in sorted(readings, key=lambda each: each.kind not in _REFERENCE_FIRST):
        outcome.notes += reading.report
        outcome.warnings += reading.warnings
        events, notes = resolve_identifiers(reading.events, draft.facts)
        outcome.notes += notes
        resolved = replace(reading, events=events)
        revisions.add(resolved)
        outcome.warnings += _other_currencies(resolved, draft.facts)
    corrections = revisions.corrections
    if corrections and not draft.reason:
        raise refusal(corrections, cure="To correct what is recorded, import again with " + Option("reason") + ".")
    outcome.notes += corrections[:MOST_PROBLEMS_SHOWN]
    for kind in dict.fromkeys(kind for kind, _ in revisions.counts):
        counts = [(revisions.counts[kind, state], state) for state in ("new", "corrected", "unchanged")]
        outcome.summary.append(f"{kind}: {', '.join(f'{count:,} {state}' for count, state in counts if count)}")
    if draft.entries:
        drafted = len(draft.entries)
        record_calendars(draft)
        draft.separable += draft.entries[drafted:]
        check_terms(draft)


def _other_currencies(reading: FileFacts, facts: Facts) -> list[str]:
    """Warns if a file names another currency, since a close counts in its instrument's own currency."""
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
        f"{reading.source.name}: it gives closes in another currency than they count in: {abridged(differing, 8)}. "
        "Import an instruments file with each one's currency before you publish."
    ]
