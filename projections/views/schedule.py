"""The past and coming days on which an index decides."""

from ledger.events.decisions import SelectionMade, WeightsDecided
from ledger.rulebook.days import months_later
from ledger.values import Date
from projections.draft import Draft
from projections.facts.known import Facts
from projections.methodology.occasions import LONGEST_ROLL, Occasion, Occasions
from projections.procedures.calendars import record_calendars
from projections.table import Cell, Table, span

COLUMNS = ("kind", "selection", "weighting", "announcement", "implementation", "status", "note")

_LAST_DAY = Date(2199, 12, 31)


def default_end(facts: Facts, first: Date | None = None) -> Date:
    """A year after the last close."""
    latest = max(facts.last_day() or facts.base.base_date, first or Date.min)
    return months_later(min(latest, _LAST_DAY), 12)


def schedule(facts: Facts, first: Date | None = None, last: Date | None = None) -> Table:
    """One row an occasion, by its implementation day. A review's own day stands under `weighting`."""
    first, last = span(first, last or max(default_end(facts, first), first or Date.min))
    occasions, rows = Occasions(facts), []
    earliest = max(first, facts.base.base_date) - LONGEST_ROLL
    for occasion in filter(None, [occasions.first_basket(), *occasions.between(earliest, min(last, _LAST_DAY))]):
        # A holiday that came after a decision does not move the days that were used.
        made = occasions.recorded(SelectionMade, occasion) if occasion.selection else None
        decided = occasions.recorded(WeightsDecided, occasion)
        day = decided.event.implementation if decided else occasions.expected_day(occasion)
        if first <= day <= last:
            selection = made.event.date if made else occasion.selection
            days = (selection, decided.event.date if decided else occasion.weighting, occasion.announcement, day)
            rows.append((occasion.kind, *days, *_status(occasions, occasion, day)))
    cells: list[tuple[Cell, ...]] = list(rows)
    notes = []
    if not any(book.rules.get("schedule") for _, _, book in facts.editions):
        notes.append(f"{facts.base.code} has no [schedule]: its compositions are imported.")
    if unknown := [row[4] for row in rows if not facts.calendar().covers(row[4])]:
        notes.append(f"From {unknown[0]} on the holidays are not recorded, and every weekday is taken as a session.")
    brief = [name for place, name in enumerate(COLUMNS[:6]) if any(row[place] for row in cells) or not cells]
    title = f"{facts.base.code} schedule, as known at version {facts.recorded_version}"
    return Table(COLUMNS, list(cells), title, notes, facts.recorded_version, brief)


def _status(occasions: Occasions, occasion: Occasion, day: Date) -> tuple[str, str | None]:
    facts = occasions.facts
    published, closes = facts.published_through() or Date.min, facts.last_day() or Date.min
    if omission := occasions.omission(occasion):
        return "omitted", omission.why
    if decided := occasions.recorded(WeightsDecided, occasion):
        status = "no change" if not decided.event.steps else "done" if day <= published else "decided"
        return status, decided.event.outcome
    if imported := occasions.imported(occasion):
        return "imported", f"the composition of version {imported.version} stands"
    if day < published:
        return "not taken", "its day was published without it"
    if occasion.selection and (made := occasions.recorded(SelectionMade, occasion)):
        return "due" if occasion.weighting <= closes else "selected", made.event.summary()
    moves = "the exchanges of new members may move it" if occasion.full_sessions else None
    return "due" if occasion.start <= closes else "coming", moves


def schedule_ahead(facts: Facts, first: Date | None, last: Date | None) -> Table:
    """The schedule, in which days beyond the recorded calendars take the holidays that an import would record."""
    end = last or default_end(facts, first)
    exchanges = {facts.instruments.get(name, end).exchange for name in facts.instruments.names()}
    if all(facts.calendar(exchange).covers(end) for exchange in {None, *exchanges}) or end.year >= 2200:
        return schedule(facts, first, last)
    draft = Draft(facts.with_events([]), "", None)
    record_calendars(draft, end)
    table = schedule(draft.facts, first, last)
    table.notes.append("The later days rest on holidays that are not recorded yet, and may change.")
    return table
