"""The calendars of an index: where each ends, and where the installed library differs from it."""

from ledger.values import Date
from projections.facts.known import Facts
from projections.procedures.calendars import calendar_ends, calendar_warnings, disagreements
from projections.table import Cell, Table

COLUMNS = ("exchange", "known_through", "date", "recorded", "library", "origin")


def calendars(facts: Facts) -> Table:
    """One row for each day on which the library differs, or one with no date for a calendar that agrees with it."""
    rows: list[tuple[Cell, ...]] = []
    for exchange, through, _ in calendar_ends(facts):
        calendar = facts.calendar(exchange)
        found: list[tuple[Date | None, Cell, Cell]] = [*disagreements(calendar)]
        for day, recorded, library in found or [(None, None, None)]:
            asked = day or calendar.through
            origins = [each.origin for each in calendar.recorded if each.date <= asked <= each.through]
            origin = origins[-1] if origins else through and "imported holidays"
            rows.append((exchange, through, day, recorded, library, origin))
    title = f"{facts.base.code} calendars, as known at version {facts.version}"
    notes = [] if rows else [f"{facts.base.code} is calculated on every weekday, and no instrument has an exchange."]
    brief = COLUMNS if any(row[2] for row in rows) else (*COLUMNS[:2], COLUMNS[-1])
    return Table(COLUMNS, list(rows), title, notes, facts.version, brief, warnings=calendar_warnings(facts))
