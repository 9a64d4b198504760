"""The underlying less a fixed yearly amount."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ledger.rulebook.formulas.base import Component, DayCount, DayResult, DerivedFormula, FormulaDay
from ledger.values import Number, Value


class Deduction(Value):
    percent: Annotated[Number, Field(ge=0, lt=100)] | None = None
    points: Annotated[Number, Field(ge=0)] | None = None
    day_count: DayCount = 360


class DecrementFormula(DerivedFormula):
    """L(t) = L(s) x (1 + r) - yearly x d / day count, where the yearly amount is `percent` of L(s), or `points`."""

    name, needs, counts_points = "decrement", (), False

    decrement: Deduction

    def step(self, day: FormulaDay) -> DayResult:
        rule, days = self.decrement, (day.t - day.s).days
        yearly = rule.points if rule.points is not None else day.level * (rule.percent or Decimal(0)) / 100
        arithmetic = "- yearly x d / day count = - {} x {} / {}"
        deducted = Component("decrement", -yearly * days / rule.day_count, arithmetic, (yearly, days, rule.day_count))
        return DayResult.summed(day, 1, self.underlying_return(day), deducted)

    def table_problems(self) -> Iterator[str]:
        yield from super().table_problems()
        if (self.decrement.percent is None) == (self.decrement.points is None):
            yield "give either decrement.percent or decrement.points."
