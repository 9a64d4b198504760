"""The replay of a derived index, which applies its formula from one calculation day to the next."""

from collections.abc import Iterator
from typing import NamedTuple, Self

from ledger.events.series import ForwardsRecorded, InterestRecorded, SeriesRecorded, UnderlyingRecorded
from ledger.rulebook.formulas.base import UNDERLYING, DayResult, DerivedFormula
from ledger.values import Date
from projections.calculation.arithmetic import ZERO, brief, half_up
from projections.calculation.basket import DerivedClose, State
from projections.calculation.derived.inputs import Inputs, Lookup
from projections.calculation.errors import CalculationError
from projections.calculation.fx import Rates
from projections.calculation.replay import Level, calculating
from projections.facts.known import Facts


class Working(NamedTuple):
    """How one variant came to its level: the formula's result, and what it read. The base date has no result."""

    result: DayResult | None
    lookups: tuple[Lookup, ...]


class DerivedReplay:
    """A derived index at the close of one day. `workings` are that day's, unless it came from a cached state."""

    def __init__(self, facts: Facts, state: State | None = None) -> None:
        self.facts, base, rates = facts, facts.base, Rates(facts)
        self.inputs = {variant: Inputs(facts, self.formula(Date.min), rates, variant) for variant in base.variants}
        self.workings: dict[str, Working] = {}
        self.state = state or self._start()

    @property
    def day(self) -> Date:
        return self.state.day

    def formula(self, day: Date) -> DerivedFormula:
        formula = self.facts.rulebook(day).derived
        assert formula is not None
        return formula

    def next_day(self) -> Date:
        return self.facts.calendar().offset(self.day, 1)

    def load(self, last: Date) -> None:
        """Reads the facts up to a day in one go."""
        for kind in (SeriesRecorded, UnderlyingRecorded, InterestRecorded, ForwardsRecorded):
            self.facts.timeline(kind).load(self.day, last)
        self.facts.rates.load(self.day, last)

    def days(self, last: Date) -> Iterator[Date]:
        """The present day, and then each one that it advances to, through `last`."""
        self.load(last)
        if self.day <= last:
            yield self.day
        while self.next_day() <= last:
            self.advance()
            yield self.day

    def advance_to(self, last: Date) -> Self:
        for _ in self.days(last):
            pass
        return self

    def advance(self) -> None:
        day, closes, workings = self.next_day(), {}, {}
        formula, decimals = self.formula(day), self.facts.rulebook(day).rounding.level
        for variant, inputs in self.inputs.items():
            result = self.next_result(variant)
            published = half_up(result.level, decimals)
            if published <= 0 and not formula.counts_points:
                raise CalculationError(
                    f"the {variant} level would be {brief(result.level)}, and must stay above zero. "
                    "Check the underlying's levels. If they are right, the index must be terminated.",
                    day,
                )
            closes[variant] = DerivedClose(published if formula.chain else result.level, dict(result.memory))
            workings[variant] = Working(result, tuple(inputs.lookups))
        self.state, self.workings = State(day, {}, derived=closes), workings

    def next_result(self, variant: str) -> DayResult:
        """The formula's result for the next calculation day. This replay stays where it is."""
        inputs, day = self.inputs[variant], self.next_day()
        inputs.s, inputs.t, inputs.lookups = self.day, day, {}
        inputs.level, inputs.memory = self.state.derived[variant]
        with calculating(day):
            return self.formula(inputs.look_ahead(day)).step(inputs)

    def levels(self) -> list[Level]:
        decimals = self.facts.rulebook(self.day).rounding.level
        # A tiny negative count of points is published as 0.00, and not as -0.00.
        return [
            Level(self.day, variant, half_up(close.level, decimals) or half_up(ZERO, decimals), None)
            for variant, close in self.state.derived.items()
        ]

    def missing_levels(self) -> list[str]:
        """The underlyings that have no level of this day."""
        lookups = (each for working in self.workings.values() for each in working.lookups if each.kind == "level")
        return sorted({each.name for each in lookups if each.dated < each.asked == self.day})

    def _start(self) -> State:
        base, formula = self.facts.base, self.formula(Date.min)
        level = half_up(base.base_level or ZERO, base.rounding.level if formula.chain else None)
        with calculating(base.base_date):
            for variant, inputs in self.inputs.items():
                quotes = [inputs.quoted(base.base_date, number) for number in range(len(formula.underlying))]
                if base.calendar == UNDERLYING and quotes[0].is_carried:
                    raise CalculationError(
                        f"{formula.underlying[0].name} has no level on the base date, which is therefore no "
                        "calculation day. Import that level, or create the index with another base date."
                    )
                self.workings[variant] = Working(None, tuple(inputs.lookups))
        return State(base.base_date, {}, derived={variant: DerivedClose(level, {}) for variant in base.variants})
