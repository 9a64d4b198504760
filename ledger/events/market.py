"""A day's closes and exchange rates."""

import sys
from collections.abc import Container, Mapping
from decimal import Decimal
from itertools import compress
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator

from ledger.events.base import Event, counted
from ledger.events.columns import Column, join_names, split_names
from ledger.values import Date, Number


class Quote(NamedTuple):
    """One instrument's day, as traded and never adjusted."""

    close: Decimal
    open: Decimal | None = None
    volume: Decimal | None = None


class ClosesRecorded(Event):
    """The closes of one day from one source. Each column is in the order of `instruments`."""

    topic = "closes_recorded"

    # Most days list the same names, and interning keeps one copy of the list for all of them.
    instruments: Annotated[str, AfterValidator(sys.intern)]
    closes: Column
    opens: Column | None = None
    volumes: Column | None = None

    @classmethod
    def of(cls, date: Date, quotes: Mapping[str, Quote]) -> Self:
        names = sorted(quotes)
        opens = [quotes[name].open for name in names]
        volumes = [quotes[name].volume for name in names]
        return cls(
            date=date,
            instruments=join_names(names),
            closes=Column.of([quotes[name].close for name in names]),
            opens=Column.of(opens) if any(n is not None for n in opens) else None,
            volumes=Column.of(volumes) if any(n is not None for n in volumes) else None,
        )

    def mentions(self) -> tuple[str, ...]:
        return split_names(self.instruments)

    def count(self) -> int:
        return self.instruments.count(",") + 1

    def quotes(self, wanted: Container[object] | None = None) -> dict[str, Quote]:
        """Those of all the instruments, or of the `wanted` ones."""
        names, chosen = self.mentions(), None
        if wanted is not None:
            chosen = [name in wanted for name in names]
            names = tuple(compress(names, chosen))
        closes, opens, volumes = (
            column.numbers(chosen) if column else [None] * len(names)
            for column in (self.closes, self.opens, self.volumes)
        )
        rows = zip(names, closes, opens, volumes, strict=True)
        return {name: Quote(close, opening, volume) for name, close, opening, volume in rows if close}

    def summary(self) -> str:
        if self.count() > 3:
            return counted(self.count(), "close")
        return ", ".join(f"{name} {quote.close:f}" for name, quote in self.quotes().items())


class FxRatesRecorded(Event):
    """The rates of one day, by pair: `"EUR/USD": 1.1` says that one euro costs 1.1 dollars."""

    topic = "fx_rates_recorded"

    rates: dict[str, Number]

    def problems(self) -> list[str]:
        return [f"the rate of {pair} must be above zero." for pair, rate in self.rates.items() if rate <= 0]

    def summary(self) -> str:
        if len(self.rates) > 2:
            return counted(len(self.rates), "rate")
        return ", ".join(f"{pair} {rate:f}" for pair, rate in self.rates.items())
