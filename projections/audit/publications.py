"""Comparing each publication, and each cached state, with a replay of what was known at its version.

The versions are walked in order, and a day is calculated again only once a later event has moved it. A year of
daily publications therefore costs one replay of that year, and not one for each day.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.advice import Call
from ledger.events.base import counted
from ledger.events.corrections import ChangeApproved, ChangeProposed
from ledger.events.statements import DifferenceAccepted, LevelsStated, LevelsWithdrawn
from ledger.records import Record
from ledger.streams import Fact, Stream
from ledger.values import Date
from projections.audit.defects import Defect
from projections.calculation import ENGINE
from projections.calculation.basket import State
from projections.calculation.level_replay import LevelReplay
from projections.calculation.replay import Level, Replay
from projections.corrections.comparison import day_after_the_last
from projections.facts.known import Facts
from projections.state_cache import Key, MemoryStateCache, keeping, resume_levels
from projections.table import Progress

StateCheck = Callable[[Key, State | None], None]
"""Is called with the state of a day at a version, or None where the facts give none."""


def statements_by_version(records: Iterable[Record]) -> dict[int, list[Fact[LevelsStated]]]:
    """The publications and restatements, by the version at which their command ended."""
    found = defaultdict(list)
    for record in records:
        if isinstance(record.event, LevelsStated):
            found[record.stamp.command_end].append(Fact(record.version, record.event))
    return dict(found)


def check_levels(
    stream: Stream,
    statements: dict[int, list[Fact[LevelsStated]]],
    cached: Collection[Key] = (),
    check_state: StateCheck = lambda key, state: None,
    progress: Progress | None = None,
    *,
    warn: Callable[[str], None],
    ends_afresh: bool = True,
) -> Iterator[Defect]:
    """`check_state` is called once for each `cached` key.

    With `ends_afresh` the last statements are replayed from the base date, which puts the rule by which states
    are reused to the test as well.
    """
    cached_days = defaultdict(set)
    for day, version in cached:
        cached_days[version].add(day)
    versions, latest = sorted({*statements, *cached_days}), max(statements, default=0)
    today, walk = Facts(stream, stream.head()), _Walk(check_state)
    of_other_engines: list[_Dispute] = []
    for done, version in enumerate(versions):
        if progress:
            progress("Replaying", done / len(versions))
        if ends_afresh and version == latest:
            walk = _Walk(check_state)
        stated, facts = statements.get(version, []), Facts(stream, version)
        days = {event.date for _, event in stated}
        approvals = _approvals_assumed(facts) if stated else []
        failure = walk.through(facts, set() if approvals else days, cached_days[version])
        levels = walk.levels
        if approvals:
            trial = _Walk(check_state, MemoryStateCache(behind=walk.states))
            failure, levels = trial.through(facts.with_events(approvals), days, set()), trial.levels
        for number, event in stated:
            difference = _difference(event, levels.get(event.date), failure)
            if difference and event.engine == ENGINE:
                yield Defect("level", number, f"Version {number} {_said(event)} {difference}")
            elif difference and _is_unsettled(today, number, event.date):
                is_right = _has_levels(event, levels.get(event.date))
                of_other_engines.append(
                    _Dispute(number, event, f"Version {number} {_said(event)} {difference}", is_right)
                )
    if of_other_engines:
        yield from _engine_defects(today, of_other_engines, walk.states, warn)


class _Dispute(NamedTuple):
    """A statement that this engine does not reproduce. If its levels were right, only a divisor differs."""

    version: int
    statement: LevelsStated
    problem: str
    levels_were_right: bool


def _engine_defects(
    today: Facts, disputes: Sequence[_Dispute], states: MemoryStateCache, warn: Callable[[str], None]
) -> Iterator[Defect]:
    """Only a level that is still wrong can be restated, so any other difference would stay a finding for ever."""
    walk, harmless = _Walk(lambda key, state: None, MemoryStateCache(behind=states)), []
    walk.through(today, {each.statement.date for each in disputes if not each.levels_were_right}, set())
    for version, statement, problem, levels_were_right in disputes:
        if levels_were_right or _has_levels(statement, walk.levels.get(statement.date)):
            harmless.append(problem)
        else:
            cause = f" Engine {statement.engine} calculated it, and this is engine {ENGINE}. See "
            yield Defect("engine", version, problem + cause + Call("impact") + "; " + Call("restate") + " clears this.")
    if harmless:
        warn(
            f"A replay differs from {counted(len(harmless), 'publication')} of another release, with no level to "
            f"restate: only a divisor differs, or later facts have made the level right. {harmless[0]}"
        )


def _has_levels(statement: LevelsStated, replayed: list[Level] | None) -> bool:
    return replayed is not None and statement.levels == {each.variant: each.level for each in replayed}


class _Walk:
    """The levels and some states of the latest version visited."""

    def __init__(self, check_state: StateCheck, states: MemoryStateCache | None = None) -> None:
        self.levels: dict[Date, list[Level]] = {}
        self.states = states or MemoryStateCache()
        self._check_state, self._version = check_state, 0
        self._ended: LevelReplay | None = None
        self._last = Date.min
        """The latest day that has levels."""

    def through(self, facts: Facts, level_days: set[Date], state_days: set[Date]) -> str | None:
        """Moves on to a later version and calculates these days. Gives the reason if it could not."""
        unseen, failure = set(state_days), None
        try:
            self._forget_moved(facts)
            self._check_kept(facts, unseen)
            if days := {day for day in level_days if day not in self.levels} | unseen:
                self._replay(facts, min(days), max(days), unseen)
        except MemoryError:
            raise
        except Exception as error:  # Forged events with good hashes can contain anything, and must end as a finding.
            failure = str(error) or type(error).__name__
        for day in sorted(unseen):
            self._check_state((day, facts.version), None)
        return failure

    def _forget_moved(self, facts: Facts) -> None:
        if self.levels:
            moved = min(facts.first_day_moved(self._version, facts.version), day_after_the_last(facts))
            if moved <= self._last:
                self.levels = {day: levels for day, levels in self.levels.items() if day < moved}
                self._last = max(self.levels, default=Date.min)
        self._version = facts.version

    def _check_kept(self, facts: Facts, unseen: set[Date]) -> None:
        """The cache and this walk keep the same days, so most cached states of a later version need no replay."""
        for day in sorted(unseen & self.levels.keys() & {day for day, _ in self.states.keys()}):  # noqa: SIM118
            if (state := self.states.latest(facts, day)) and state.day == day:
                unseen.remove(day)
                self._check_state((day, facts.version), state)

    def _replay(self, facts: Facts, first: Date, last: Date, unseen: set[Date]) -> None:
        replay = resume_levels(facts, first, self.states)
        earlier, self._ended = self._ended, None
        if isinstance(replay, Replay) and isinstance(earlier, Replay):
            replay.take_over(earlier)
        kept: list[State] = []
        try:
            # No level exists beyond the closes, and a forged date must not send the replay into the far future.
            for day in keeping(replay, min(last, facts.last_day() or Date.min), kept):
                self.levels[day], self._last = replay.levels(), max(self._last, day)
                if day in unseen:
                    unseen.remove(day)
                    self._check_state((day, facts.version), replay.state)
            self._ended = replay
        finally:
            self.states.save(facts.version, kept)


def _approvals_assumed(facts: Facts) -> list[ChangeApproved]:
    """A proposal states the levels that follow if its premises are approved, and itself where it contains facts."""
    stream, version = facts.stream, facts.version
    first = stream.record(stream.record(version).stamp.command)
    if not isinstance(first.event, ChangeProposed):
        return []
    assumed = [each.proposal for each in first.event.premises if each.index.upper() == stream.code.upper()]
    if any(record.event.moves_levels for record in stream.records(first.version, version)):
        assumed.append(first.version)
    return [ChangeApproved(date=e.date, proposal=v) for v, e in facts.standing.open_proposals if v in assumed]


def _is_unsettled(today: Facts, version: int, day: Date) -> bool:
    """Whether a statement still stands: it was neither restated nor, with a notice, corrected forward."""
    stands, accepted = today.statements.on(day), today.timeline(DifferenceAccepted).on(day) or []
    return stands is not None and stands.version == version and all(each.version < version for each in accepted)


def _said(statement: LevelsStated) -> str:
    verb = "stated" if isinstance(statement, LevelsWithdrawn) else statement.topic.removeprefix("levels_")
    return f"{verb} for {statement.date}"


def _difference(statement: LevelsStated, replayed: list[Level] | None, failure: str | None) -> str | None:
    if replayed is None:
        if isinstance(statement, LevelsWithdrawn) and not (statement.levels or failure):
            return None
        return f"a level that the facts then known do not give{f': {failure}' if failure else ''}".rstrip(".") + "."
    levels: dict[str, Decimal] = {each.variant: each.level for each in replayed}
    divisors: dict[str, Decimal] = {each.variant: each.divisor for each in replayed if each.divisor is not None}
    for what, stated, due in (("level", statement.levels, levels), ("divisor", statement.divisors, divisors)):
        for variant in due | stated if stated != due else ():
            if stated.get(variant) != due.get(variant):
                said, found = (f"{side[variant]:f}" if variant in side else "none" for side in (stated, due))
                return f"the {variant} {what} {said}, but a replay of what was then known gives {found}."
    return None
