"""Traded values and volumes over a span of days, summed on the stored integers."""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from ledger.events.columns import ABSENT, unscaled
from ledger.values import Date
from projections.calculation.errors import CalculationError
from projections.calculation.market import Market

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Integers = NDArray[Any]

_RATE_DECIMALS = 24


class Traded(NamedTuple):
    """`value` is in the index currency. `days` are those with a close and a volume."""

    value: Decimal
    shares: Decimal
    days: int


class _TradingDay(NamedTuple):
    """One day's columns. A value is close x volume x rate, and it and a volume are over 10^ their scale."""

    names: tuple[str, ...]
    values: "Integers"
    volumes: "Integers"
    counts: "Integers"
    value_scale: int
    volume_scale: int


class Span:
    """What every instrument traded from one day through another. Without `valued`, only the shares count."""

    def __init__(self, market: Market, first: Date, last: Date, valued: bool) -> None:
        self._market, self._valued = market, valued
        self._requotes = sorted(day for day, _ in market.facts.instruments.currency_changes())
        self._currencies: dict[tuple[str, int], tuple[list[str], set[str]]] = {}
        self._gaps: dict[str, str] = {}
        """By instrument, the rate that is missing. It matters only if the instrument is asked for."""
        self._values: Counter[str] = Counter()
        self._volumes: Counter[str] = Counter()
        self._counts: Counter[str] = Counter()
        runs = list(self._runs(first, last))
        self._value_scale = max((run.value_scale for run in runs), default=0)
        self._volume_scale = max((run.volume_scale for run in runs), default=0)
        for run in runs:
            to_value, to_volume = (
                10 ** (self._value_scale - run.value_scale),
                10 ** (self._volume_scale - run.volume_scale),
            )
            for sums, column, unit in (
                (self._values, run.values, to_value),
                (self._volumes, run.volumes, to_volume),
                (self._counts, run.counts, 1),
            ):
                for name, number in zip(run.names, column.tolist(), strict=False):
                    sums[name] = sums.get(name, 0) + number * unit

    def of(self, name: str) -> Traded:
        if name in self._gaps:
            raise CalculationError(f"the traded value of {name} is unknown: {self._gaps[name]}")
        return Traded(unscaled(self._values[name], self._value_scale), self.shares(name), self._counts[name])

    def shares(self, name: str) -> Decimal:
        return unscaled(self._volumes[name], self._volume_scale)

    def has_traded(self, name: str) -> bool:
        return self._counts[name] > 0

    def _runs(self, first: Date, last: Date) -> Iterator[_TradingDay]:
        """The sums of days in a row that list the same names, column by column."""
        run = None
        for day in self._days(first, last):
            if run and run.names is day.names and run[4:] == day[4:]:
                values, volumes, counts = (a + b for a, b in zip(run[1:4], day[1:4], strict=True))
                run = run._replace(values=values, volumes=volumes, counts=counts)
                continue
            if run:
                yield run
            run = day
        if run:
            yield run

    def _days(self, first: Date, last: Date) -> Iterator[_TradingDay]:
        import numpy as np  # Here, since every query of an index with rules imports this module.

        room = 2**63 // ((last - first).days + 1 if last > first else 1)
        for day, closes in self._market.facts.closes.between(first, last):
            column, names = closes.event.volumes, closes.roster.names
            if column is None:
                continue
            prices, volumes = (
                np.array(each, np.int64 if isinstance(each, array) else object)
                for each in (closes.integers, column.integers())
            )
            counts = (volumes != ABSENT).astype(np.int64)
            volumes = volumes * counts
            if max(int(prices.max()), 1) * int(volumes.max()) >= room:
                # The sum over the span might not fit 64 bits. Python's own integers have no limit.
                prices, volumes = prices.astype(object), volumes.astype(object)
            values, scale = prices * volumes if self._valued else volumes[:0], closes.scale + column.scale
            if rates := self._valued and self._rates(closes.event.instruments, names, day):
                values, scale = values.astype(object) * np.array(rates, object), scale + _RATE_DECIMALS
            yield _TradingDay(names, values, volumes, counts, scale, column.scale)

    def _rates(self, roster: str, names: tuple[str, ...], day: Date) -> list[int] | None:
        """Each name's rate of the day, or None where all trade in the index currency."""
        market, key = self._market, (roster, bisect_right(self._requotes, day))
        if key not in self._currencies:
            quoted = [market.currency(name, day) for name in names]
            self._currencies[key] = quoted, set(quoted)
        quoted, currencies = self._currencies[key]
        if currencies == {market.rates.currency}:
            return None
        rates = dict.fromkeys(currencies, 0)
        for currency in currencies:
            try:
                rates[currency] = int(market.rates.rate(currency, day).scaleb(_RATE_DECIMALS))
            except CalculationError as gap:
                for name in (name for name, own in zip(names, quoted, strict=True) if own == currency):
                    self._gaps.setdefault(name, gap.problem)
        return [rates[currency] for currency in quoted]


def traded_by_one(market: Market, name: str, first: Date, last: Date) -> Traded:
    """What one instrument traded over a span of its own, such as the time since its listing."""
    value, shares, days = Decimal(0), Decimal(0), 0
    for day, closes in market.facts.closes.between(first, last):
        close, volume = closes.close(name), closes.volume(name)
        if close is not None and volume is not None:
            value += close * volume * market.rates.rate(market.currency(name, day), day)
            shares, days = shares + volume, days + 1
    return Traded(value, shares, days)
