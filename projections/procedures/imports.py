"""What an import records: only those facts of its files that are new or corrected."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ledger.advice import Call, Option
from ledger.errors import MOST_PROBLEMS_SHOWN, refusal
from ledger.events import Event
from ledger.events.reference import CalendarRecorded, Description, InstrumentsDescribed, TaxRateSet
from ledger.values import ALWAYS, Date
from projections.corrections.file_facts import FileFacts
from projections.corrections.identifiers import resolve_identifiers
from projections.corrections.revisions import Revisions
from projections.draft import Draft
from projections.findings.finding import waiver_of
from projections.findings.gate import finding_lines
from projections.findings.survey import Survey
from projections.procedures.calendars import record_calendars
from projections.procedures.derived_files import derived_warnings, require_currencies_of_series
from projections.procedures.exchange_days import on_exchange_days
from projections.procedures.inverse_rates import with_inverse_rates
from projections.procedures.split_adjustment import as_traded, is_adjustable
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
    readings = _for_index(readings, draft)
    for reading in _in_order(readings):
        outcome.notes += reading.report
        outcome.warnings += reading.warnings
        require_currencies_of_series(reading, draft.facts.base)
        reading = on_exchange_days(reading, draft)
        resolution = resolve_identifiers(reading, draft.facts)
        outcome.notes += resolution.notes
        outcome.warnings += resolution.warnings
        reading = replace(reading, events=resolution.events)
        if described := _currencies_to_record(reading, resolution.currencies, draft):
            revisions.add(replace(reading, kind="instruments", events=described, lines={}))
        revisions.add(with_inverse_rates(as_traded(reading, draft), draft))
    outcome.warnings += dict.fromkeys(line for each in readings for line in derived_warnings(each, draft.facts))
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


def _for_index(readings: Sequence[FileFacts], draft: Draft) -> list[FileFacts]:
    code = draft.facts.base.code
    for source, indices in {each.source.name: each.indices for each in readings if each.indices}.items():
        others = abridged([index for index in indices if index != code.upper()], 8)
        if not any(each.is_for(code) for each in readings if each.source.name == source):
            draft.outcome.warnings.append(f"{source}: none of its rows is for {code}. Its column index names {others}.")
        elif others:
            draft.outcome.notes.append(f"{source}: its rows for {others} are not for {code}, and were left out.")
    return [each for each in readings if each.is_for(code)]


def _in_order(readings: list[FileFacts]) -> list[FileFacts]:
    """What names and describes instruments comes first, and every split before the values that are adjusted for it."""
    first, later = [], []
    for reading in sorted(readings, key=lambda each: (*_REFERENCE_FIRST, each.kind).index(each.kind)):
        if reading.adjusted_through:
            plain = reading.with_events([each for each in reading.placed() if not is_adjustable(each[1])])
            first.append(replace(plain, report=[], warnings=[], adjusted_through=None))
            later.append(reading.with_events([each for each in reading.placed() if is_adjustable(each[1])]))
        else:
            (first if reading.kind in _REFERENCE_FIRST else later).append(reading)
    return first + later


def _currencies_to_record(
    reading: FileFacts, stated: Mapping[tuple[str, str], Date | None], draft: Draft
) -> list[Event]:
    """A close counts in its instrument's currency, so a file that names another is refused.

    Only an instrument that has neither a currency nor a close so far takes the one that the file names.
    """
    differing = {pair: day for pair, day in stated.items() if day}
    if not differing:
        return []
    facts, instruments = draft.facts, draft.facts.instruments
    rosters = {closes.event.instruments: closes.event for _, closes in facts.closes.between(Date.min, Date.max)}
    priced = {name for event in rosters.values() for name in event.mentions()}
    ways = Counter(name for name, _ in stated)
    problems, described = [], defaultdict[Date, dict[str, Description]](dict)
    for (name, currency), day in sorted(differing.items()):
        rows = instruments.rows.get(name, {})
        has_currency = any("currency" in row.fields for row in rows.values()) or (
            len({state.currency for _, state in instruments.history(name)}) > 1
        )
        if name in priced or has_currency or ways[name] > 1:
            problems.append(
                f"{reading.source.name}: the close of {name} on {day} is given in {currency}, but {name} is quoted in "
                f"{instruments.get(name, day).currency}. Convert its closes, or give it its currency in an "
                "instruments file."
            )
        else:
            described[min(rows, default=ALWAYS)][name] = Description(currency=currency)
    if problems:
        raise refusal(problems)
    taken = abridged([f"{name} in {currency}" for name, currency in sorted(differing)], 8)
    draft.outcome.warnings.append(
        f"{reading.source.name}: these had no currency, and are now quoted as the file says: {taken}."
    )
    return [InstrumentsDescribed(date=day, rows=rows) for day, rows in described.items()]
