"""What follows from the events: facts as known at a moment, the calculation, the rules, and views of them."""

from projections.calculation.errors import CalculationError

__all__ = ["CalculationError"]
