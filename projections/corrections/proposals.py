"""The changes that wait for a second actor."""

from collections.abc import Iterable, Sequence

from ledger.events import Event
from ledger.events.base import counted
from ledger.events.corrections import ActionMoved, ChangeProposed
from ledger.events.reference import CalendarRecorded
from ledger.events.statements import NoticeIssued
from ledger.records import Record
from ledger.streams import Fact
from projections.facts.known import Facts
from projections.views.table import Table, dated

COLUMNS = ("version", "recorded_at", "actor", "reason", "date", "events", "summary", "source")

_INCIDENTAL = (CalendarRecorded, ActionMoved, ChangeProposed)
_EVENTS_TOLD = 3


def held_by(facts: Facts, proposal: Fact[ChangeProposed]) -> list[Record]:
    return list(facts.stream.records(proposal.version + 1, proposal.event.last))


def proposal_of(facts: Facts, events: Iterable[Event]) -> int | None:
    """The waiting proposal that already holds all of these events."""
    wanted = _essence(events)
    for proposal in facts.standing.open_proposals if wanted else ():
        if wanted <= _essence(record.event for record in held_by(facts, proposal)):
            return proposal.version
    return None


def proposals(facts: Facts) -> Table:
    rows = []
    for proposal in facts.standing.open_proposals:
        held = held_by(facts, proposal)
        stamp = held[0].stamp
        source = next((each.stamp.source.name for each in held if each.stamp.source), None)
        who = proposal.version, stamp.recorded_at, stamp.actor, stamp.reason
        rows.append((*who, dated(proposal.event.date), len(held), in_brief(held), source))
    title = f"{facts.base.code} changes that wait for approval, at version {facts.version}"
    notes = [] if rows else ["Nothing waits for approval."]
    return Table(COLUMNS, list(rows), title, notes, facts.version, ("version", "actor", "reason", "summary"))


def in_brief(records: Sequence[Record]) -> str:
    """What some events of one command come to. A notice speaks for its restatement."""
    told = [record for record in records if record.topic == NoticeIssued.topic] or [
        record for record in records if record.topic not in {kind.topic for kind in _INCIDENTAL}
    ]
    more = [f"and {counted(len(told) - _EVENTS_TOLD, 'further event')}"] if len(told) > _EVENTS_TOLD else []
    return "; ".join([*(in_a_line(record.event) for record in told[:_EVENTS_TOLD]), *more])


def in_a_line(event: Event) -> str:
    when = f" {event.date}" if dated(event.date) else ""
    return f"{event.topic}{when} ({event.summary()})"


def _essence(events: Iterable[Event]) -> set[tuple[str, str]]:
    return {(event.topic, event.model_dump_json()) for event in events if not isinstance(event, _INCIDENTAL)}
