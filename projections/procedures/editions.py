"""The events that create an index, amend its rulebook and terminate it."""

from typing import NamedTuple

from ledger.advice import Call
from ledger.errors import refusal
from ledger.events.editions import IndexCreated, IndexTerminated, RulebookAmended
from ledger.events.reference import CalendarRecorded
from ledger.records import Entry, Source
from ledger.rulebook.parser import DatedRulebook
from ledger.rulebook.schema import WEEKDAYS, Rulebook
from ledger.values import Date
from projections.draft import Draft
from projections.facts.calendars import Calendar
from projections.procedures import calendars
from projections.procedures.validation import try_calculation


class RulebookFile(NamedTuple):
    """A rulebook as it was read: its text, where it came from, and the editions that it contains."""

    text: str
    source: Source
    editions: list[DatedRulebook]


def founding_entries(file: RulebookFile) -> list[Entry]:
    """The first events of an index: its rulebook, any later editions in the file, and its calendar."""
    entries = []
    for number, (day, book) in enumerate(file.editions):
        kind = RulebookAmended if number else IndexCreated
        entries.append(Entry(kind(date=day, rulebook=book.model_dump(mode="json"), text=file.text), file.source))
    return entries + [Entry(event) for event in checked_calendar(file.editions[0].rulebook, file.source.name)]


def checked_calendar(rulebook: Rulebook, place: str) -> list[CalendarRecorded]:
    """The index's calendar around its base date, which must be one of its sessions."""
    name, recorded = rulebook.calendar, []
    if rulebook.derived and name == "underlying":
        return []
    if name != WEEKDAYS:
        if not calendars.is_known(name):
            cure = calendars.suggestion(name) or ' Give a MIC such as "XNYS", or "weekdays".'
            raise refusal([f'{place}: calendar "{name}" is not known.{cure}'])
        event = calendars.calendar_event(name, *calendars.span_around(rulebook.base_date, rulebook.base_date))
        if event is None or not event.date <= rulebook.base_date <= event.through:
            raise refusal([f'{place}: the {name} calendar does not reach {rulebook.base_date}. Use "weekdays".'])
        recorded.append(event)
    calendar = Calendar(name, recorded)
    for day in (rulebook.base_date, *rulebook.variant_base_dates.values()):
        if not calendar.is_session(day):
            before, after = calendar.offset(day, -1), calendar.offset(day, 1)
            raise refusal([f"{place}: the base date {day} is no session of {name}. Take {before} or {after}."])
    return recorded


def draft_amendment(draft: Draft, file: RulebookFile, effective: Date) -> None:
    """Amends the rulebook from `effective` on, and checks that the index can still be calculated."""
    add_editions(draft, file, effective)
    if not draft.entries:
        return
    published = draft.facts.published_through()
    if published and effective <= published:
        draft.outcome.warnings.append(
            f"Levels are published through {published}. They stand as they are; "
            + Call("impact")
            + " shows what this would change."
        )
    try_calculation(draft)


def add_editions(draft: Draft, file: RulebookFile, effective: Date) -> None:
    """Adds the file's edition for `effective` and its later ones, except those that are already in force."""
    current = [book for number, (day, book) in enumerate(file.editions) if day <= effective or not number][-1]
    later = [(day, book) for day, book in file.editions[1:] if day > effective]
    for day, book in [(effective, current), *later]:
        if book != draft.facts.rulebook(day):
            draft.add(RulebookAmended(date=day, rulebook=book.model_dump(mode="json"), text=file.text), file.source)
            draft.outcome.summary.append(f"A new edition of {book.code} from {day}.")
    overtaking = [day for day, _, _ in draft.facts.editions if day > effective and day not in dict(later)]
    if draft.entries and overtaking:
        draft.outcome.warnings.append(f"The edition of {overtaking[0]} still stands, and takes over on that day.")


def draft_termination(draft: Draft, last_day: Date) -> None:
    """Ends the index after `last_day`. The aggregate refuses a day before the last stated level."""
    facts = draft.facts
    if facts.terminated_on != last_day:
        draft.add(IndexTerminated(date=last_day))
        draft.outcome.summary.append(f"{facts.base.code} has no level after {last_day}.")
