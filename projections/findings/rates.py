"""Exchange rates that are upside down, far off, or no longer moving."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from ledger.advice import Option
from ledger.rulebook.checks import Checks
from ledger.values import MINOR_UNITS, Date, trimmed
from projections.calculation.errors import CalculationError
from projections.calculation.fx import Rates
from projections.facts.folding import Rate
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.findings.finding import CORRECT, Finding, about, change, size, values
from projections.findings.members import Members
from projections.findings.suspects import LONG_WEEKEND, warm_up

_LARGE_UNITS = frozenset(("USD", "EUR", "GBP", "CHF"))
_SMALL_UNITS = frozenset(
    ("CLP", "CNY", "CZK", "DKK", "HKD", "HUF", "IDR", "INR", "JPY", "KRW", "NOK", "PHP", "SEK", "THB", "TWD")
)
"""Each has long been worth a fraction of any large unit, so a rate that says otherwise is inverted."""


class _Seen(NamedTuple):
    day: Date
    rate: Decimal
    repeats: int


class RateScan:
    """Takes the days in order, and compares each rate with the last one of its pair, whichever way that was quoted."""

    def __init__(self) -> None:
        self._seen: dict[str, _Seen] = {}

    def take(self, day: Date, rates: Mapping[str, Rate], checks: Checks) -> list[Finding]:
        found, memory = [], warm_up(checks)
        for pair, (_, rate) in sorted(rates.items()):
            base, _, quote = pair.partition("/")
            if _is_upside_down(base, quote, rate):
                evidence = f"One {base} is said to cost {trimmed(rate)} {quote}, which is the inverted rate."
                found.append(Finding(day, "inverted_fx", pair, values(rate), evidence, _swap(base, quote, rate)))
                continue
            last, opposite = self._seen.get(pair), self._seen.get(f"{quote}/{base}")
            if opposite and (last is None or opposite.day > last.day):
                last = _Seen(opposite.day, 1 / opposite.rate, 0)
            in_a_row = last and last.rate == rate and (day - last.day).days <= LONG_WEEKEND
            now = self._seen[pair] = _Seen(day, rate, last.repeats + 1 if last and in_a_row else 0)
            if last and day - last.day <= memory and (finding := _compared(pair, last, now, checks)):
                found.append(finding)
        return found


def _is_upside_down(base: str, quote: str, rate: Decimal) -> bool:
    small, large = (base, quote) if rate > 1 else (quote, base)
    return rate != 1 and small in _SMALL_UNITS and large in _LARGE_UNITS


def _swap(base: str, quote: str, rate: Decimal) -> str:
    meaning = f"`rate` is what one {base} costs in {quote}. "
    return meaning + f"If that is about {about(1 / rate)}, import it with " + Option("reason") + "."


def _compared(pair: str, last: _Seen, now: _Seen, checks: Checks) -> Finding | None:
    day, rate, repeats = now
    ratio = float(rate / last.rate)
    if size(ratio) <= min(checks.fx_inversion, checks.jump) and repeats < checks.stale_days:
        return None
    base, _, quote = pair.partition("/")
    moved, key = f"{pair} is {trimmed(rate)} after {about(last.rate)} on {last.day}", values(last.rate, rate)
    if size(ratio) > checks.fx_inversion and size(float(rate * last.rate)) ** 4 < size(ratio):
        return Finding(day, "inverted_fx", pair, key, f"{moved}: one of the two is inverted.", _swap(base, quote, rate))
    if size(ratio) > checks.jump:
        cure = "Check the rate and its unit, and " + CORRECT + ". Waive a real move."
        return Finding(day, "fx_jump", pair, key, f"{moved}: a jump of {change(ratio)}.", cure)
    if repeats >= checks.stale_days and not {base, quote} & set(checks.pegged_currencies):
        evidence = f"{pair} is stale: it has stood at {trimmed(rate)} for {checks.stale_days} days or more."
        cure = (
            "Import the day's rate with "
            + Option("reason")
            + ", or list a pegged currency in checks.pegged_currencies."
        )
        return Finding(day, "stale_fx", pair, values(rate), evidence, cure)
    return None


def is_used(pair: str, quoted: Collection[str], currencies: Collection[str], index_currency: str) -> bool:
    """Whether a pair takes one of these currencies into the index's, directly or as a leg of a cross."""

    def is_quoted(one: str, other: str) -> bool:
        return f"{one}/{other}" in quoted or f"{other}/{one}" in quoted

    sides = set(pair.split("/"))
    for currency in currencies:
        if is_quoted(currency, index_currency):
            if sides == {currency, index_currency}:
                return True
        elif len(common := sides - {currency, index_currency}) == 1 and all(
            is_quoted(min(common), end) for end in (currency, index_currency)
        ):
            return True
    return False


def old_rates(facts: Facts, rates: Rates, currencies: Collection[str], day: Date) -> Iterator[Finding]:
    """The currencies whose last rate is more calculation days old than the rulebook allows."""
    for currency in sorted(currencies):
        # A currency with no rate at all stops the calculation, which says so itself.
        with suppress(CalculationError):
            dated = rates.conversion(currency, day).day
            if dated < day and dated < facts.calendar().offset(day, -facts.rulebook(day).checks.stale_fx_days):
                evidence = f"The rate from {currency} to {rates.currency} is stale: the last one is of {dated}."
                yield Finding(day, "stale_fx", currency, (str(dated),), evidence, "Import the rates since then.")


def old_morning_rates(rates: Rates, members: Members) -> Iterator[Finding]:
    """The stale rates at which this morning converted the terms of an action. They are those of the close before."""
    facts, day = members.facts, members.day
    if day <= facts.base.base_date:
        return
    eve = facts.calendar().offset(day, -1)
    stated = {
        MINOR_UNITS.get(currency, currency)
        for _, actions in facts.actions.between(eve + DAY, day)
        for _, action in actions
        if (currency := vars(action).get("currency")) and members.is_concerned(action)
    }
    for finding in old_rates(facts, rates, stated - members.currencies - {rates.currency}, eve):
        yield finding._replace(day=day, cure=f"An action is converted at the rate of {eve}: import it.")
