"""Traded values and volumes over a span of days, summed on the stored integers."""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from ledger.events.columns import ABSENT, unscaled
from ledger.values import Date
from projections.calculation.errors import CalculationError
from projections.calculation.market import Market
from projections.facts.timeline import DAY

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Integers = NDArray[Any]

_RATE_DECIMALS = 24


class Traded(NamedTuple):
    """`value` is in the index currency. `days` are the sessions that an average is taken over, or 0 if unknown."""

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


class Sessions:
    """The sessions of each instrument's exchange within a span, from its `first_trade_date` or else its first close.

    A day on which the ledger has no close at all is a gap in the data, and not a session without a trade.
    """

    def __init__(self, market: Market, first: Date, last: Date) -> None:
        self._facts, self._last = market.facts, last
        self._days = dict(self._facts.closes.between(first, last))
        self._counts: dict[tuple[str | None, Date], int] = {}
        self._earlier = self._facts.closes.back_from(first - DAY)
        self._earlier_names: set[str] = set()
        self._earlier_rosters: set[str] = set()

    def of(self, name: str, days_traded: int) -> int:
        """A session with no trade counts. It is 0 for a name that is not listed yet, or has closes and no volumes."""
        first_close = self._first_closes.get(name)
        if not self._days or (first_close and not days_traded):
            return 0
        instrument, start = self._facts.instruments.get(name, self._last), next(iter(self._days))
        if instrument.first_trade_date:
            start = max(instrument.first_trade_date, start)
        elif first_close != start and not self._closed_earlier(name):
            start = first_close or Date.max
        if (key := (instrument.exchange, start)) not in self._counts:
            is_session = self._facts.calendar(instrument.exchange).is_session
            self._counts[key] = sum(day >= start and is_session(day) for day in self._days)
        return max(self._counts[key], days_traded)

    @cached_property
    def _first_closes(self) -> dict[str, Date]:
        days: dict[str, Date] = {}
        seen = set()
        for day, closes in self._days.items():
            if closes.event.instruments not in seen:
                seen.add(closes.event.instruments)
                days |= dict.fromkeys(closes.roster.positions.keys() - days.keys(), day)
        return days

    def _closed_earlier(self, name: str) -> bool:
        """It reads back only as far as it must, and each day once for all names."""
        while name not in self._earlier_names and (found := next(self._earlier, None)):
            if (roster := found[1].event.instruments) not in self._earlier_rosters:
                self._earlier_rosters.add(roster)
                self._earlier_names.update(found[1].roster.names)
        return name in self._earlier_names


class Span:
    """What every instrument traded from one day through another. Without `valued`, only the shares count."""

    def __init__(self, market: Market, first: Date, last: Date, valued: bool) -> None:
        self._market, self._valued = market, valued
        self._sessions = Sessions(market, first, last)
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
        return Traded(unscaled(self._values[name], self._value_scale), self.shares(name), self.days(name))

    def shares(self, name: str) -> Decimal:
        return unscaled(self._volumes[name], self._volume_scale)

    def days(self, name: str) -> int:
        return self._sessions.of(name, self._counts[name]) if self._counts else 0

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
    return Traded(value, shares, Sessions(market, first, last).of(name, days))
