"""Every intervention by a person in one index: who made it, who approved it, why, and how far it moved a level.

It reads the events and no stored list, so nothing can be hidden from it by a change to the cache.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from ledger.errors import Refused, nearest
from ledger.events import EVENT_TYPES, Event
from ledger.events.actors import ActorAdded, ActorRevoked
from ledger.events.compositions import MembershipChanged
from ledger.events.corrections import ChangeProposed, ChangeRejected, FactsVoided, PublishedDaysMoved
from ledger.events.decisions import JudgementRecorded
from ledger.events.editions import IndexTerminated, RulebookAmended
from ledger.events.statements import LevelsPublished, NoticeIssued
from ledger.events.waivers import FindingWaived
from ledger.records import REASON, Record
from ledger.store.store import Store
from ledger.streams import NotYetKnown, Stream
from ledger.values import Date
from projections.corrections.comparison import basis_points
from projections.corrections.descriptions import in_brief
from projections.corrections.late_commands import late_commands_between
from projections.facts.known import Facts
from projections.table import Cell, dated
from projections.views.log import status_of
from projections.views.proposal import Proposal, published_days_compared

COLUMNS = (
    *("recorded_at", "index", "kind", "version", "actor", "approved_by", "reason"),
    *("largest_effect_bp", "days_moved", "status", "date", "summary", "decided_by", "decided_at", "decision_reason"),
)
KINDS = ("correction", "late_fact", "void", "waiver", "judgement", "amendment", "restatement", "termination", "actor")

_OF_A_WHOLE_COMMAND: dict[type[Event], str] = {
    NoticeIssued: "restatement",
    RulebookAmended: "amendment",
    IndexTerminated: "termination",
    JudgementRecorded: "judgement",
}
"""Whatever else such a command records follows from this event."""
_OF_ONE_EVENT: dict[type[Event], str] = {
    FindingWaived: "waiver",
    FactsVoided: "void",
    ActorAdded: "actor",
    ActorRevoked: "actor",
    ChangeRejected: "",  # It is shown in the row of its proposal.
}


class Scope(NamedTuple):
    """`first` and `last` are days of recording, in UTC. `actor` may have made the intervention or decided on it."""

    first: Date | None = None
    last: Date | None = None
    kinds: Collection[str] = ()
    actor: str | None = None


class _Effect(NamedTuple):
    largest_bp: Decimal | None = None
    days: int | None = None


def kind_named(name: str) -> str:
    word = name.strip().lower().replace("-", "_").replace(" ", "_")
    if word not in KINDS:
        raise Refused(f'There is no kind "{name}".{nearest(word, KINDS)} The kinds are {", ".join(KINDS)}.')
    return word


def streams_with_interventions(store: Store) -> set[UUID]:
    """All that `_commands` can find anything in, and perhaps more. Format 1 does not mark late facts."""
    marks = (record for kind in (ChangeProposed, PublishedDaysMoved) for record in store.everywhere(kind.topic))
    return {*store.streams_with_a_reason(), *store.streams_of_format_1(), *(each.originator_id for each in marks)}


def interventions(facts: Facts, scope: Scope) -> Iterator[Sequence[Cell]]:
    """One row for each kind in each command. Late facts have the effect that they had when they were recorded."""
    stream = facts.stream
    after = _version_by(stream, scope.first - timedelta(days=1)) if scope.first and scope.first > Date.min else 0
    through = min(_version_by(stream, scope.last), facts.version) if scope.last else facts.version
    after = max(after, stream.record(1).stamp.command_end)
    late = late_commands_between(stream, after, through)
    for command in _commands(stream, after, through, late):
        stamp, effect = command[0].stamp, None
        proposal = Proposal(facts, stamp.command) if command[0].topic == ChangeProposed.topic else None
        decision = proposal.decision.stamp if proposal and proposal.decision else None
        people = {each.actor.strip().casefold() for each in (stamp, decision) if each}
        if scope.actor and scope.actor.strip().casefold() not in people:
            continue
        for kind, records in _kinds_in(command, stamp.command in late).items():
            if scope.kinds and kind not in scope.kinds:
                continue
            if kind == "late_fact":
                own = _Effect(late[stamp.command].largest_bp, late[stamp.command].days)
            elif kind in ("waiver", "actor"):
                own = _Effect()
            else:
                own = effect = effect or _effect(facts, command, proposal)
            first, is_approved = records[0], proposal is not None and proposal.status == "approved"
            status = status_of(first.version, first.event, facts.standing) or "recorded"
            if (
                status == "recorded"
                and not proposal
                and all(e.stamp.source and e.stamp.source.approved for e in records)
            ):
                status = "approved_at_source"
            yield (
                *(stamp.recorded_at, facts.base.code, kind, proposal.version if proposal else first.version),
                *(stamp.actor, decision.actor if decision and is_approved else None, stamp.reason, *own),
                proposal.status if proposal and (status == "recorded" or not is_approved) else status,
                *(dated(min(each.event.date for each in records)), in_brief(stream, records)),
                *((decision.actor, decision.recorded_at, decision.reason) if decision else (None, None, None)),
            )


def _version_by(stream: Stream, day: Date | None) -> int:
    try:
        return stream.version_at(day)
    except NotYetKnown:
        return 0


def _commands(stream: Stream, after: int, through: int, late: Iterable[int]) -> Iterator[list[Record]]:
    """The commands in which a person may have intervened. The database passes over the daily imports and runs."""
    with_reason = (each.stamp.command for each in stream.containing(REASON, through) if each.version > after)
    proposals = (version for version, _ in stream.select([ChangeProposed.topic], Date.min, Date.max, through))
    for first in sorted({*with_reason, *proposals, *late}):
        if first > after:
            yield list(stream.records(first, stream.record(first).stamp.command_end))


def _kinds_in(command: Sequence[Record], is_late: bool) -> dict[str, list[Record]]:
    """What needs a reason or an approval, and is of no kind that is named here, counts as a correction."""
    typed = [(record, EVENT_TYPES[record.topic]) for record in command]
    types = {event for _, event in typed}
    whole = next((event for event in _OF_A_WHOLE_COMMAND if event in types), None)
    is_run = LevelsPublished in types or FindingWaived in types
    found: dict[str, list[Record]] = {}
    for record, event in typed:
        if is_late and event.moves_levels and not (event.needs_reason or record.stamp.supersedes):
            kind = "late_fact"
        elif whole:
            kind = _OF_A_WHOLE_COMMAND[whole] if event is whole else ""
        elif event is MembershipChanged and not is_run:
            kind = "judgement"
        else:
            kind = _OF_ONE_EVENT.get(event, "correction" if event.needs_reason or record.stamp.supersedes else "")
        if kind:
            found.setdefault(kind, []).append(record)
    return found or ({"correction": list(command[1:])} if ChangeProposed in types else {})


def _effect(facts: Facts, command: Sequence[Record], proposal: Proposal | None) -> _Effect:
    """On the days that were published when the command took effect, or would have."""
    notice = next((r.event for r in command if r.topic == NoticeIssued.topic), None)
    if isinstance(notice, NoticeIssued):
        moves = [(each.date, basis_points(each.old, each.new)) for each in (*notice.restated, *notice.accepted)]
    else:
        stream, first, last = facts.stream, command[0].version, command[-1].version
        sides = (proposal.before, proposal.after) if proposal else (Facts(stream, first - 1), Facts(stream, last))
        moves = [(each.date, each.bp) for each in published_days_compared(*sides).differences]
    sizes = [size for _, size in moves if size is not None]
    return _Effect(max(sizes, key=abs, default=None if moves else Decimal(0)), len({day for day, _ in moves}))
