"""A quick pass over every close, in floats, which picks the few that deserve a closer look."""

from datetime import timedelta
from math import nan
from typing import NamedTuple, Protocol

from ledger.events.columns import Column, split_names
from ledger.rulebook.checks import Checks
from ledger.values import Date
from projections.facts.closes import DayCloses

LONG_WEEKEND = 4
"""Equal values that lie more days apart than this do not count as in a row."""
SAME = 1e-13

_LastClose = tuple[float, int, int]
"""A close, the ordinal of its day, and how often it has repeated."""
_UNSEEN: _LastClose = (nan, 0, 0)


def warm_up(checks: Checks) -> timedelta:
    """The span before a day that decides whether its closes and rates are stale."""
    return timedelta(days=LONG_WEEKEND * (checks.stale_days + 2))


def floats(column: Column) -> list[float]:
    unit: int = 10**column.scale
    return [integer / unit for integer in column.integers()]


def far(checks: Checks) -> float:
    """The distance of a ratio from 1 that counts as far. A fall by the factor is the smaller distance of the two."""
    return 1 - 1 / float(checks.jump) - SAME


class Suspects(NamedTuple):
    moved: list[str]
    """The names that moved far, or whose last close lies before the days screened."""
    stale: list[tuple[str, int]]
    """The names that stand still, each with the number of times that it has repeated its close."""
    is_repeat: bool
    """Whether every close repeats that of the day before, in a market that is large enough to tell."""


class CloseScan(Protocol):
    """Takes the days in order. It keeps three numbers for each instrument, however many days it sees."""

    def last_close(self, name: str) -> float | None: ...

    def take(self, day: Date, closes: DayCloses, checks: Checks) -> Suspects: ...


class PlainScan:
    def __init__(self) -> None:
        self._seen: dict[str, _LastClose] = {}

    def last_close(self, name: str) -> float | None:
        return self._seen[name][0] if name in self._seen else None

    def take(self, day: Date, closes: DayCloses, checks: Checks) -> Suspects:
        names, today, limit = split_names(closes.event.instruments), day.toordinal(), far(checks)
        moved, stale, equal = [], [], 0
        for name, close in zip(names, floats(closes.event.closes), strict=True):
            now, (before, since, repeats) = close if close > 0 else nan, self._seen.get(name, _UNSEEN)
            distance = abs(now / before - 1)
            if not distance < limit:  # A first close compares as false.
                moved.append(name)
            equal += distance < SAME
            repeats = repeats + 1 if distance < SAME and today - since <= LONG_WEEKEND else 0
            if repeats >= checks.stale_days:
                stale.append((name, repeats))
            self._seen[name] = now, today, repeats
        return Suspects(moved, stale, equal == len(names) >= checks.repeated_day_names)
