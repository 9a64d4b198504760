"""Comparing what an index recorded from another with that index's own events."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from ledger.errors import LedgerError, Refused
from ledger.events.corrections import ChangeProposed
from ledger.events.series import UnderlyingRecorded
from ledger.records import Record, Source
from ledger.streams import Stream
from projections.audit.defects import Defect, Verification
from projections.calculation import ENGINE
from projections.calculation.basket import State
from projections.facts.known import Facts
from projections.procedures.premises import as_if_approved
from projections.procedures.sources import dependencies
from projections.state_cache import MemoryStateCache


def check_sources(result: Verification, own: Stream, stream_of: Callable[[str], Stream] | None) -> None:
    """Adds a finding for each event that its source did not give. A source that is not at hand is only noted."""
    taken: defaultdict[tuple[int, Source], list[Record]] = defaultdict(list)
    for record in own.records():
        if (source := record.stamp.source) and source.version is not None:
            taken[record.stamp.command, source].append(record)
        elif isinstance(record.event, UnderlyingRecorded):
            result.add([Defect("source", record.version, f"Version {record.version} names no index as its source.")])
    streams: dict[str, Stream | None] = {}
    states: defaultdict[str, MemoryStateCache] = defaultdict(MemoryStateCache)
    for (command, source), group in taken.items():
        if source.name not in streams:
            try:
                streams[source.name] = stream_of(source.name) if stream_of else None
            except Refused:
                streams[source.name] = None
        if stream := streams[source.name]:
            try:
                problems = list(_problems(Facts(own, command - 1), source, stream, group, states[source.name]))
            except LedgerError as error:
                problems = [(group[0].version, f"cannot be compared with {source.name}. " + error.message)]
            result.add(Defect("source", version, f"Version {version} " + problem) for version, problem in problems)
        elif source.approved:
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
    before: Facts, source: Source, stream: Stream, records: Sequence[Record], states: MemoryStateCache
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
    premises = (
        [each.proposal for each in proposal.premises if each.index == name]
        if isinstance(proposal, ChangeProposed)
        else []
    )
    if premises and records[0].stamp.command in Facts.at(before.stream).standing.approvals:
        for premise in sorted(set(premises) - Facts.at(stream).standing.approvals.keys()):
            yield first, f"took effect, but rests on the proposal at version {premise} of {name}, which never did."
    facts, days, kept = (
        as_if_approved(Facts(stream, version), premises),
        [record.event.date for record in records],
        list[State](),
    )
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
    if source.approved and not is_approved(before, facts, max(days)):
        yield first, f"passed as approved in {name}, but no second actor approved all of that change there."
