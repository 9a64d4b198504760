"""M, the value of a basket at a close: the sum of shares x free float x cap factor x price x FX.

The sum is exact and is rounded once, so the order of its terms does not matter. That is what lets the fast
path give the very digits of the plain one.
"""

from collections.abc import Iterable
from decimal import Decimal
from operator import mul

from ledger.values import Date
from projections.calculation.arithmetic import DIGITS, EXACT, WORKING
from projections.calculation.basket import Basket
from projections.calculation.fx import Rates
from projections.calculation.market import DayPrices

_SPARE_DIGITS = 2


class PlainValuation:
    """The reference: one Decimal product for each member."""

    def changed(self, basket: Basket, names: Iterable[str] | None) -> None:
        """Hears that these members' shares changed, or with None that anything may have."""

    def absent(self, basket: Basket, prices: DayPrices) -> list[str]:
        """The members that have no close."""
        return [name for name in basket.holdings if name not in prices.roster.positions]

    def value(self, basket: Basket, prices: DayPrices, rates: Rates, day: Date) -> Decimal:
        total = basket.pocket
        for name, holding in basket.holdings.items():
            close = prices.close(name)
            worth = EXACT.multiply(holding.units, basket.carried[name] if close is None else close)
            total = EXACT.fma(worth, rates.rate(holding.currency, day), total)
        return WORKING.plus(total)


class IntegerValuation(PlainValuation):
    """The fast path: for each currency, one dot product of scaled integers."""

    def __init__(self) -> None:
        self._groups: list[tuple[str, tuple[str, ...], list[int]]] = []
        self._places: dict[str, tuple[list[int], int]] = {}
        self._scale = 0

    def changed(self, basket: Basket, names: Iterable[str] | None) -> None:
        if names is not None and self._groups:
            for name in names:
                units = basket.holdings[name].units
                if DIGITS - 1 - units.adjusted() > self._scale:
                    break
                integers, place = self._places[name]
                integers[place] = int(units.scaleb(self._scale))
            else:
                return
        self._groups = []

    def absent(self, basket: Basket, prices: DayPrices) -> list[str]:
        if not self._groups:
            self._arrange(basket)
        return [name for _, names, _ in self._groups for name in prices.roster.picker(names)[1]]

    def value(self, basket: Basket, prices: DayPrices, rates: Rates, day: Date) -> Decimal:
        if not self._groups:
            self._arrange(basket)
        total = basket.pocket
        for currency, names, integers in self._groups:
            pick, absent = prices.roster.picker(names)
            worth = EXACT.scaleb(sum(map(mul, integers, pick(prices.integers))), -self._scale - prices.scale)
            for name in absent:
                worth = EXACT.fma(basket.holdings[name].units, basket.carried[name], worth)
            total = EXACT.fma(worth, rates.rate(currency, day), total)
        return WORKING.plus(total)

    def _arrange(self, basket: Basket) -> None:
        by_currency: dict[str, dict[str, Decimal]] = {}
        for name, (shares, free_float, cap_factor, currency) in basket.holdings.items():
            by_currency.setdefault(currency, {})[name] = shares * free_float * cap_factor
        smallest = min(min(map(Decimal.adjusted, units.values())) for units in by_currency.values())
        self._scale = scale = DIGITS - 1 - smallest + _SPARE_DIGITS
        self._places = {}
        for currency, units in by_currency.items():
            integers = [int(each.scaleb(scale)) for each in units.values()]
            self._groups.append((currency, tuple(units), integers))
            self._places |= {name: (integers, place) for place, name in enumerate(units)}
