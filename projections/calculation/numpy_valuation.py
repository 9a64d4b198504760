"""The integer valuation on NumPy, for long replays.

Each member's units are cut into 16-bit limbs. A limb times a close, summed over the members, fits 63 bits, so
the matrix product is exact, and so is the integer put together from it.
"""

from array import array
from collections.abc import Sequence
from operator import lshift

import numpy as np

from projections.calculation.basket import Basket
from projections.calculation.valuation import IntegerValuation
from projections.facts.closes import Roster

_LIMB_BITS = 16
_LIMB = np.dtype("<u2")


class MatrixValuation(IntegerValuation):
    def _products(self, closes: Sequence[int]) -> list[int]:
        fits = isinstance(closes, array) and closes.itemsize * 8 - 1 <= self._close_bits
        if not closes or not (fits or max(closes).bit_length() <= self._close_bits):
            return super()._products(closes)
        picked = np.asarray(closes).take(self._picks).astype(np.int64)
        if self._absent:
            picked[self._picks < 0] = 0
        shifts = self._shifts
        return [sum(map(lshift, limbs.dot(picked[group]).tolist(), shifts)) for limbs, group in self._blocks]

    def _set(self, place: int, units: int) -> None:
        super()._set(place, units)
        if units.bit_length() > 8 * self._bytes:
            self._is_stale = True
        else:
            self._limbs[:, place] = np.frombuffer(units.to_bytes(self._bytes, "little"), _LIMB)

    def _align(self, roster: Roster) -> None:
        super()._align(roster)
        self._picks = np.array(self._positions)

    def _arrange(self, basket: Basket) -> None:
        super()._arrange(basket)
        members, limbs = len(self._units), max(self._units).bit_length() // _LIMB_BITS + 1
        self._bytes = size = limbs * _LIMB.itemsize
        packed = b"".join([units.to_bytes(size, "little") for units in self._units])
        self._limbs = np.frombuffer(packed, _LIMB).reshape(members, limbs).T.astype(np.int64, order="C")
        self._blocks = [(self._limbs[:, group], group) for group in self._groups.values()]
        self._shifts = [_LIMB_BITS * limb for limb in range(limbs)]
        self._close_bits = 63 - _LIMB_BITS - members.bit_length()
