"""The changes that wait for a second actor."""

from collections.abc import Iterable

from ledger.advice import Call
from ledger.events import Event
from ledger.events.actors import ActorChange
from ledger.events.compositions import CompositionSet
from ledger.events.corrections import ChangeProposed
from ledger.records import Record
from ledger.streams import Fact
from ledger.values import Date
from projections.corrections.descriptions import INCIDENTAL, in_brief
from projections.facts.known import Facts
from projections.table import Table, dated

COLUMNS = ("version", "recorded_at", "actor", "reason", "date", "events", "summary", "source")


def proposed_records(facts: Facts, proposal: Fact[ChangeProposed]) -> list[Record]:
    return list(facts.stream.records(proposal.version + 1, proposal.event.last))


def proposal_of(facts: Facts, events: Iterable[Event]) -> int | None:
    """The waiting proposal that already contains all of these events."""
    wanted = _essence(events)
    for proposal in facts.standing.open_proposals if wanted else ():
        if wanted <= _essence(record.event for record in proposed_records(facts, proposal)):
            return proposal.version
    return None


def waiting_for(facts: Facts, day: Date | None = None) -> list[str]:
    """A warning for each waiting proposal that bears on a day, by default the last with closes, or on its morrow."""
    if not facts.standing.open_proposals:
        return []
    calendar, code = facts.calendar(), facts.base.code
    last, warnings = calendar.offset(min(day or Date.max, facts.last_day() or facts.base.base_date), 1), list[str]()
    for proposal in facts.standing.open_proposals:
        records = proposed_records(facts, proposal)
        fixings = (each.event.fixing_date for each in records if isinstance(each.event, CompositionSet))
        if min([proposal.event.date, *fixings]) <= last and not isinstance(records[0].event, ActorChange):
            warnings.append(
                f"The proposal at version {proposal.version}, by {records[0].stamp.actor}, waits and is not counted "
                f"here: {in_brief(facts.stream, records)}. A second actor decides it with "
                + Call("approve", code, proposal.version)
                + " or "
                + Call("reject", code, proposal.version, reason=...)
                + "."
            )
    return warnings


def proposals(facts: Facts) -> Table:
    rows = []
    for proposal in facts.standing.open_proposals:
        records = proposed_records(facts, proposal)
        stamp = records[0].stamp
        source = next((each.stamp.source.name for each in records if each.stamp.source), None)
        who = proposal.version, stamp.recorded_at, stamp.actor, stamp.reason
        rows.append((*who, dated(proposal.event.date), len(records), in_brief(facts.stream, records), source))
    return Table(COLUMNS, list(rows), version=facts.version)


def _essence(events: Iterable[Event]) -> set[tuple[str, str]]:
    return {(event.topic, event.model_dump_json()) for event in events if not isinstance(event, INCIDENTAL)}
