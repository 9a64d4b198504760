"""A column of numbers, read by their shapes: `$1,234.50` and `$9,870.25` both have the shape `$1,111.11`.

The reader of single numbers says what each shape means, so the two cannot disagree. Only the digits are read here.
"""

from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from commands.readers.cells import Unreadable, clean
from commands.readers.formats.columns import Array, column_of, distinct, text_of
from commands.readers.kinds.days import Numbers
from commands.readers.numbers import NumberColumn, take_apart
from ledger.events.columns import ABSENT

INT64_DIGITS = 18

_AS_ONES = bytes.maketrans(b"0123456789", b"1" * 10)
_ALL_BUT_DIGITS = bytes(byte for byte in range(256) if byte not in b"0123456789")


class _Shape(NamedTuple):
    """A number is its `digits` / 10^`scale`. Digits below `least` begin with a zero, which the shape does not allow."""

    digits: int
    scale: int = 0
    least: int = 0
    is_doubtful: bool = False
    sign: int = 0


class ShapedNumbers:
    """`signs` numbers the currency signs that were met, and 0 stands for none."""

    def __init__(self, number: NumberColumn) -> None:
        self._number = number
        self._shapes = {"": _Shape(0)}
        self.signs = {"": 0}

    def _shape(self, text: str) -> _Shape:
        cell, digits = clean(text), text.count("1")
        written = take_apart(cell)
        sign = self.signs.setdefault(written.money if written else "", len(self.signs))
        # The digits of an exponent are none of the number's.
        if written and written.digits.count("1") == digits <= INT64_DIGITS and (value := self._value(cell)):
            scale = digits - 1 - value.adjusted()
            if scale >= 0 and value.scaleb(scale) == int("1" * digits):
                least = 0 if self._value(cell.replace("1", "0", 1)) is not None else 10 ** (digits - 1)
                return _Shape(digits, scale, least, sign=sign)
        return _Shape(digits, is_doubtful=True, sign=sign)

    def _value(self, cell: str) -> Decimal | None:
        with suppress(Unreadable):
            return self._number(cell)
        return None

    def __call__(self, column: Any) -> tuple[Numbers, Array, Array | None]:
        """The numbers, which cells are doubtful, and each cell's sign if any has one."""
        text, offsets = text_of(column)
        texts, places = distinct(column_of(text.translate(_AS_ONES), offsets))
        self._shapes |= {each: self._shape(each) for each in texts if each not in self._shapes}
        digits, scales, least, is_doubtful, signs = np.array([self._shapes[each] for each in texts], np.int64).T
        np.cumsum(digits.astype(np.int32).take(places), out=(offsets := np.zeros_like(offsets))[1:])
        is_number = (digits > 0) & (is_doubtful == 0)
        valid = None if is_number.all() else is_number.take(places)
        parsed = column_of(text.translate(None, _ALL_BUT_DIGITS), offsets, valid).cast(pa.int64())
        integers = np.frombuffer(parsed.buffers()[1], np.int64, len(column))
        doubtful = is_doubtful.astype(bool).take(places)
        if least.any():
            doubtful |= (integers < least.take(places)) & (True if valid is None else valid)
        numbers = Numbers(
            integers if valid is None else np.where(valid, integers, ABSENT), scales.astype(np.int8).take(places)
        )
        return numbers, doubtful, signs.take(places) if signs.any() else None
