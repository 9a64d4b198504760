"""Compares the levels that were stated, or known at an earlier version, with a recalculation from today's facts."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple, TypeVar

from ledger.events.statements import DifferenceAccepted
from ledger.rulebook.schema import CorrectionPolicy
from ledger.values import Date, trimmed
from projections.calculation import ENGINE
from projections.calculation.arithmetic import WORKING, half_up
from projections.calculation.errors import CalculationError
from projections.calculation.level_replay import LevelReplay
from projections.calculation.replay import Replay
from projections.facts.known import Facts
from projections.state_cache import StateCache, resume, resume_levels
from projections.table import Progress, reporting

BP_DECIMALS = 6
_LONGEST_CLOSURE = timedelta(days=200)

R = TypeVar("R", bound=LevelReplay)

Levels = Mapping[str, Decimal]
"""One day's levels by variant."""


def basis_points(before: Decimal | None, after: Decimal | None) -> Decimal | None:
    """(after / before - 1) x 10,000."""
    if not before or after is None:
        return None
    return half_up(WORKING.divide(WORKING.subtract(after, before).scaleb(4, WORKING), before), BP_DECIMALS)


class Difference(NamedTuple):
    """A level that differs, or exists on one side only. `before` is as of `version`, by `engine`."""

    date: Date
    variant: str
    before: Decimal | None
    after: Decimal | None
    version: int
    engine: str = ENGINE
    is_accepted: bool = False

    @property
    def bp(self) -> Decimal | None:
        return basis_points(self.before, self.after)


class Recalculation:
    """The days of a span that have a level. It ends early, with `error`, where the facts cannot be calculated."""

    def __init__(self, facts: Facts, state_cache: StateCache | None, progress: Progress | None = None) -> None:
        self.facts, self._state_cache, self._progress = facts, state_cache, progress
        self.error: CalculationError | None = None

    def closes(self, first: Date, last: Date) -> Iterator[LevelReplay]:
        return self._replayed(resume_levels, first, last)

    def baskets(self, first: Date, last: Date) -> Iterator[Replay]:
        """Like `closes`, for an index that holds shares."""
        return self._replayed(resume, first, last)

    def _replayed(self, start: Callable[[Facts, Date, StateCache | None], R], first: Date, last: Date) -> Iterator[R]:
        last = min(last, self.facts.last_day() or Date.min)
        if max(first, self.facts.base.base_date) > last:
            return
        try:
            replay = start(self.facts, first, self._state_cache)
            for day in reporting(replay.days(last), replay.day, last, self._progress):
                if day >= first:
                    yield replay
        except CalculationError as error:
            self.error = error

    def levels(self, first: Date, last: Date) -> dict[Date, Levels]:
        return {r.day: {each.variant: each.level for each in r.levels()} for r in self.closes(first, last)}


@dataclass
class Comparison:
    """The differences by date and variant, and the levels that the facts give."""

    facts: Facts
    differences: list[Difference] = field(default_factory=list)
    levels: dict[Date, Levels] = field(default_factory=dict)
    error: CalculationError | None = None

    def open(self) -> list[Difference]:
        """The differences that were not corrected forward."""
        return [each for each in self.differences if not each.is_accepted]

    def remark(self, difference: Difference) -> str | None:
        """A note on a difference, such as why one side has no level."""
        facts, day = self.facts, difference.date
        if difference.is_accepted:
            return "corrected forward"
        if difference.before is None:
            return "had no level"
        if difference.after is not None:
            return None if difference.engine == ENGINE else f"published by engine {difference.engine}"
        if not facts.calendar().is_session(day):
            return "no calculation day"
        if day > (facts.terminated_on or Date.max):
            return "after the termination"
        return "cannot be calculated" if self.error else "no closes"

    def _add(self, day: Date, before: Levels, version: int, engine: str, is_accepted: bool) -> None:
        after = self.levels.get(day, {})
        self.differences += [
            Difference(day, variant, before.get(variant), after.get(variant), version, engine, is_accepted)
            for variant in self.facts.base.variants
            if before.get(variant) != after.get(variant)
        ]


def against_statements(
    facts: Facts,
    first: Date = Date.min,
    last: Date = Date.max,
    state_cache: StateCache | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Compares the published days of a span, in one replay however many commands published them."""
    published = facts.published_through()
    if published is None or first > (last := min(last, published)):
        return Comparison(facts)
    recalculation = Recalculation(facts, state_cache, progress)
    comparison = Comparison(facts, [], recalculation.levels(first, last), recalculation.error)
    stated = dict(facts.statements.between(first, last))
    acceptances = dict(facts.timeline(DifferenceAccepted).between(first, last))
    for day in sorted(stated.keys() | comparison.levels.keys()):
        levels = comparison.levels.get(day, {})
        if day in stated:
            version, before, engine = stated[day].version, stated[day].event.levels, stated[day].event.engine
        else:
            version, before, engine = _passed_over_at(facts, day, published), {}, ENGINE
        if before != levels:
            is_accepted = any(v > version and event.levels == levels for v, event in acceptances.get(day, ()))
            comparison._add(day, before, version, engine, is_accepted)
    return comparison


def against_version(
    facts: Facts,
    version: int,
    first: Date = Date.min,
    last: Date = Date.max,
    state_cache: StateCache | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Compares the days that had a level at an earlier version. Only those that later events affect are replayed."""
    first = max(first, min(facts.first_day_moved(version, facts.version), day_after_the_last(facts)))
    known = Recalculation(Facts(facts.stream, version), state_cache, progress).levels(first, last)
    if not known:
        return Comparison(facts)
    recalculation = Recalculation(facts, state_cache, progress)
    comparison = Comparison(facts, [], recalculation.levels(first, max(known)), recalculation.error)
    for day in sorted(known.keys() | comparison.levels.keys()):
        comparison._add(day, known.get(day, {}), version, ENGINE, False)
    return comparison


def day_after_the_last(facts: Facts) -> Date:
    """The day after the last calculation day. From then on, whether a day has a level depends on later closes."""
    last = facts.last_day()
    return last + timedelta(days=1) if last else Date.min


def _passed_over_at(facts: Facts, day: Date, published: Date) -> int:
    """The version at which a run went past a day that it did not publish."""
    later = next((date for date, _ in facts.statements.between(day, day + _LONGEST_CLOSURE)), published)
    return facts.statements.recorded_on(later)[0].version


def policy_of(facts: Facts) -> CorrectionPolicy:
    """The correction policy of the latest edition. It governs what is done now, whenever the error was made."""
    return facts.rulebook(Date.max).corrections


def days_to_restate(facts: Facts, differences: Iterable[Difference]) -> set[Date]:
    """The days in the window on which a variant is off by the threshold or more, or has lost or gained its level.

    The window counts calendar days back from the last published day, so that the clock has no say.
    """
    policy, latest = policy_of(facts), facts.published_through() or Date.min
    return {
        each.date
        for each in differences
        if (policy.window_days is None or (latest - each.date).days <= policy.window_days)
        and (each.bp is None or abs(each.bp) >= (policy.threshold_bp or 0))
    }


def policy_text(policy: CorrectionPolicy) -> str:
    size = f" of {trimmed(policy.threshold_bp)} bp or more" if policy.threshold_bp else ""
    age = "" if policy.window_days is None else f" within {policy.window_days} days of the last published day"
    return f"every difference{size}{age} is restated"
