"""The commands that changed a parent index's record, and whether a second actor approved them."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from ledger.events import EVENT_TYPES, Event
from ledger.events.actors import ActorChange
from ledger.events.compositions import MembershipChanged
from ledger.events.corrections import ChangeApproved, ChangeProposed, ChangeRejected, FactsVoided, PublishedDaysMoved
from ledger.events.reference import CalendarRecorded
from ledger.events.statements import DifferenceAccepted, LevelsStated, NoticeIssued
from ledger.events.waivers import FindingWaived
from ledger.records import Record
from projections.facts.known import Facts
from projections.procedures.sources import Sources, is_approved_command

_WITHOUT_BEARING = (
    *(LevelsStated, DifferenceAccepted, NoticeIssued, FindingWaived),
    *(ActorChange, ChangeProposed, ChangeApproved, ChangeRejected),
)
"""A child calculates its own levels, and each waiver is judged by itself."""


class ParentChange(NamedTuple):
    """`versions` are those of the command that recorded it, whether that took effect at once or was a proposal."""

    versions: range
    reason: str
    is_approved: bool


def changes_after(parent: Facts, after: int, child: Facts, sources: Sources) -> Iterator[ParentChange]:
    """All that was approved since a version, or would have needed approval under a rulebook that asks for it.

    A judgement or an amendment counts although it is not copied, since it decides who the parent's members are.
    """
    stream = parent.stream
    commands = groupby(stream.records(after + 1, parent.recorded_version), lambda record: record.stamp.command)
    direct = [records for _, group in commands if (records := list(group))[0].topic != ChangeProposed.topic]
    approved = [
        list(stream.records(proposal, stream.record(proposal).stamp.command_end))
        for proposal, approval in parent.standing.approvals.items()
        if approval > after
    ]
    for records in sorted(direct + approved, key=lambda records: records[0].version):
        first, is_proposal = records[0], records[0].topic == ChangeProposed.topic
        bearing = [each for each in records if not issubclass(EVENT_TYPES[each.topic], _WITHOUT_BEARING)]
        if bearing and (is_proposal or _changes_the_record(parent, bearing, len(records))):
            versions = range(first.version, records[-1].version + 1)
            is_approved = is_approved_command(parent, first.version, child, sources)
            yield ParentChange(versions, first.stamp.reason or "late facts", is_approved)
    if not all(isinstance(event, _WITHOUT_BEARING) for event in parent.unrecorded):
        yield ParentChange(
            range(parent.recorded_version + 1, parent.version + 1), "not yet recorded", is_approved=False
        )


def _changes_the_record(parent: Facts, records: Sequence[Record], size: int) -> bool:
    first, types = records[0], {EVENT_TYPES[each.topic] for each in records}
    if types == {FactsVoided} and size == 1 and _withdraws_a_proposal(parent, first.event):
        return False
    return (
        PublishedDaysMoved in types
        or any(kind.needs_reason for kind in types)
        or any(each.stamp.supersedes for each in records)
        or bool(first.stamp.reason and size == len(records) and types <= {MembershipChanged, CalendarRecorded})
    )


def _withdraws_a_proposal(parent: Facts, void: Event) -> bool:
    assert isinstance(void, FactsVoided)
    return void.first == void.last and parent.stream.record(void.first).topic == ChangeProposed.topic
