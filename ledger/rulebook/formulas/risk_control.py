"""Indices that aim at a volatility."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ledger.rulebook.formulas.base import DayResult, DerivedFormula, FormulaDay
from ledger.rulebook.formulas.funding import Funding, geared
from ledger.values import Number, Value

_DAYS_A_YEAR = 252

Returns = Annotated[int, Field(ge=1, le=2520, strict=True)]


class VolatilityTarget(Value):
    target: Annotated[Number, Field(gt=0, lt=1)]
    max_exposure: Annotated[Number, Field(gt=0, le=20)] = Decimal(1)
    windows: tuple[Returns, ...] = ()
    decays: tuple[Annotated[Number, Field(gt=0, lt=1)], ...] = ()
    warm_up: Returns = 252
    lag: Annotated[int, Field(ge=0, le=250, strict=True)] = 2


class RiskControlFormula(DerivedFormula):
    """L(t) = L(s) x (1 + K r + funding), with K = min(max_exposure, target / volatility).

    The volatility is the square root of 252 x the largest variance, as of `lag` calculation days before s. A window's
    variance is the mean of its squared returns. A decay k gives k x the variance before + (1 - k) x the square.
    """

    name, needs, counts_points = "risk_control", ("history",), False

    risk_control: VolatilityTarget
    funding: Funding | None = None

    def step(self, day: FormulaDay) -> DayResult:
        rule = self.risk_control
        as_of = day.calendar.offset(day.s, -rule.lag)
        # An edition that changes a decay, the lag or the warm-up finds no variance kept, and warms up again.
        decays = {f"variance {k.normalize():f} {rule.lag} {rule.warm_up}": k for k in rule.decays}
        is_cold = not decays.keys() <= day.memory.keys()
        squares = day.squared_returns(as_of, max(1, *rule.windows, rule.warm_up if is_cold else 1))
        kept = {}
        for key, decay in decays.items():
            variance, *later = (day.memory[key], squares[-1]) if key in day.memory else squares[-rule.warm_up :]
            for square in later:
                variance = decay * variance + (1 - decay) * square
            kept[key] = variance
        means = (sum(squares[-count:], Decimal(0)) / count for count in rule.windows)
        volatility = (_DAYS_A_YEAR * max([*kept.values(), *means])).sqrt()
        exposure = min(rule.max_exposure, rule.target / volatility) if volatility else rule.max_exposure
        plain, gearing, *interest = geared(day, self.underlying_return(day), exposure, self.funding)
        gearing = gearing._replace(
            arithmetic=gearing.arithmetic + "; K = min({}, {} / {}), by the volatility as of {}",
            numbers=(*gearing.numbers, rule.max_exposure, rule.target, volatility, as_of),
        )
        return DayResult.summed(day, exposure, plain, gearing, *interest, memory=kept)

    def table_problems(self) -> Iterator[str]:
        yield from super().table_problems()
        if not (self.risk_control.windows or self.risk_control.decays):
            yield "risk_control measures no volatility. Give windows, such as [20, 40], or decays, such as [0.94]."
