"""Functions of one group's values: statistics of the group, and each candidate's place in it."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

from projections.calculation.arithmetic import ZERO

Values = Mapping[str, Decimal]
Order = Callable[[Values], list[str]]
"""Puts names in order of their values, the best first, and breaks ties."""

STATISTICS = ("count", "sum", "mean", "median", "stdev", "largest", "smallest", "quantile")
"""These give one figure for the group. Every other cross-section gives one for each name in it."""


def statistic(function: str, values: Sequence[Decimal], fraction: Decimal = Decimal("0.5")) -> Decimal | None:
    """None where the group is empty, but for its count and its sum."""
    if function in ("count", "sum"):
        return Decimal(len(values)) if function == "count" else sum(values, ZERO)
    if not values:
        return None
    match function:
        case "mean":
            return _mean(values)
        case "stdev":
            return _deviation(values)
        case "largest" | "smallest":
            return max(values) if function == "largest" else min(values)
        case "median" | "quantile":
            return _quantile(sorted(values), fraction)
    raise NotImplementedError(function)


def places(function: str, values: Values, order: Order, by: Values, options: Values) -> Values:
    """A name is left out where its figure would need a division by zero."""
    numbers, total = sorted(values.values()), sum(values.values(), ZERO)
    match function:
        case "rank":
            return {name: Decimal(rank) for rank, name in enumerate(order(values), 1)}
        case "percentile":
            below = {n: Decimal(bisect_left(numbers, x) + bisect_right(numbers, x)) / 2 for n, x in values.items()}
            return {name: abs(options["lowest_first"] - count / len(numbers)) for name, count in below.items()}
        case "zscore":
            mean, deviation = _mean(numbers), _deviation(numbers)
            return {name: (value - mean) / deviation for name, value in values.items() if deviation}
        case "winsorize":
            low, high = _quantile(numbers, options["low"]), _quantile(numbers, options["high"])
            return {name: min(max(value, low), high) for name, value in values.items()}
        case "share":
            return {name: value / total for name, value in values.items() if total}
        case "cumulative_share" | "share_before":
            shares, reached = {}, ZERO
            for name in order(by) if total else ():
                shares[name] = (reached if function == "share_before" else reached + values[name]) / total
                reached += values[name]
            return shares
    raise NotImplementedError(function)


def _mean(values: Sequence[Decimal]) -> Decimal:
    return sum(values, ZERO) / len(values)


def _deviation(values: Sequence[Decimal]) -> Decimal:
    """The population's standard deviation. Equal values give exactly zero, however their mean is rounded."""
    if min(values) == max(values):
        return ZERO
    mean = _mean(values)
    return _mean([(value - mean) * (value - mean) for value in values]).sqrt()


def _quantile(ordered: Sequence[Decimal], fraction: Decimal) -> Decimal:
    """On the straight line between the two values around the place fraction x (n - 1)."""
    place = fraction * (len(ordered) - 1)
    low, high = ordered[int(place)], ordered[min(int(place) + 1, len(ordered) - 1)]
    return low + (high - low) * (place - int(place))
