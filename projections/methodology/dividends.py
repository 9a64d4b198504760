"""The ordinary dividends that went ex by one day: gross, per share of that day, and at that day's exchange rates."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby, pairwise
from math import prod

from ledger.events.actions import Action
from ledger.events.effects import Cash, FinalAmount, TreasuryShares, free_ratio
from ledger.rulebook.days import months_later
from ledger.rulebook.variants import GROSS_RETURN
from ledger.streams import Fact
from ledger.values import Date
from projections.calculation.actions.order import in_order
from projections.calculation.actions.repricing import Terms, gross_amount
from projections.calculation.arithmetic import ONE, ZERO, trusted
from projections.calculation.last_prices import last_price
from projections.calculation.market import Market
from projections.facts.timeline import DAY


class DividendHistory:
    def __init__(self, market: Market, day: Date) -> None:
        self._market, self._day, self._first = market, day, day + DAY
        self._actions: defaultdict[str, list[Fact[Action]]] = defaultdict(list)
        """By instrument, its actions from `_first` on, the latest first."""
        self._paid: dict[str, list[tuple[Date, Decimal]]] = {}
        self._last_year = market.facts.calendar().offset(day, 1).year - 1

    def trailing(self, name: str, months: int, skip: int) -> Decimal:
        """From the day after the same date `months` earlier, through the same date `skip` months earlier."""
        first, last = months_later(self._day, -months) + DAY, months_later(self._day, -skip)
        return sum((amount for day, amount in self._since(name, first) if first <= day <= last), ZERO)

    def annual(self, name: str, years: int) -> list[Decimal]:
        """The totals of the last whole calendar years, the latest first."""
        totals = [ZERO] * years
        for day, amount in self._since(name, Date(self._last_year - years + 1, 1, 1)):
            if 0 <= self._last_year - day.year < years:
                totals[self._last_year - day.year] += amount
        return list(map(trusted, totals))

    def streak(self, name: str, years: int, or_equal: bool) -> int:
        """In how many of the last years in a row the total rose from a total above zero."""
        for count, (later, earlier) in enumerate(pairwise(self.annual(name, years + 1))):
            if not (earlier > 0 and (later >= earlier if or_equal else later > earlier)):
                return count
        return years

    def split_factor(self, name: str, months: int) -> Decimal:
        """How many shares one has become at no cost, since the session that `months_ago` reads."""
        first = self._market.facts.calendar().on_or_before(months_later(self._day, -months)) + DAY
        self._read_from(first)
        days = {action.date for _, action in self._actions.get(name, ()) if free_ratio(action.effect())}
        factors = (self._market.split_factor(name, day - DAY, day) for day in sorted(days) if day >= first)
        return prod(factors, start=ONE)

    def _read_from(self, first: Date) -> None:
        if first < self._first:
            for _, actions in reversed(list(self._market.facts.actions.between(first, self._first - DAY))):
                for fact in actions:
                    self._actions[fact.event.instrument].append(fact)
            self._first, self._paid = first, {}

    def _since(self, name: str, first: Date) -> list[tuple[Date, Decimal]]:
        self._read_from(first)
        if name not in self._paid:
            self._paid[name] = list(self._per_share(name))
        return self._paid[name]

    def _per_share(self, name: str) -> Iterator[tuple[Date, Decimal]]:
        market, shares = self._market, ONE
        for day, group in groupby(self._actions.get(name, ()), lambda fact: fact.event.date):
            facts = list(group)
            actions = [action for _, action in (in_order(facts) if len(facts) > 1 else facts)]
            splits = [place for place, action in enumerate(actions) if free_ratio(action.effect())]
            before = shares * market.split_factor(name, day - DAY, day) if splits else shares
            for place, amount, currency in self._amounts(actions):
                rate = market.rates.rate(currency or market.currency(name, day - DAY), self._day)
                # Terms are per share held the evening before, unless a sequence puts them after the split.
                yield day, amount * rate / (shares if splits and place > splits[-1] else before)
            shares = before

    def _amounts(self, actions: list[Action]) -> Iterator[tuple[int, Decimal, str | None]]:
        """One day's ordinary dividends of one instrument. An amount that is confirmed by now replaces its estimate."""
        effects = [action.effect() for action in actions]
        finals = [each for each in effects if isinstance(each, FinalAmount) and each.confirmed_date <= self._day]
        for place in sorted(range(len(effects)), key=lambda at: not getattr(effects[at], "is_estimate", False)):
            effect, action = effects[place], actions[place]
            if not isinstance(effect, Cash | TreasuryShares) or effect.kind != "ordinary":
                continue
            if isinstance(effect, TreasuryShares):
                price = last_price(action.instrument, self._terms(action)) or ZERO
                yield place, price * effect.shares / (effect.per + effect.shares), None
            elif finals:
                final = finals.pop(0)
                yield place, final.amount, final.currency
            elif effect.amount is None:
                yield place, gross_amount(action, effect, self._terms(action)), None
            else:
                yield place, effect.amount, effect.currency
        yield from ((0, final.amount, final.currency) for final in finals)

    def _terms(self, action: Action) -> Terms:
        facts = self._market.facts
        return Terms(self._market, facts.rulebook(action.date), GROSS_RETURN, facts.calendar().offset(action.date, -1))
