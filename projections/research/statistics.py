"""The statistics of an index by period: return, risk, turnover and concentration, and those against a benchmark."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple

from ledger.errors import Refused
from ledger.values import Date
from projections.calculation.arithmetic import WORKING, ZERO
from projections.facts.known import Facts
from projections.state_cache import resume, state_cache_of
from projections.table import Cell, Table
from projections.views import performance
from projections.views.levels import levels
from projections.views.membership import changes
from projections.views.performance import (
    SESSIONS_A_YEAR,
    LevelSeries,
    covariance,
    daily_returns,
    series_of,
    shown_ratio,
    yearly_deviation,
)

COLUMNS = (
    *("index", *performance.COLUMNS, "sharpe", "turnover", "constituents", "effective_constituents", "top_ten"),
    *("benchmark_return", "tracking_error", "beta"),
)
PERCENT = (
    *("return", "annual_return", "volatility", "drawdown", "turnover", "top_ten"),
    *("benchmark_return", "tracking_error"),
)


class Benchmark(NamedTuple):
    """Levels to compare with, by variant and day. Those under None serve every variant."""

    name: str
    levels: Mapping[str | None, Mapping[Date, Decimal]]

    @classmethod
    def of(cls, facts: Facts) -> "Benchmark":
        found = series_of(levels(facts, state_cache=state_cache_of(facts)))
        return cls(facts.base.code, {v: dict(zip(s.days, s.levels, strict=True)) for v, s in found.items()})

    def variant_for(self, variant: str) -> str | None:
        """The variant of the same name, or else the benchmark's first."""
        return variant if variant in self.levels else next(iter(self.levels))


def statistics(
    indices: Mapping[str, Facts],
    first: Date | None = None,
    last: Date | None = None,
    variant: str | None = None,
    benchmark: Benchmark | None = None,
    risk_free: Decimal = ZERO,
) -> Table:
    """One row for each index, variant and period. The trailing periods come first, and then the calendar years."""
    table = Table(COLUMNS, [], percent=PERCENT)
    for label, facts in indices.items():
        if (formula := facts.base.derived) and formula.counts_points:
            table.notes.append(f"{label} counts dividend points, which have no return.")
            continue
        start = first and facts.calendar().on_or_before(max(first, facts.base.base_date))
        answer = levels(facts, start, last, variant, state_cache_of(facts))
        table.notes += [f"{label}: " + note for note in answer.notes]
        table.warnings += [f"{label}: " + warning for warning in answer.warnings]
        for name, series in series_of(answer).items():
            theirs = benchmark and _benchmark_levels(benchmark, label, name, series, table.notes)
            with localcontext(WORKING):
                table.rows += [(label, name, *row) for row in _rows(facts, name, series, theirs or {}, risk_free)]
    if not (table.rows or table.notes):
        table.notes.append("A return needs two closes, and there are fewer.")
    versions = [facts.version for facts in indices.values()]
    table.version = versions[0] if len(versions) == 1 else None
    table.title = f"Performance of {', '.join(indices)}" + (f" against {benchmark.name}" if benchmark else "")
    last_shown = ("tracking_error", "beta") if benchmark else ("drawdown", "turnover")
    table.brief = (*["index"] * (len(indices) > 1), "variant", "period", "return", "volatility", "sharpe", *last_shown)
    return table


def _benchmark_levels(
    benchmark: Benchmark, label: str, variant: str, series: LevelSeries, notes: list[str]
) -> Mapping[Date, Decimal]:
    chosen = benchmark.variant_for(variant)
    found = {day: level for day, level in benchmark.levels[chosen].items() if level > 0}
    if found.keys().isdisjoint(series.days):
        raise Refused(f"{benchmark.name} has no level on any of the days of {label}. Give a benchmark for those days.")
    if chosen not in (variant, None):
        notes.append(f"{benchmark.name} has no {variant}, so {label} {variant} is compared with its {chosen}.")
    return found


def _rows(
    facts: Facts, variant: str, series: LevelSeries, theirs: Mapping[Date, Decimal], risk_free: Decimal
) -> Iterator[tuple[Cell, ...]]:
    periods = list(_periods(series.days))
    if not periods:
        return
    has_basket = not facts.base.derived
    traded = _turnover(facts, variant, series.days) if has_basket else []
    concentration = _concentration(facts, variant, {series.days[end] for _, _, end in periods}) if has_basket else {}
    for period, start, end in periods:
        days, values = series.days[start : end + 1], series.levels[start : end + 1]
        if all(values):
            turnover = sum((part for day, part in traded if days[0] < day <= days[-1]), ZERO) if has_basket else None
            yield (
                *(period, days[0], days[-1], *performance.return_and_risk(days, values), series.back_tested[start]),
                *(shown_ratio(_sharpe(daily_returns(values), risk_free)), shown_ratio(turnover)),
                *concentration.get(days[-1], (None, None, None)),
                *map(shown_ratio, _against(days, values, theirs)),
            )


def _periods(days: Sequence[Date]) -> Iterator[tuple[str, int, int]]:
    """Each period with the places of its first and last close. A year starts at the last close of the year before."""
    yield from ((name, start, len(days) - 1) for name, start in performance.trailing_periods(days))
    for year in range(days[0].year, days[-1].year + 1):
        start, end = (bisect_right(days, Date(each, 12, 31)) - 1 for each in (year - 1, year))
        if end > max(start, 0):
            yield str(year), max(start, 0), end


def _sharpe(returns: Sequence[Decimal], risk_free: Decimal) -> Decimal | None:
    """(252 x the mean daily return - the yearly risk-free rate) / volatility."""
    volatility = yearly_deviation(returns)
    return (sum(returns, ZERO) / len(returns) * SESSIONS_A_YEAR - risk_free) / volatility if volatility else None


def _against(
    days: Sequence[Date], values: Sequence[Decimal], theirs: Mapping[Date, Decimal]
) -> tuple[Decimal | None, ...]:
    """The benchmark's return, the tracking error and the beta, from the days on which both have a level."""
    common = [(ours, theirs[day]) for day, ours in zip(days, values, strict=True) if day in theirs]
    if len(common) < 2:
        return None, None, None
    own, other = (daily_returns(side) for side in zip(*common, strict=True))
    whole = theirs[days[-1]] / theirs[days[0]] - 1 if days[0] in theirs and days[-1] in theirs else None
    variance = covariance(other, other) if len(other) > 1 else None
    tracking_error = yearly_deviation([a - b for a, b in zip(own, other, strict=True)])
    return whole, tracking_error, covariance(own, other) / variance if variance else None


def _turnover(facts: Facts, variant: str, days: Sequence[Date]) -> list[tuple[Date, Decimal]]:
    rows = changes(facts, days[0], days[-1], variant, state_cache_of(facts)).records()
    pairs = ((row["date"], row["turnover"]) for row in rows)
    return [(day, part) for day, part in pairs if isinstance(day, Date) and isinstance(part, Decimal)]


def _concentration(facts: Facts, variant: str, days: Collection[Date]) -> dict[Date, tuple[Cell, ...]]:
    """At each close: the constituents, their effective number (1 / the sum of squared weights), and the top ten."""
    found: dict[Date, tuple[Cell, ...]] = {}
    replay = resume(facts, min(days), state_cache_of(facts))
    for day in sorted(days):
        basket = replay.advance_to(day).state.baskets[variant]
        weights = sorted((position.weight for position in replay.positions(basket)), reverse=True)
        effective = 1 / sum((weight * weight for weight in weights), ZERO)
        found[day] = len(weights), shown_ratio(effective), shown_ratio(sum(weights[:10], ZERO))
    return found
