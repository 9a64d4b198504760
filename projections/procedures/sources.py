"""The other indices of a ledger, as an index that depends on them sees them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ledger.events.corrections import ChangeApproved, PublishedDaysMoved
from ledger.events.parent_index import ParentChangesTaken, ParentFactsTaken, ParentMembersRecorded
from ledger.events.reference import CalendarRecorded
from ledger.events.series import UnderlyingRecorded
from ledger.events.statements import LevelsRestated, LevelsWithdrawn
from ledger.events.waivers import FindingWaived
from ledger.index import actors_of
from ledger.records import Entry, Source, Stamp
from ledger.streams import KnownAt, Stream
from ledger.values import Date
from projections.corrections.causes import effective_date, first_level_reached
from projections.facts.known import Facts

RESTATING = (LevelsRestated.topic, LevelsWithdrawn.topic)
OF_ANOTHER_INDEX = (UnderlyingRecorded, ParentFactsTaken, ParentChangesTaken, ParentMembersRecorded)
"""The events that only another index can be the source of."""


class Intake(NamedTuple):
    """What an index has yet to record from its sources. The `corrections` change days that it recorded before.

    An underlying's `additions` are recorded with the levels that they give. A parent's `delivery` is a command of its
    own, as an import would be.
    """

    corrections: list[Entry]
    reasons: list[str]
    additions: list[Entry]
    delivery: Sequence[Entry] = ()


class Sources:
    """Each index is read at one version, however often it is asked for.

    `tried` stands in for the recorded facts of some indices, and may contain unrecorded events.
    """

    def __init__(
        self, stream_of: Callable[[str], Stream], tried: Mapping[str, Facts] | None = None, known_at: KnownAt = None
    ) -> None:
        self._stream_of, self._known_at = stream_of, known_at
        self._known = {code.upper(): facts for code, facts in (tried or {}).items()}

    def facts(self, code: str) -> Facts:
        """It refuses a code that the ledger does not have."""
        if code.upper() not in self._known:
            self._known[code.upper()] = Facts.at(self._stream_of(code), self._known_at)
        return self._known[code.upper()]


def dependencies(facts: Facts) -> list[str]:
    """The codes of the indices that any edition takes facts from."""
    return list(dict.fromkeys(code for _, _, rulebook in facts.editions for code in rulebook.depends_on()))


def source_of(facts: Facts, *, approved: bool = False) -> Source:
    """Names an index, its last recorded version, and the hash that stands for every event up to that."""
    version = facts.recorded_version
    digest = facts.stream.record(version).stamp.hash
    return Source(name=facts.base.code, sha256=digest, version=version, approved=approved or None)


def source_version(facts: Facts, version: int) -> int:
    """The version of its source that an event was taken at."""
    source = facts.stream.record(version).stamp.source
    return (source and source.version) or 0


def is_approved_command(source: Facts, version: int, dependant: Facts, sources: Sources) -> bool:
    """Whether the command with this version is an approval, was approved, or repeats what was approved further up."""
    stream, record = source.stream, source.stream.record(version)
    if approved_at := source.standing.approvals.get(record.stamp.command):
        return approved_at <= source.recorded_version and is_approved_command(source, approved_at, dependant, sources)
    if record.topic == ChangeApproved.topic and isinstance(approval := record.event, ChangeApproved):
        return _are_two_of(dependant, *_last_stamps(stream, approval.proposal, version))
    is_waiver = record.topic == FindingWaived.topic
    records = [record] if is_waiver else list(stream.records(record.stamp.command, record.stamp.command_end))
    taken = [each for each in records if each.topic not in (CalendarRecorded.topic, PublishedDaysMoved.topic)]
    if not taken or not all(each.stamp.source and each.stamp.source.approved for each in taken):
        return False
    if not actors_of(dependant.stream, dependant.recorded_version).active:
        return True
    followed, parent = taken[-1].event, source.base.parent_index
    if not (parent and isinstance(followed, ParentChangesTaken)):
        return False
    return all(is_approved_command(sources.facts(parent), each, dependant, sources) for each in followed.commands)


def is_approved_at(
    source: Facts, after: int, last: Date, dependant: Facts, sources: Sources, *, with_facts: bool
) -> bool:
    """Whether a second actor approved all that has changed the source's days through `last` since a version.

    That is its restatements and, `with_facts`, any event that can move a level. Where the dependant has registered
    actors, two of them must have signed each proposal and its approval.
    """
    approved: set[int] = set()
    for record in source.stream.records(after + 1, source.recorded_version):
        is_restating = record.topic in (*RESTATING, ChangeApproved.topic) and effective_date(record) <= last
        is_moving = with_facts and (first_level_reached(source, record) or Date.max) <= last
        if not (is_restating or is_moving) or source.standing.effective_version(record.version) != record.version:
            continue
        if record.stamp.command not in approved and not is_approved_command(source, record.version, dependant, sources):
            return False
        approved.add(record.stamp.command)
    return bool(approved) and not source.unrecorded


def _last_stamps(stream: Stream, *versions: int) -> Iterator[Stamp]:
    return (stream.record(stream.record(version).stamp.command_end).stamp for version in versions)


def _are_two_of(dependant: Facts, proposed: Stamp, approved: Stamp) -> bool:
    """A name proves nothing to an index whose own actors must sign, so it looks at the keys."""
    actors = actors_of(dependant.stream, dependant.recorded_version)
    keys = [stamp.signature.key if stamp.signature else "" for stamp in (proposed, approved)]
    proposer, approver = (actors.owners[key] if actors.credential(key) else None for key in keys)
    return not actors.active or (approver in actors.having("approver") and proposer not in (None, approver))
