"""Millions of closes, in any order, gathered into one event a day with little memory."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from commands.readers import limits
from commands.readers.formats.columns import Array
from ledger.events.columns import ABSENT, Column, join_names
from ledger.events.market import ClosesRecorded
from ledger.values import Date
from projections.corrections.file_facts import UtcMoment

_SPAN = 64
"""Days are kept in spans of this many, so that each is sorted alone and freed as its events are made."""
_FIRST_MOMENT = Date(limits.YEARS.stop + 1, 1, 1).toordinal()
_WIDTHS = {width: np.dtype(f"<i{width}") for width in (2, 4, 8)}
_POWERS = 10 ** np.arange(19, dtype=np.int64)


class DayNumbers:
    """A day's number is its ordinal. Moments whose day is not yet known are numbered after the last of those."""

    def __init__(self) -> None:
        self._moments: list[Date] = []
        self._numbers: dict[Date, int] = {}

    def number(self, day: Date) -> int:
        if not isinstance(day, UtcMoment):
            return day.toordinal()
        if day not in self._numbers:
            self._numbers[day] = _FIRST_MOMENT + len(self._moments)
            self._moments.append(day)
        return self._numbers[day]

    def day(self, number: int) -> Date:
        return Date.fromordinal(number) if number < _FIRST_MOMENT else self._moments[number - _FIRST_MOMENT]


class Numbers(NamedTuple):
    """Each number is its integer / 10^scale. Integers beyond 64 bits are Python's own, in an object array."""

    integers: Array
    scales: Array


class Batch(NamedTuple):
    """Quotes with their lines, the ordinals of their days and the codes of their instruments."""

    lines: Array
    days: Array
    codes: Array
    numbers: dict[str, Numbers]

    def pick(self, which: Array) -> "Batch":
        numbers = {field: Numbers(n.integers[which], n.scales[which]) for field, n in self.numbers.items()}
        return Batch(self.lines[which], self.days[which], self.codes[which], numbers)


def _compact(values: Array) -> Array:
    """A copy in the fewest bytes, which is next to none where all values are the same."""
    if values.dtype == object:
        return values.copy()
    low, high = values.min(), values.max()
    if low == high:
        return np.broadcast_to(low, len(values))
    return values.astype(np.min_scalar_type(-int(high) - 1))


def _on_one_scale(integers: Array, scales: Array) -> tuple[Array, int]:
    if scales.min() == scales.max():
        return integers, int(scales[0])
    absent = integers == ABSENT
    scale = int(np.where(absent, 0, scales).max())
    shifts = np.where(absent, 0, scale - scales)
    if integers.dtype != object:
        integers, most = integers.astype(np.int64), int(shifts.max())
        if not most:
            return integers, scale
        if most < len(_POWERS) and (
            int(integers.max()) * 10**most < 2**63 or (integers < (2**63 - 1) // _POWERS[shifts]).all()
        ):
            return integers * _POWERS[shifts], scale
    return integers.astype(object) * 10 ** shifts.astype(object), scale


def _columns(integers: Array, scale: int, bounds: list[int]) -> Iterator[Column | None]:
    """Each day's column, in the same bytes as `Column.of` gives: the least scale, and then the least width."""
    highs = np.maximum.reduceat(integers, bounds[:-1]).tolist()
    for (start, end), high in zip(pairwise(bounds), highs, strict=True):
        yield None if high == ABSENT else _column(integers[start:end], int(high), scale)


def _column(integers: Array, high: int, scale: int) -> Column:
    while scale and not high % 10 and not (integers[integers > 0] % 10).any():
        integers, high, scale = integers // 10, high // 10, scale - 1  # -1 // 10 stays -1.
    for width, kind in _WIDTHS.items():
        if high < 1 << (8 * width - 1):
            return Column.of_bytes(integers.astype(kind).tobytes(), scale, width)
    return Column.of_integers(integers.tolist(), scale)


class ClosesByDay:
    """`repeats` counts quotes that came twice, and `conflicts` has the (day, code) of those that differed."""

    def __init__(self, most_conflicts: int | None) -> None:
        self._most_conflicts = most_conflicts
        self._spans: dict[int, list[list[Array]]] = defaultdict(list)
        self._fields: list[str] = []
        self.repeats = 0
        self.conflicts: list[tuple[int, int]] = []

    def add(self, batch: Batch) -> None:
        if not len(batch.days):
            return
        self._fields = list(batch.numbers)
        spans: Array = (batch.days // _SPAN).astype(np.uint16 if batch.days.max() < _SPAN << 16 else np.int32)
        arrays = [batch.days % _SPAN, batch.codes, *(part for n in batch.numbers.values() for part in n)]
        arrays = [_compact(array) for array in arrays]
        if (spans[1:] < spans[:-1]).any():
            order = np.argsort(spans, kind="stable")
            spans, arrays = spans[order], [array[order] if array.strides[0] else array for array in arrays]
        for start, end in pairwise([0, *(np.flatnonzero(spans[1:] != spans[:-1]) + 1).tolist(), len(spans)]):
            piece = [array[start:end].copy() if array.strides[0] else array[start:end] for array in arrays]
            self._spans[int(spans[start])].append(piece)

    def events(self, names: list[str], numbers: DayNumbers) -> Iterator[ClosesRecorded]:
        """One event a day, in order. `names` are the instruments by their codes."""
        codes_by_rank = sorted(range(len(names)), key=names.__getitem__)
        ranks = np.argsort(codes_by_rank)
        spelt = np.array([join_names([names[code]]) for code in codes_by_rank], object)
        members, joined, fields = b"", "", [f"{field}s" for field in self._fields]
        for span in sorted(self._spans):
            days, codes, *parts = (np.concatenate(pieces) for pieces in zip(*self._spans.pop(span), strict=True))
            keys = days.astype(np.int64) << 32 | ranks.take(codes)
            columns = [_on_one_scale(*pair) for pair in zip(parts[::2], parts[1::2], strict=True)]
            if (keys[1:] <= keys[:-1]).any():
                order = np.argsort(keys)
                keys = keys[order]
                again = np.flatnonzero(keys[1:] == keys[:-1]) + 1
                self.repeats += len(again)
                for integers, _ in columns:
                    differing = np.unique(keys[again[integers[order[again]] != integers[order[again - 1]]]])
                    for key in differing[: self._most_conflicts].tolist():
                        self.conflicts.append((span * _SPAN + (key >> 32), codes_by_rank[key & 0xFFFFFFFF]))
                keys, order = np.delete(keys, again), np.delete(order, again)
                columns = [(integers[order], scale) for integers, scale in columns]
            ranked = keys.astype(np.int32)
            bounds = np.unique(np.searchsorted(keys, np.arange(_SPAN + 1) << 32)).tolist()
            packed = zip(*(_columns(*each, bounds) for each in columns), strict=True)
            for (start, end), of_day in zip(pairwise(bounds), packed, strict=True):
                if members != (members := ranked[start:end].tobytes()):
                    joined = sys.intern(",".join(spelt[ranked[start:end]].tolist()))
                day = numbers.day(span * _SPAN + (int(keys[start]) >> 32))
                yield ClosesRecorded(date=day, instruments=joined, **dict[str, Any](zip(fields, of_day, strict=True)))
