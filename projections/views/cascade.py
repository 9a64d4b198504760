"""Where the error behind a notice began, and what became of it in each index that depends on that one."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Literal, NamedTuple

from ledger.events.corrections import ChangeProposed, Premise, PublishedDaysMoved
from ledger.events.parent_index import ParentChangesTaken, ParentFactsTaken
from ledger.events.series import UnderlyingRecorded
from ledger.events.statements import NoticeIssued
from ledger.records import Record
from ledger.streams import Fact
from projections.corrections.comparison import against_statements, basis_points
from projections.corrections.descriptions import in_brief
from projections.corrections.watermarks import first_day_in_doubt
from projections.facts.known import Facts
from projections.family import Family
from projections.procedures.sources import Sources, dependencies
from projections.procedures.underlyings import needs_basket
from projections.state_cache import state_cache_of

Stage = Literal["restated", "corrected forward", "waiting", "not yet restated", "not yet taken", "not moved"]

_TAKING = (ParentChangesTaken.topic, ParentFactsTaken.topic, UnderlyingRecorded.topic)


class Origin(NamedTuple):
    """A command that corrected an index's own facts, and took them from no other."""

    code: str
    version: int
    actor: str
    reason: str | None
    summary: str


class Reception(NamedTuple):
    """`corrections` are the commands that brought the correction into an index, and `notices` name them."""

    code: str
    stage: Stage
    corrections: Sequence[int] = ()
    notices: Sequence[Fact[NoticeIssued]] = ()

    @property
    def days(self) -> int:
        return len({level.date for _, each in self.notices for level in (*each.restated, *each.accepted)})

    @property
    def largest_bp(self) -> Decimal | None:
        levels = (level for _, each in self.notices for level in (*each.restated, *each.accepted))
        return max(filter(None, (basis_points(each.old, each.new) for each in levels)), key=abs, default=None)


class Cascade:
    """`family` and `sources` are the ledger as it was known at one moment."""

    def __init__(self, family: Family, sources: Sources, code: str, notice: NoticeIssued) -> None:
        self._sources = sources
        found = dict.fromkeys(each for version in notice.corrections for each in self._roots(code, version))
        self.origins = [_origin(sources.facts(name), version) for name, version in found]
        starts = list(dict.fromkeys([*(each.code for each in self.origins), code]))
        self.receptions: dict[str, Reception] = {}
        for generation in family.generations(list(dict.fromkeys([*starts, *family.descendants(starts)]))):
            self.receptions |= {name.upper(): self._reception(sources.facts(name)) for name in generation}

    def _roots(self, code: str, command: int) -> list[tuple[str, int]]:
        facts, causes = self._sources.facts(code), list[tuple[str, int]]()
        for source in map(self._sources.facts, dependencies(facts)):
            if facts.base.parent_index:
                taken = (each.event for each in _command(facts, command) if each.topic == ParentChangesTaken.topic)
                versions = [v for each in taken if isinstance(each, ParentChangesTaken) for v in each.commands]
            else:
                followed = (n for n in _notices(source) if _taken_by(facts, source, [n.version]) == [command])
                versions = [version for _, notice in followed for version in notice.corrections]
            causes += [root for version in versions for root in self._roots(source.base.code, version)]
        return causes or [(facts.base.code, command)]

    def _reception(self, facts: Facts) -> Reception:
        code, is_due = facts.base.code, False
        corrections = [each.version for each in self.origins if each.code == code]
        for above in filter(None, (self.receptions.get(name.upper()) for name in dependencies(facts))):
            source = self._sources.facts(above.code)
            # A child takes its parent's facts, and a derived index its underlying's restated levels, or both.
            restated = [version for version, notice in above.notices if notice.restated]
            formula = facts.base.derived
            given = [
                *(above.corrections if not formula or needs_basket(formula) else ()),
                *(restated if formula else ()),
            ]
            taking = _taken_by(facts, source, given)
            corrections += [version for version in taking if version and _is_correction(facts, version)]
            is_due |= None in taking or (not given and above.stage in ("waiting", "not yet restated", "not yet taken"))
        corrections = sorted(set(corrections))
        notices = [each for each in _notices(facts) if not set(corrections).isdisjoint(each.event.corrections)]
        return Reception(code, _stage(facts, corrections, notices, is_due), corrections, notices)


def _stage(facts: Facts, corrections: Sequence[int], notices: Sequence[Fact[NoticeIssued]], is_due: bool) -> Stage:
    waiting = {version for version, _ in facts.standing.open_proposals}
    if not waiting.isdisjoint([*corrections, *(facts.standing.proposal_of(version) for version, _ in notices)]):
        return "waiting"
    if is_due:
        return "not yet taken"
    if notices:
        return "restated" if any(notice.restated for _, notice in notices) else "corrected forward"
    if not corrections:
        return "not moved"
    comparison = against_statements(facts, first_day_in_doubt(facts), state_cache=state_cache_of(facts))
    return "not yet restated" if comparison.error or comparison.open() else "not moved"


def _taken_by(facts: Facts, source: Facts, versions: Iterable[int]) -> list[int | None]:
    """For each event of a source, the first command of its dependant that counted it, if there is one yet."""
    commands = list(_intakes(facts, source.base.code))

    def first_to_count(version: int) -> int | None:
        proposal = source.stream.record(version).stamp.command
        effective = source.standing.effective_version(source.stream.record(version).stamp.command_end)
        for command, read_at in commands:
            if effective and effective <= read_at:
                return command
            event = facts.stream.record(command).event if version <= read_at else None
            if (
                isinstance(event, ChangeProposed)
                and Premise(index=source.base.code, proposal=proposal) in event.premises
            ):
                return command
        return None

    return [first_to_count(version) for version in versions]


def _intakes(facts: Facts, source: str) -> Iterator[tuple[int, int]]:
    """Each command that took from a source and was not turned down, with the version that it read there."""
    stamps = (each.stamp for each in facts.stream.containing(b"", facts.recorded_version, _TAKING))
    taken = ((e.command, e.source.version or 0) for e in stamps if e.source and e.source.name == source)
    return (each for each, _ in groupby(taken) if not facts.standing.is_voided(each[0]))


def _is_correction(facts: Facts, command: int) -> bool:
    """Otherwise the index had not yet taken the wrong value, and got the right one with its next days."""
    marks = (ParentChangesTaken.topic, PublishedDaysMoved.topic)
    return any(each.stamp.supersedes or each.topic in marks for each in _command(facts, command))


def _command(facts: Facts, version: int) -> list[Record]:
    return list(facts.stream.records(version, facts.stream.record(version).stamp.command_end))


def _notices(facts: Facts) -> list[Fact[NoticeIssued]]:
    """Those that stand, and those that wait."""
    standing = facts.standing
    return [e for e in facts.recorded(NoticeIssued) if not standing.is_voided(standing.proposal_of(e.version) or 0)]


def _origin(facts: Facts, version: int) -> Origin:
    records = _command(facts, version)
    stamp, corrected = records[0].stamp, [each for each in records if each.stamp.supersedes]
    return Origin(facts.base.code, version, stamp.actor, stamp.reason, in_brief(facts.stream, corrected or records))
