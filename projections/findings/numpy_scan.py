"""The pass over every close on NumPy, for long histories. It picks the same suspects as the plain one."""

import numpy as np
from numpy.typing import NDArray

from ledger.events.columns import Column, split_names
from ledger.rulebook.checks import Checks
from ledger.values import Date
from projections.facts.closes import DayCloses
from projections.findings.suspects import LONG_WEEKEND, SAME, Suspects, far, floats

_NUMPY_WIDTHS = (2, 4, 8)


class NumpyScan:
    def __init__(self) -> None:
        self._places: dict[str, int] = {}
        self._closes = np.empty(0)
        self._days = np.empty(0, np.int64)
        self._repeats = np.empty(0, np.int64)
        self._roster: tuple[str, tuple[str, ...], NDArray[np.intp] | slice] = ("", (), slice(0))

    def last_close(self, name: str) -> float | None:
        place = self._places.get(name)
        return None if place is None else float(self._closes[place])

    def take(self, day: Date, closes: DayCloses, checks: Checks) -> Suspects:
        if closes.event.instruments != self._roster[0]:
            self._arrange(closes.event.instruments)
        _, names, places = self._roster
        now, today = _floats(closes.event.closes), day.toordinal()
        now[now <= 0] = np.nan
        ratios = now / self._closes[places]
        distance = np.abs(ratios - 1)
        same = distance < SAME
        moved = np.flatnonzero(~(distance < far(checks))).tolist()
        equal = int(np.count_nonzero(same))
        is_repeat = equal == len(names) >= checks.repeated_day_names
        stale = []
        if equal:
            repeats = (self._repeats[places] + 1) * (same & (today - self._days[places] <= LONG_WEEKEND))
            self._repeats[places] = repeats
            stale = [(names[i], int(repeats[i])) for i in np.flatnonzero(repeats >= checks.stale_days).tolist()]
        else:
            self._repeats[places] = 0
        self._closes[places], self._days[places] = now, today
        return Suspects([names[i] for i in moved], stale, is_repeat)

    def _arrange(self, joined: str) -> None:
        names, known = split_names(joined), self._places
        places = np.array([known.setdefault(name, len(known)) for name in names], np.intp)
        if new := len(known) - len(self._closes):
            self._closes = np.append(self._closes, np.full(new, np.nan))
            self._days = np.append(self._days, np.zeros(new, np.int64))
            self._repeats = np.append(self._repeats, np.zeros(new, np.int64))
        in_order = np.array_equal(places, np.arange(len(names)))
        self._roster = joined, names, slice(len(names)) if in_order else places


def _floats(column: Column) -> NDArray[np.float64]:
    if column.width in _NUMPY_WIDTHS:
        integers: NDArray[np.int64] = np.frombuffer(column.packed(), f"<i{column.width}")
        return integers / float(10**column.scale)
    return np.array(floats(column))
