"""Leveraged, short and excess return indices."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from ledger.rulebook.formulas.base import DayResult, DerivedFormula, FormulaDay
from ledger.rulebook.formulas.funding import Funding, geared
from ledger.values import Number, Value


class Leverage(Value):
    factor: Annotated[Number, Field(ge=-100, le=100)]


class LeveragedFormula(DerivedFormula):
    """L(t) = L(s) x (1 + K r + funding), where K is `factor`. It is negative for a short index."""

    name, needs, counts_points = "leveraged", (), False

    leveraged: Leverage
    funding: Funding | None = None

    def step(self, day: FormulaDay) -> DayResult:
        factor = self.leveraged.factor
        return DayResult.summed(day, factor, *geared(day, self.underlying_return(day), factor, self.funding))

    def table_problems(self) -> Iterator[str]:
        yield from super().table_problems()
        if not self.leveraged.factor:
            yield "leveraged.factor is zero. Give 2 for twice the return, or -1 for a short index."
