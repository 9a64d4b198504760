"""The integer valuation on NumPy, for long replays. It works out the sums of several coming days at once.

Each member's units are cut into 16-bit limbs. A limb times a close, summed over the members, fits 63 bits, so
the matrix product is exact, and so is the integer put together from it.
"""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from projections.calculation.basket import Basket
from projections.calculation.market import DayPrices
from projections.calculation.valuation import IntegerValuation
from projections.facts.closes import DayCloses, Roster
from projections.facts.timeline import Timeline

_LIMB_BITS = 16
_LIMB = np.dtype("<u2")
_WIDTHS = (2, 4, 8)
_MOST_DAYS = 70
_MOST_AMENDMENTS = 4
"""Where more members change in a morning, new products cost less than amended ones."""


class MatrixValuation(IntegerValuation):
    def __init__(self, closes: Timeline[DayCloses]) -> None:
        super().__init__()
        self._closes = closes
        self._ahead: dict[DayCloses | None, list[int]] = {}
        """The products of the coming days. A correction makes a new `DayCloses`, so it finds none here."""
        self._run = self._last_run = 0
        """For how many days the products have needed no new start, and for how many they did before that."""
        self._amendments = 0

    def _products(self, prices: DayPrices) -> Sequence[int]:
        self._run, self._amendments = self._run + 1, 0
        return self._ahead.get(prices.recorded) or self._look_ahead(prices) or super()._products(prices)

    def _look_ahead(self, prices: DayPrices) -> list[int] | None:
        """The products of this day, or None if its closes are too large. Those of later days are kept."""
        if (today := prices.recorded) is None or (width := today.event.closes.width) not in _WIDTHS:
            if not prices.integers or max(prices.integers).bit_length() > self._close_bits:
                return None
            return self._multiplied(self._picked(np.array([prices.integers], np.int64)))[0]
        # The products will probably last as long as they did before. Days beyond that would be wasted.
        reach = min(max(self._last_run - self._run, self._run // 4), _MOST_DAYS)
        shape = today.event.instruments, width
        coming = self._closes.loaded_after(today.event.date, reach)
        days = [today, *takewhile(lambda each: (each.event.instruments, each.event.closes.width) == shape, coming)]
        packed = b"".join([each.event.closes.packed() for each in days])
        closes = np.frombuffer(packed, f"<i{width}").reshape(len(days), -1)
        if 8 * width - 1 > self._close_bits and int(closes.max()).bit_length() > self._close_bits:
            return None
        self._closes_ahead = self._picked(closes)
        self._ahead = dict(zip(days, self._multiplied(self._closes_ahead), strict=True))
        return self._ahead[today]

    def _picked(self, closes: NDArray[Any]) -> NDArray[np.int64]:
        """For each row of closes, those of the members in their order."""
        picked = closes.take(self._picks, axis=1).astype(np.int64)
        if self._absent:
            picked[:, self._picks < 0] = 0
        return picked

    def _multiplied(self, picked: NDArray[np.int64]) -> list[list[int]]:
        """For each row, the product of each currency."""
        sums = np.array([np.einsum("dm,lm->dl", picked[:, group], limbs) for limbs, group in self._blocks], object)
        products: list[list[int]] = sums.dot(self._powers).T.tolist()
        return products

    def _set(self, place: int, units: int) -> None:
        self._amendments += 1
        if self._ahead and self._amendments <= _MOST_AMENDMENTS:
            change, group = units - self._units[place], sum(each.stop <= place for each in self._groups.values())
            for products, close in zip(self._ahead.values(), self._closes_ahead[:, place].tolist(), strict=True):
                products[group] += change * close
        else:
            self._forget()
        super()._set(place, units)
        if units.bit_length() > 8 * self._bytes:
            self._is_stale = True
        else:
            self._limbs[:, place] = np.frombuffer(units.to_bytes(self._bytes, "little"), _LIMB)

    def _forget(self) -> None:
        self._ahead = {}
        if self._run:
            self._run, self._last_run = 0, self._run

    def _align(self, roster: Roster) -> None:
        super()._align(roster)
        self._picks = np.array(self._positions)

    def _arrange(self, basket: Basket) -> None:
        super()._arrange(basket)
        self._forget()
        members, limbs = len(self._units), max(self._units).bit_length() // _LIMB_BITS + 1
        self._bytes = size = limbs * _LIMB.itemsize
        packed = b"".join([units.to_bytes(size, "little") for units in self._units])
        self._limbs = np.frombuffer(packed, _LIMB).reshape(members, limbs).T.astype(np.int64, order="C")
        self._blocks = [(self._limbs[:, group], group) for group in self._groups.values()]
        self._powers = np.array([1 << (_LIMB_BITS * limb) for limb in range(limbs)], object)
        self._close_bits = 63 - _LIMB_BITS - members.bit_length()
