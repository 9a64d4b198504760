"""Return, volatility and drawdown, from the levels as they are rounded for publication."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import pairwise
from typing import NamedTuple

from ledger.rulebook.days import months_later
from ledger.values import Date
from projections.calculation.arithmetic import WORKING, ZERO, half_up
from projections.table import Cell, Table

COLUMNS = (
    *("variant", "period", "first_day", "last_day", "return", "annual_return", "volatility"),
    *("drawdown", "peak_day", "trough_day", "back_tested"),
)
SESSIONS_A_YEAR, DAYS_A_YEAR = 252, Decimal("365.25")
WHOLE_PERIOD = "since the start"

_DECIMALS = 10
_LONGEST_YEAR = 372
"""The days of the period "1 year" where it starts after a week of holidays."""
_MONTHS = {"1 month": 1, "3 months": 3, "1 year": 12, "3 years": 36, "5 years": 60}


class LevelSeries(NamedTuple):
    """One variant's closing levels, by day."""

    days: list[Date]
    levels: list[Decimal]
    back_tested: list[bool]


def series_of(levels: Table) -> dict[str, LevelSeries]:
    """Splits the answer of `levels` by variant."""
    found: dict[str, LevelSeries] = {}
    for day, variant, level, _, is_back_tested, *_ in levels.rows:
        assert isinstance(day, Date) and isinstance(level, Decimal)
        series = found.setdefault(str(variant), LevelSeries([], [], []))
        series.days.append(day)
        series.levels.append(level)
        series.back_tested.append(bool(is_back_tested))
    return found


def performance(levels: Table, code: str) -> Table:
    """One row for each variant and each of the trailing periods that its levels cover."""
    rows: list[Sequence[Cell]] = []
    with localcontext(WORKING):
        for variant, (days, values, back_tested) in series_of(levels).items():
            for period, start in trailing_periods(days):
                if all(values[start:]):
                    figures = return_and_risk(days[start:], values[start:])
                    rows.append((variant, period, days[start], days[-1], *figures, back_tested[start]))
    title = f"{code} performance, as known at version {levels.version}"
    return Table(COLUMNS, rows, title, levels.notes, levels.version)


def trailing_periods(days: Sequence[Date]) -> Iterator[tuple[str, int]]:
    """The periods that end on the last day, each with the place of its first close.

    A period starts at the last close on or before the same date so many months earlier.
    """
    last = days[-1]
    starts = [(name, months_later(last, -months)) for name, months in _MONTHS.items()]
    starts.insert(2, ("year to date", Date(last.year - 1, 12, 31)))
    yield from ((name, bisect_right(days, start) - 1) for name, start in starts if start >= days[0])
    if len(days) > 1:
        yield WHOLE_PERIOD, 0


def return_and_risk(days: Sequence[Date], levels: Sequence[Decimal]) -> tuple[Cell, ...]:
    """The columns from `return` to `trough_day`.

    annual return = (last / first) ^ (365.25 / calendar days) - 1, and only for more than a year.
    volatility = the sample standard deviation of the simple daily returns x the square root of 252.
    """
    growth, length, returns = levels[-1] / levels[0], (days[-1] - days[0]).days, daily_returns(levels)
    annual = growth ** (DAYS_A_YEAR / length) - 1 if length > _LONGEST_YEAR else None
    fall, peak, trough = _drawdown(levels)
    numbers = map(shown_ratio, (growth - 1, annual, yearly_deviation(returns), fall))
    return *numbers, days[peak] if fall else None, days[trough] if fall else None


def shown_ratio(number: Decimal | None) -> Decimal | None:
    return None if number is None else half_up(number, _DECIMALS)


def daily_returns(levels: Sequence[Decimal]) -> list[Decimal]:
    return [after / before - 1 for before, after in pairwise(levels)]


def covariance(one: Sequence[Decimal], other: Sequence[Decimal]) -> Decimal:
    """The sample covariance, which needs two returns or more."""
    mean, other_mean = (sum(each, ZERO) / len(one) for each in (one, other))
    return sum(((a - mean) * (b - other_mean) for a, b in zip(one, other, strict=True)), ZERO) / (len(one) - 1)


def yearly_deviation(returns: Sequence[Decimal]) -> Decimal | None:
    return (covariance(returns, returns) * SESSIONS_A_YEAR).sqrt() if len(returns) > 1 else None


def _drawdown(levels: Sequence[Decimal]) -> tuple[Decimal, int, int]:
    """The deepest fall from a close to a later one, with the places of the two."""
    deepest, peak = (ZERO, 0, 0), 0
    for place, level in enumerate(levels):
        if level >= levels[peak]:
            peak = place
        elif (fall := level / levels[peak] - 1) < deepest[0]:
            deepest = fall, peak, place
    return deepest
