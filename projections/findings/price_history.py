"""The recent closes and actions of each instrument, as the checks need them."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal, DecimalException

from ledger.events.actions import Action
from ledger.events.effects import ChildShares, Effect, free_ratio
from ledger.rulebook.variants import GROSS_RETURN
from ledger.streams import Fact
from ledger.values import MINOR_UNITS, Date
from projections.calculation.actions.order import in_order, packages
from projections.calculation.actions.package import adjusted_price
from projections.calculation.actions.repricing import Terms
from projections.calculation.errors import CalculationError
from projections.calculation.market import Market
from projections.facts.known import Facts
from projections.facts.timeline import DAY

MEMORY = timedelta(days=400)
"""How far back an earlier close, dividend or share count is looked for."""


def earlier(day: Date, span: timedelta) -> Date:
    return Date.fromordinal(max(day.toordinal() - span.days, 1))


def share_factor(action: Action) -> float:
    """How many shares one becomes without money moving."""
    ratio = free_ratio(action.effect())
    return float(ratio.shares / ratio.per) if ratio else 1.0


class PriceHistory:
    """Reads the actions through `last`, and only as far back as a check asks for them."""

    def __init__(self, facts: Facts, last: Date) -> None:
        self.facts, self.market = facts, Market(facts)
        self._read_after = last
        self._actions: defaultdict[str, list[Fact[Action]]] = defaultdict(list)

    def actions(self, name: str, first: Date, last: Date) -> list[Action]:
        """The actions that name an instrument, as theirs or as the other company, in the order of their effect."""
        if first <= self._read_after:
            older: defaultdict[str, list[Fact[Action]]] = defaultdict(list)
            for _, facts in self.facts.actions.between(first, self._read_after):
                for fact in facts:
                    for mentioned in fact.event.mentions():
                        older[mentioned].append(fact)
            for mentioned, facts in older.items():
                self._actions[mentioned][:0] = facts
            self._read_after = earlier(first, DAY)
        known = self._actions.get(name, [])
        found = known[bisect_left(known, first, key=_date) : bisect_right(known, last, key=_date)]
        return [action for _, action in (in_order(found) if len(found) > 1 else found)]

    def own_actions(self, name: str, first: Date, last: Date) -> list[Action]:
        return [action for action in self.actions(name, first, last) if action.instrument == name]

    def coming_actions(self, name: str, day: Date, days: int) -> list[Action]:
        """An instrument's actions of the calendar days after `day`, which may lie beyond the last day in question."""
        last = Date.fromordinal(min(day.toordinal() + days, Date.max.toordinal()))
        return [a for _, facts in self.facts.actions.between(day + DAY, last) for _, a in facts if a.instrument == name]

    def close(self, name: str, day: Date) -> Decimal | None:
        closes = self.facts.closes.on(day)
        return closes.close(name) if closes else None

    def close_before(self, name: str, day: Date) -> tuple[Date, Decimal] | None:
        for date, closes in self.facts.closes.back_from(earlier(day, DAY), earlier(day, MEMORY)):
            if close := closes.close(name):
                return date, close
        return None

    def convert(self, amount: Decimal, source: str | None, target: str, day: Date) -> Decimal | None:
        """The amount in another currency, or None if there is no rate. Pounds and pence need no rate."""
        if source is None or source == target:
            return amount
        if MINOR_UNITS.get(source, source) == MINOR_UNITS.get(target, target):
            return amount / 100 if source in MINOR_UNITS else amount * 100
        with suppress(CalculationError):
            return self.market.rates.convert(amount, source, target, day)
        return None

    def adjusted(self, name: str, price: Decimal, since: Date, day: Date, actions: Iterable[Action]) -> Decimal | None:
        """The close of `since`, adjusted for these actions through `day`, or None if their value is not known."""
        market = self.market
        terms = Terms(market, self.facts.rulebook(day), GROSS_RETURN, day)
        now = self.convert(price, market.currency(name, since), market.currency(name, day), day)
        try:
            for package in packages((0, action, action.effect()) for action in actions):
                if not now or now <= 0:
                    break
                priced = [(0, action, self._priced(effect, terms)) for _, action, effect in package]
                if any(isinstance(effect, ChildShares) and not effect.price for _, _, effect in priced):
                    return None
                now = adjusted_price(priced, now, terms)
        except (CalculationError, DecimalException):
            return None
        return now if now and now > 0 else None

    def _priced(self, child: Effect, terms: Terms) -> Effect:
        """An effect, with a spun-off company at its close if it has one."""
        if not isinstance(child, ChildShares):
            return child
        close = self.close(child.name, terms.day)
        if close is None or child.treatment == "distribution":
            return child
        return child._replace(price=close, currency=self.market.currency(child.name, terms.day))


def _date(fact: Fact[Action]) -> Date:
    return fact.event.date
