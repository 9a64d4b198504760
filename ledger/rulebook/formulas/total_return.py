"""A price index with its dividend points reinvested at the close of their ex-date."""

from ledger.rulebook.formulas.base import Component, DayResult, DerivedFormula, FormulaDay


class TotalReturnFormula(DerivedFormula):
    """L(t) = L(s) x (X(t) + points) / X(s). A net variant's points are less the tax on special dividends too."""

    name, needs, counts_points = "total_return", ("dividends",), False

    def step(self, day: FormulaDay) -> DayResult:
        points, before = day.points() - day.withheld(), day.x(day.s)
        dividends = Component(
            "dividends",
            day.level * points / before,
            "L(s) x points / X(s) = {} x {} / {}",
            (day.level, points, before),
            self.underlying[0].name,
        )
        return DayResult.summed(day, 1, self.underlying_return(day), dividends)
