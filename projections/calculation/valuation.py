"""M, the value of a basket at a close: the sum of shares x free float x cap factor x price x FX.

The sum is exact and is rounded once, so the order of its terms does not matter. That is what lets the fast
path give the very digits of the plain one.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import accumulate, chain, pairwise
from operator import itemgetter, mul

from projections.calculation.arithmetic import DIGITS, EXACT, ONE, WORKING, ZERO
from projections.calculation.basket import Basket, Holding
from projections.calculation.fx import DayRates
from projections.calculation.market import DayPrices
from projections.facts.closes import Roster

_SPARE_DIGITS = 2
_fma, _scaleb, _add = EXACT.fma, EXACT.scaleb, WORKING.add


class PlainValuation:
    """The reference: one Decimal product for each member."""

    def changed(self, basket: Basket, names: Iterable[str] | None) -> None:
        """Takes note that the shares of these members changed. None means that anything may have changed."""

    def absent(self, basket: Basket, prices: DayPrices) -> list[str]:
        """The members that have no close."""
        return [name for name in basket.holdings if name not in prices.roster.positions]

    def value(self, basket: Basket, prices: DayPrices, rates: DayRates) -> Decimal:
        total = basket.pocket
        for name, holding in basket.holdings.items():
            close = prices.close(name)
            worth = EXACT.multiply(holding.units, basket.carried[name] if close is None else close)
            total = EXACT.fma(worth, rates[holding.currency], total)
        return WORKING.plus(total)


class IntegerValuation(PlainValuation):
    """The fast path: for each currency, one dot product of scaled integers.

    The members stand in one row, grouped by currency. `_units` are theirs, times 10^`_scale`.
    """

    def __init__(self) -> None:
        self._places: dict[str, int] = {}
        self._units: list[int] = []
        self._groups: dict[str, slice] = {}
        self._scale = 0
        self._is_stale = True
        self._roster: Roster | None = None
        self._positions: list[int] = []
        """Where each member stands in the roster, or -1."""
        self._absent: list[str] = []
        self._holdings: dict[str, Holding] = {}
        self._quoted: tuple[DayPrices, DayRates, Decimal] | None = None
        """The last prices and rates, and what the members with a close were worth at them."""
        self.revision = 0
        """It rises with each change of the holdings."""

    def holds(self, holdings: dict[str, Holding]) -> bool:
        """Whether these are the holdings that it is ready to value."""
        return not self._is_stale and holdings == self._holdings

    def changed(self, basket: Basket, names: Iterable[str] | None) -> None:
        self._holdings, self._quoted = basket.holdings, None
        self.revision += 1
        if names is None or self._is_stale:
            self._is_stale = True
            return
        for name in names:
            units = basket.holdings[name].units
            if DIGITS - 1 - units.adjusted() > self._scale:
                self._is_stale = True
                return
            self._set(self._places[name], int(units.scaleb(self._scale)))

    def absent(self, basket: Basket, prices: DayPrices) -> list[str]:
        if self._is_stale:
            self._arrange(basket)
        if prices.roster is not self._roster:
            self._align(prices.roster)
        return self._absent

    def value(self, basket: Basket, prices: DayPrices, rates: DayRates) -> Decimal:
        total = basket.pocket
        for name in self.absent(basket, prices):
            holding = basket.holdings[name]
            total = _fma(EXACT.multiply(holding.units, basket.carried[name]), rates[holding.currency], total)
        last = self._quoted
        if last is None or last[0] is not prices or last[1] is not rates:
            quoted = ZERO
            for currency, product in zip(self._groups, self._products(prices)):  # noqa: B905 (strict is slow)
                quoted = _fma(product, rates[currency], quoted)
            last = self._quoted = prices, rates, _scaleb(quoted, -self._scale - prices.scale)
        return _add(last[2], total)

    def _products(self, prices: DayPrices) -> Sequence[int]:
        # Position -1 picks the zero at the end, and one more position keeps a single pick a tuple.
        picked = itemgetter(*self._positions, -1)([*prices.integers, 0])
        return [sum(map(mul, self._units[group], picked[group])) for group in self._groups.values()]

    def _set(self, place: int, units: int) -> None:
        self._units[place] = units

    def _align(self, roster: Roster) -> None:
        self._roster, find = roster, roster.positions.get
        self._positions = [find(name, -1) for name in self._places]
        self._absent = [name for name in self._places if name not in roster.positions] if -1 in self._positions else []

    def _arrange(self, basket: Basket) -> None:
        by_currency: defaultdict[str, dict[str, Decimal]] = defaultdict(dict)
        for name, (shares, free_float, cap_factor, currency) in basket.holdings.items():
            by_currency[currency][name] = (
                shares if free_float is cap_factor is ONE else shares * free_float * cap_factor
            )
        units = [*chain.from_iterable(map(dict.values, by_currency.values()))]
        self._scale = DIGITS - 1 - min(map(Decimal.adjusted, units)) + _SPARE_DIGITS
        self._units = [*map(int, map(ONE.scaleb(self._scale).__mul__, units))]
        self._places = dict(zip(chain.from_iterable(by_currency.values()), range(len(units)), strict=True))
        ends = pairwise(accumulate(map(len, by_currency.values()), initial=0))
        self._groups = {currency: slice(*span) for currency, span in zip(by_currency, ends, strict=True)}
        self._holdings, self._is_stale, self._roster = basket.holdings, False, None
        self.revision += 1
