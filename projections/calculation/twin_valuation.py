"""The fast path for a variant that holds just what the first one holds, as is usual under a divisor."""

from collections.abc import Iterable
from decimal import Decimal

from projections.calculation.basket import Basket
from projections.calculation.fx import DayRates
from projections.calculation.market import DayPrices
from projections.calculation.valuation import IntegerValuation, PlainValuation


class TwinValuation(PlainValuation):
    """Borrows the sums of `first` while the holdings are equal, and compares them again after any change."""

    def __init__(self, own: IntegerValuation, first: IntegerValuation) -> None:
        self._own, self._first = own, first
        self._compared_at, self._is_twin = -1, False

    def changed(self, basket: Basket, names: Iterable[str] | None) -> None:
        self._compared_at = -1
        self._own.changed(basket, None if self._is_twin else names)

    def absent(self, basket: Basket, prices: DayPrices) -> list[str]:
        return self._valuation(basket).absent(basket, prices)

    def value(self, basket: Basket, prices: DayPrices, rates: DayRates) -> Decimal:
        return self._valuation(basket).value(basket, prices, rates)

    def _valuation(self, basket: Basket) -> IntegerValuation:
        first = self._first
        if self._compared_at != first.revision:
            self._compared_at, self._is_twin = first.revision, first.holds(basket.holdings)
        return first if self._is_twin else self._own
