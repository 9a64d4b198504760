"""Comparing what an index recorded from another with that index's own events."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest

from ledger.errors import LedgerError, Refused
from ledger.events.compositions import MembershipChanged
from ledger.events.corrections import ChangeProposed
from ledger.events.parent_index import ParentChangesTaken, ParentFactsTaken, ParentMembersRecorded
from ledger.events.series import UnderlyingRecorded
from ledger.records import Entry, Record, Source
from ledger.streams import Stream
from projections.audit.defects import Defect, Verification
from projections.calculation import ENGINE
from projections.calculation.basket import State
from projections.facts.known import Facts
from projections.procedures.premises import as_if_approved
from projections.procedures.sources import OF_ANOTHER_INDEX, Sources, dependencies
from projections.state_cache import MemoryStateCache


def check_sources(result: Verification, own: Stream, stream_of: Callable[[str], Stream] | None) -> None:
    """Adds a finding for each event that its source did not give. A source that is not at hand is only noted."""
    taken: defaultdict[tuple[int, Source], list[Record]] = defaultdict(list)
    is_child = bool(Facts(own, 1).base.parent_index)
    for record in own.records():
        if (source := record.stamp.source) and source.version is not None:
            # A child's command is compared whole, since only a part of it may have been approved at its source.
            whole = source.model_copy(update={"approved": None}) if is_child else source
            taken[record.stamp.command, whole].append(record)
        elif isinstance(record.event, OF_ANOTHER_INDEX):
            result.add([Defect("source", record.version, f"Version {record.version} names no index as its source.")])
    streams: dict[str, Stream | None] = {}
    states: defaultdict[str, MemoryStateCache] = defaultdict(MemoryStateCache)
    for (command, source), group in taken.items():
        if source.name not in streams:
            try:
                streams[source.name] = stream_of(source.name) if stream_of else None
            except Refused:
                streams[source.name] = None
        if stream_of and (stream := streams[source.name]):
            try:
                before, cache = Facts(own, command - 1), states[source.name]
                problems = list(_problems(before, source, stream, group, cache, Sources(stream_of)))
            except LedgerError as error:
                problems = [(group[0].version, f"cannot be compared with {source.name}. " + error.message)]
            result.add(Defect("source", version, f"Version {version} " + problem) for version, problem in problems)
        elif any(each.stamp.source and each.stamp.source.approved for each in group):
            result.warnings.append(
                f"For review in {result.code}: version {command} took effect because it claims an approval in "
                f"{source.name}. Restore and verify both indices in one ledger to check that claim."
            )
    result.notes += [
        f"What {result.code} took from {name} was not compared with its source, which is not at hand."
        for name, stream in streams.items()
        if stream is None
    ]


def _problems(
    before: Facts, source: Source, stream: Stream, records: Sequence[Record], states: MemoryStateCache, sources: Sources
) -> Iterator[tuple[int, str]]:
    """`before` are the dependant's facts as they were before the command that recorded these events."""
    from projections.procedures.underlyings import is_approved, underlying_days

    first, name, version = records[0].version, source.name, source.version or 0
    if name.upper() not in map(str.upper, dependencies(before)):
        yield first, f"comes from {name}, on which the rulebook does not depend."
        return
    if not 0 < version <= stream.head() or stream.record(version).stamp.hash != source.sha256:
        yield first, f"comes from version {version} of {name}, with a hash that {name} does not have at that version."
        return
    proposal = before.stream.record(records[0].stamp.command).event
    assumed = proposal.premises if isinstance(proposal, ChangeProposed) else ()
    premises = [each.proposal for each in assumed if each.index == name]
    if premises and records[0].stamp.command in Facts.at(before.stream).standing.approvals:
        for premise in sorted(set(premises) - Facts.at(stream).standing.approvals.keys()):
            yield first, f"took effect, but rests on the proposal at version {premise} of {name}, which never did."
    facts, days, kept = (
        as_if_approved(Facts(stream, version), premises),
        [record.event.date for record in records],
        list[State](),
    )
    if before.base.parent_index:
        own = as_if_approved(before, (each.proposal for each in assumed if each.index == before.base.code))
        yield from _of_a_child(own, facts, records, states, sources)
        return
    given = {
        day.event.date: day.event for day in underlying_days(before.base, facts, min(days), max(days), states, kept)
    }
    states.save(version, kept)
    for record in records:
        event, due = record.event, given.get(record.event.date)
        if isinstance(event, UnderlyingRecorded) and due and event.engine not in (None, ENGINE):
            # Another engine may have worked the points and weights out otherwise.
            due = event.model_copy(update={"levels": due.levels, "currency": due.currency})
        if event != due:
            found = due.summary() if due else "nothing"
            yield record.version, f"recorded {event.summary()} for {event.date}, but version {version} gives {found}."
    if source.approved and not is_approved(before, facts, max(days), sources):
        yield first, f"passed as approved in {name}, but no second actor approved all of that change there."


def _of_a_child(
    before: Facts, parent: Facts, records: Sequence[Record], states: MemoryStateCache, sources: Sources
) -> Iterator[tuple[int, str]]:
    """Takes the parent's facts again, so that one which was left out is found as well as one which was altered."""
    from projections.procedures.parent_index import take_parent

    kept: list[State] = []
    intake, name = take_parent(before, parent, sources, states, kept), parent.base.code
    if not parent.unrecorded:
        states.save(parent.version, kept)
    due = list(intake.corrections or intake.delivery)
    found = [(each.version, Entry(each.event, each.stamp.source, each.stamp.supersedes)) for each in records]
    if any(isinstance(e.event, ParentFactsTaken | ParentChangesTaken) and e.event.engine != ENGINE for _, e in found):
        # Another engine may have worked the members and their weights out otherwise.
        worked_out = (ParentFactsTaken, ParentChangesTaken, ParentMembersRecorded, MembershipChanged)
        due = [each for each in due if not isinstance(each.event, worked_out)]
        found = [each for each in found if not isinstance(each[1].event, worked_out)]
    for recorded, given in zip_longest(found, due):
        version, own = recorded or (records[-1].version, None)
        if own and given and own.event == given.event and own.source != given.source:
            yield version, f"does not say rightly whether a second actor approved it in {name}."
        elif own != given:
            yield version, f"has {_told(own)}, but version {parent.recorded_version} of {name} gives {_told(given)}."
        if own != given:
            return


def _told(entry: Entry | None) -> str:
    return f"{entry.event.topic} for {entry.event.date} ({entry.event.summary()})" if entry else "nothing more"
