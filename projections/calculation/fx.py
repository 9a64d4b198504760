"""Rates into one currency: direct, inverse, or crossed through a common currency of the same day."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import NamedTuple

from ledger.values import MINOR_UNITS, Date
from projections.calculation.arithmetic import ONE, WORKING, half_up
from projections.calculation.errors import CalculationError
from projections.facts.folding import Rate
from projections.facts.known import Facts
from projections.facts.timeline import DAY

_PREFERRED_CROSSES = ("USD", "EUR")


class Conversion(NamedTuple):
    """An unrounded rate, the day that it is of, and the events that it comes from."""

    rate: Decimal
    day: Date
    versions: tuple[int, ...]


class _Leg(NamedTuple):
    times: Decimal
    over: Decimal
    version: int


class DayRates(dict[str, Decimal]):
    """One day's rates by currency, each worked out when it is first asked for."""

    __slots__ = ("_day", "_work_out")

    def __init__(self, day: Date, work_out: Callable[[str, Date], Decimal]) -> None:
        self._day, self._work_out = day, work_out

    def __missing__(self, currency: str) -> Decimal:
        rate = self[currency] = self._work_out(currency, self._day)
        return rate


class Rates:
    """Converts into `currency`, by default the index's. A missing rate is the last one known."""

    def __init__(self, facts: Facts, currency: str | None = None) -> None:
        self._facts = facts
        self.currency = currency or facts.base.currency
        self._days: dict[Date, DayRates] = {}
        self._latest: dict[str, tuple[Date, Conversion]] = {}

    def on(self, day: Date) -> DayRates:
        rates = self._days.get(day)
        if rates is None:
            rates = self._days[day] = DayRates(day, self._rate)
            rates[self.currency] = ONE
        return rates

    def rate(self, currency: str, day: Date) -> Decimal:
        return self.on(day)[currency]

    def _rate(self, currency: str, day: Date) -> Decimal:
        """What one unit costs, rounded as the rulebook says. A minor unit is a hundredth of its major's."""
        if currency in MINOR_UNITS:
            return self.rate(MINOR_UNITS[currency], day).scaleb(-2, WORKING)
        direct = (self._facts.rates.on(day) or {}).get(f"{currency}/{self.currency}")
        rate = half_up((direct or self.conversion(currency, day)).rate, self._facts.rulebook(day).rounding.fx)
        if not rate:
            raise CalculationError(f"the {currency} rate of {day} rounds to zero. Raise rounding.fx.")
        return rate

    def convert(self, amount: Decimal, source: str | None, target: str, day: Date) -> Decimal:
        if source is None or source == target:
            return amount
        return amount * self.rate(source, day) / self.rate(target, day)

    def conversion(self, currency: str, day: Date) -> Conversion:
        """The last rate of a major currency that can be derived on or before a day."""
        searched, found = self._latest.get(currency, (Date.max, None))
        if searched > day:
            searched, found = Date.min, None
        for date, rates in self._facts.rates.back_from(day, searched + DAY):
            if derived := derived_rate(rates, currency, self.currency, date):
                found = derived
                break
        if found is None:
            raise CalculationError(
                f"there is no rate from {currency} to {self.currency} on or before {day}. "
                f"Import an fx row such as {day},{currency},{self.currency},<rate>."
            )
        self._latest[currency] = day, found
        return found


def derived_rate(rates: Mapping[str, Rate], base: str, quote: str, day: Date) -> Conversion | None:
    if leg := _leg(rates, base, quote):
        return Conversion(WORKING.divide(leg.times, leg.over), day, (leg.version,))
    others = sorted({currency for pair in rates for currency in pair.split("/")})
    for common in (*_PREFERRED_CROSSES, *others):
        if (there := _leg(rates, base, common)) and (back := _leg(rates, common, quote)):
            times, over = WORKING.multiply(there.times, back.times), WORKING.multiply(there.over, back.over)
            return Conversion(WORKING.divide(times, over), day, tuple({there.version: 0, back.version: 0}))
    return None


def _leg(rates: Mapping[str, Rate], base: str, quote: str) -> _Leg | None:
    if direct := rates.get(f"{base}/{quote}"):
        return _Leg(direct.rate, ONE, direct.version)
    if inverse := rates.get(f"{quote}/{base}"):
        return _Leg(ONE, inverse.rate, inverse.version)
    return None
