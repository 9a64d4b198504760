"""Closes as a table of integers, with a row for each day and a column for each instrument.

The periods of successive decisions overlap, so the rows that were decoded last are kept.
"""

from array import array
from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ledger.events.columns import ABSENT, split_names
from ledger.values import Date
from projections.calculation.market import DayPrices
from projections.facts.closes import DayCloses
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.methodology.last_closes import last_close_days

Integers = NDArray[Any]

_LARGEST_CLOSE = 2**51
"""Up to here, a close is exact as a float, and the sum of the longest period fits 64 bits."""


class CloseTable(NamedTuple):
    """Each instrument's last close times 10^`scale`, and the ordinal of its day. Both are 0 before its first."""

    dates: list[Date]
    places: dict[str, int]
    scale: int
    closes: Integers
    closed_on: Integers


class _DecodedDay(NamedTuple):
    """A day's closes by column, and what they were made from."""

    source: DayCloses
    decimals: int | None
    scale: int
    highest: int
    closes: Integers


class _DecodedDays:
    def __init__(self) -> None:
        places = self.places = dict[str, int]()
        self._columns = lru_cache(maxsize=32)(
            lambda roster: np.array([places.setdefault(name, len(places)) for name in split_names(roster)], np.int32)
        )
        self._days: dict[Date, _DecodedDay] = {}
        self._most = 0

    def of(self, facts: Facts, days: list[tuple[Date, DayCloses]]) -> list[_DecodedDay]:
        found = []
        for day, source in days:
            kept, decimals = self._days.pop(day, None), facts.rulebook(day).rounding.price
            if not (kept and kept.source is source and kept.decimals == decimals):
                kept = self._decoded(source, decimals)
            self._days[day] = kept
            found.append(kept)
        self._most = max(self._most, len(days))
        for day in list(self._days)[: -2 * self._most]:
            del self._days[day]
        return found

    def _decoded(self, source: DayCloses, decimals: int | None) -> _DecodedDay:
        prices, columns = DayPrices(source, decimals), self._columns(source.event.instruments)
        quoted = np.array(prices.integers, None if isinstance(prices.integers, array) else object)
        highest = int(quoted.max(initial=1))
        closes = np.full(len(self.places), ABSENT, np.int64 if highest < _LARGEST_CLOSE else object)
        closes[columns] = quoted
        return _DecodedDay(source, decimals, prices.scale, highest, closes)


_DECODED: WeakKeyDictionary[Facts, _DecodedDays] = WeakKeyDictionary()


def close_table(facts: Facts, first: Date, last: Date) -> CloseTable:
    """A row for `first`, and one for each later day through `last` that has closes."""
    decoded = _DECODED.get(facts) or _DECODED.setdefault(facts, _DecodedDays())
    carried = defaultdict(list)
    for name, day in last_close_days(facts, first).items():
        carried[day].append(name)
    earlier = [(day, source) for day in sorted(carried) if (source := facts.closes.on(day))]
    within = list(facts.closes.between(first + DAY, last))
    days = decoded.of(facts, earlier + within)
    scale = max((each.scale for each in days), default=0)
    fits = all(each.highest * 10 ** (scale - each.scale) < _LARGEST_CLOSE for each in days)
    closes = np.full((len(within) + 1, len(decoded.places)), ABSENT, np.int64 if fits else object)
    dates, closed_on = [first, *(day for day, _ in within)], np.empty(closes.shape, np.int32)
    closed_on[:] = [[day.toordinal()] for day in dates]
    closes[0] = closed_on[0] = 0
    for (day, _), each in zip(earlier, days, strict=False):
        columns = [decoded.places[name] for name in carried[day]]
        closes[0, columns] = each.closes[columns].astype(closes.dtype) * 10 ** (scale - each.scale)
        closed_on[0, columns] = day.toordinal()
    for row, each in zip(closes[1:], days[len(earlier) :], strict=True):
        row[: len(each.closes)] = each.closes
        if each.scale < scale:
            row *= 10 ** (scale - each.scale)
    gaps = np.asarray(closes < 0)
    for row in np.flatnonzero(gaps.any(axis=1)):
        np.copyto(closes[row], closes[row - 1], where=gaps[row])
        np.copyto(closed_on[row], closed_on[row - 1], where=gaps[row])
    return CloseTable(dates, decoded.places, scale, closes, closed_on)
