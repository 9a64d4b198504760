"""Return, volatility and drawdown, from the levels as they are rounded for publication."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import pairwise

from ledger.rulebook.days import months_later
from ledger.values import Date
from projections.calculation.arithmetic import WORKING, ZERO, half_up
from projections.table import Cell, Table

COLUMNS = (
    *("variant", "period", "first_day", "last_day", "return", "annual_return", "volatility"),
    *("drawdown", "peak_day", "trough_day", "back_tested"),
)
SESSIONS_A_YEAR, DAYS_A_YEAR = 252, Decimal("365.25")

_DECIMALS = 10
_LONGEST_YEAR = 372
"""The days of the period "1 year" where it starts after a week of holidays."""
_MONTHS = {"1 month": 1, "3 months": 3, "1 year": 12, "3 years": 36, "5 years": 60}


def performance(levels: Table, code: str) -> Table:
    """One row for each variant and each period that its levels cover. All periods end on the last day.

    A period starts at the last close on or before the same date so many months earlier.
    """
    series: dict[Cell, list[tuple[Date, Decimal, Cell]]] = {}
    for day, variant, level, _, is_back_tested in levels.rows:
        assert isinstance(day, Date) and isinstance(level, Decimal)
        series.setdefault(variant, []).append((day, level, is_back_tested))
    rows: list[Sequence[Cell]] = []
    with localcontext(WORKING):
        for variant, points in series.items():
            days, values = [point[0] for point in points], [point[1] for point in points]
            for period, start in _periods(days):
                if all(values[start:]):
                    figures = _figures(days[start:], values[start:])
                    rows.append((variant, period, days[start], days[-1], *figures, points[start][2]))
    title = f"{code} performance, as known at version {levels.version}"
    return Table(COLUMNS, rows, title, levels.notes, levels.version)


def _periods(days: Sequence[Date]) -> Iterator[tuple[str, int]]:
    last = days[-1]
    starts = [(name, months_later(last, -months)) for name, months in _MONTHS.items()]
    starts.insert(2, ("year to date", Date(last.year - 1, 12, 31)))
    yield from ((name, bisect_right(days, start) - 1) for name, start in starts if start >= days[0])
    if len(days) > 1:
        yield "since the start", 0


def _figures(days: Sequence[Date], levels: Sequence[Decimal]) -> tuple[Cell, ...]:
    """annual return = (last / first) ^ (365.25 / calendar days) - 1, and only for more than a year."""
    growth, length = levels[-1] / levels[0], (days[-1] - days[0]).days
    annual = growth ** (DAYS_A_YEAR / length) - 1 if length > _LONGEST_YEAR else None
    fall, peak, trough = _drawdown(levels)
    numbers = (None if n is None else half_up(n, _DECIMALS) for n in (growth - 1, annual, _volatility(levels), fall))
    return *numbers, days[peak] if fall else None, days[trough] if fall else None


def _volatility(levels: Sequence[Decimal]) -> Decimal | None:
    """The sample standard deviation of the simple daily returns x the square root of 252."""
    returns = [after / before - 1 for before, after in pairwise(levels)]
    if len(returns) < 2:
        return None
    mean = sum(returns, ZERO) / len(returns)
    return (sum(((each - mean) ** 2 for each in returns), ZERO) / (len(returns) - 1) * SESSIONS_A_YEAR).sqrt()


def _drawdown(levels: Sequence[Decimal]) -> tuple[Decimal, int, int]:
    """The deepest fall from a close to a later one, with the places of the two."""
    deepest, peak = (ZERO, 0, 0), 0
    for place, level in enumerate(levels):
        if level >= levels[peak]:
            peak = place
        elif (fall := level / levels[peak] - 1) < deepest[0]:
            deepest = fall, peak, place
    return deepest
