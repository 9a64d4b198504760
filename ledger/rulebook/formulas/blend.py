"""Several underlyings at fixed weights."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from ledger.rulebook.formulas.base import Component, DayResult, DerivedFormula, FormulaDay, Underlying
from ledger.values import Date, Number, Value

_MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}


class WeightedUnderlying(Underlying):
    weight: Number


class Reweighting(Value):
    rebalance: Literal["daily", "monthly", "quarterly", "yearly"]

    def period(self, day: Date) -> int:
        if self.rebalance == "daily":
            return day.toordinal()
        return (day.year * 12 + day.month - 1) // _MONTHS[self.rebalance]


class BlendFormula(DerivedFormula):
    """L(t) = L(R) x the sum of weight x X(t) / X(R). R is the last calculation day of the period before."""

    name, needs, counts_points = "blend", (), False

    underlying: Annotated[tuple[WeightedUnderlying, ...], Field(min_length=1)]
    blend: Reweighting

    def step(self, day: FormulaDay) -> DayResult:
        is_reweighted = not day.memory or self.blend.period(day.s) != self.blend.period(day.t)
        memory, terms, opening, closing = {}, [], [], []
        for number, each in enumerate(self.underlying):
            now, before, key = day.x(day.t, number), day.x(day.s, number), f"units {number}"
            units = memory[key] = day.level * each.weight / before if is_reweighted else day.memory[key]
            arithmetic = "L(R) x weight / X(R) x (X(t) - X(s)) = {} x ({} - {})"
            terms.append(Component("return", units * (now - before), arithmetic, (units, now, before), each.name))
            opening.append(units * before / day.level)
            closing.append(units * now)
        level = sum(closing, Decimal(0))
        return DayResult(level, tuple(terms), tuple(opening), tuple(level and each / level for each in closing), memory)

    def table_problems(self) -> Iterator[str]:
        if (total := sum(each.weight for each in self.underlying)) != 1:
            yield f"the weights of the underlyings sum to {total:f}. Make them sum to 1."
