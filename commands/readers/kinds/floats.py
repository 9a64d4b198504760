"""Columns of floats as scaled integers, without writing them out as text.

A float stands for its shortest digits. No two decimals of up to 15 digits give the same float, so one that gives
this float is the number that those digits spell.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from commands.readers.formats.columns import Array
from commands.readers.kinds.days import Numbers
from ledger.events.columns import ABSENT

_DIGITS = 15
_TRIED_FIRST = 200


def scaled_floats(columns: Sequence[Any]) -> Numbers | None:
    """Arrow columns of 64-bit floats, end to end. None unless each is missing, or is a short number without a sign."""
    column = pa.concat_arrays(columns)
    values = np.frombuffer(column.buffers()[1], np.float64, len(column))
    present: Any = slice(None)
    if column.null_count:
        bits = np.frombuffer(column.buffers()[0], np.uint8)
        present = np.unpackbits(bits, count=len(column), bitorder="little").view(bool)
    values = values[present]
    if np.signbit(values).any() or not (highest := values.max(initial=0)) < 10**_DIGITS:
        return None
    sample = values[:: len(values) // _TRIED_FIRST + 1]
    for scale in range(_DIGITS - len(str(int(highest))) + 1):
        if _scaled(sample, scale) is not None and (scaled := _scaled(values, scale)) is not None:
            integers = np.full(len(column), ABSENT, np.int64)
            integers[present] = scaled
            return Numbers(integers, np.full(len(column), scale, np.int8))
    return None


def _scaled(values: Array, scale: int) -> Array | None:
    scaled: Array = np.rint(values * 10.0**scale)
    return scaled if (scaled / 10.0**scale == values).all() else None
