"""A schedule that reaches beyond the recorded calendars."""

from commands.use_cases.calendars import record_calendars
from ledger.values import Date
from projections.draft import Draft
from projections.facts.known import Facts
from projections.table import Table
from projections.views.schedule import default_end, schedule


def schedule_ahead(facts: Facts, first: Date | None, last: Date | None) -> Table:
    """Days that no recorded calendar covers take the holidays that the next import would record."""
    version, end = facts.version, last or default_end(facts, first)
    exchanges = {facts.instruments.get(name, end).exchange for name in facts.instruments.names()}
    if all(facts.calendar(exchange).covers(end) for exchange in {None, *exchanges}) or end.year >= 2200:
        return schedule(facts, first, last)
    draft = Draft(facts.with_events([]), "", None)
    record_calendars(draft, end)
    table = schedule(draft.facts, first, last)
    table.title, table.version = table.title.replace(f"version {draft.facts.version}", f"version {version}"), version
    table.notes.append("The later days rest on holidays that are not recorded yet, and may change.")
    return table
