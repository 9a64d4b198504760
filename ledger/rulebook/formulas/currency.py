"""The underlying in another currency."""

from ledger.rulebook.formulas.base import DayResult, DerivedFormula, FormulaDay


class CurrencyFormula(DerivedFormula):
    """L(t) = L(s) x (1 + r)."""

    name, needs, counts_points = "currency", (), False

    def step(self, day: FormulaDay) -> DayResult:
        return DayResult.summed(day, 1, self.underlying_return(day))
