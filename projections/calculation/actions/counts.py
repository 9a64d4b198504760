"""A company's count of shares: the last one that was stated, carried through the actions since.

A universe row or a change of shares states the count after its own day's actions. Selection and the calculation
both read it here.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ledger.events.actions import Action
from ledger.events.corporate_action import types_with
from ledger.events.effects import Offer, ShareCount, Takeover, free_ratio, paying_buyer
from ledger.rulebook.variants import GROSS_RETURN
from ledger.streams import Fact
from ledger.values import Date
from projections.calculation.actions.order import in_order
from projections.calculation.actions.repricing import Terms
from projections.calculation.arithmetic import ONE, ZERO
from projections.calculation.last_prices import last_price, shares_after_all
from projections.calculation.market import Market
from projections.facts.folding import UniverseRow
from projections.facts.known import Facts
from projections.facts.timeline import DAY


class Stated(NamedTuple):
    """A count as it was at the close of `day`."""

    day: Date
    shares: Decimal


OwnCount = Callable[[str], Stated | None]
"""The count of a name that has no universe row, where the basket's own shares stand for it."""


class Growth(NamedTuple):
    """One day's actions: the shares `issued` for takeovers, and then how many shares one becomes."""

    issued: Decimal
    factor: Decimal

    def of(self, count: Decimal | None) -> Decimal | None:
        return count and (count + self.issued) * self.factor


def outstanding(row: UniverseRow | None) -> Decimal | None:
    return _number(row, "shares_outstanding")


def _number(row: UniverseRow | None, field: str) -> Decimal | None:
    try:
        count = Decimal(row.fields.get(field, 0) if row else 0)
    except InvalidOperation:
        return None
    return count if count.is_finite() and count > 0 else None


def last_row(facts: Facts, name: str, day: Date) -> Stated | None:
    rows = ((date, outstanding(rows.get(name))) for date, rows in facts.universe.back_from(day))
    return next((Stated(date, count) for date, count in rows if count), None)


class Counts:
    def __init__(self, market: Market, own: OwnCount = lambda name: None) -> None:
        self._market, self._own = market, own
        self._actions = _ACTIONS.get(market) or _ACTIONS.setdefault(market, _ActionsByName(market.facts))
        self._buyers: list[str] = []
        self.uncarried: dict[str, list[Action]] = defaultdict(list)
        """By name, the actions that its count was not carried through, for want of a price or of a target's count."""

    def on(self, name: str, day: Date) -> Decimal | None:
        """The last known count at a close."""
        stated = last_row(self._market.facts, name, day) or self._own(name)
        return self.carried(name, stated.shares, stated.day, day) if stated else self.carried(name, None, None, day)

    def carried(self, name: str, count: Decimal | None, since: Date | None, day: Date) -> Decimal | None:
        """A count of the close of `since`, as it is at the close of `day`."""
        for date, actions in self.actions(name, since, day):
            if changes := [change.shares for _, _, change in changes_in(actions) if change.shares]:
                count, self.uncarried[name] = changes[-1], []
            elif count:
                count = self.growth(name, date, actions).of(count)
        return count

    def free_float(self, name: str, given: Decimal | None, since: Date | None, day: Date) -> Decimal | None:
        """A free float of the close of `since`, or the last one that an action has stated by `day`."""
        for _, actions in self.actions(name, since, day):
            for _, action in in_order(actions):
                effect = action.effect()
                if isinstance(effect, ShareCount) or (isinstance(effect, Takeover) and effect.buyer == name):
                    given = effect.free_float or given
        return given

    def last_free_float(self, name: str, day: Date) -> Decimal | None:
        """The last one that a universe row or an action has stated by a close."""
        rows = (
            (date, _number(rows.get(name), "free_float")) for date, rows in self._market.facts.universe.back_from(day)
        )
        since, given = next((row for row in rows if row[1]), (None, None))
        return self.free_float(name, given, since, day)

    def actions(self, name: str, since: Date | None, day: Date) -> list[tuple[Date, list[Fact[Action]]]]:
        """By day, the name's own actions and the takeovers that it pays for in shares.

        With no `since`, they begin at its first change of shares, as there is no count to carry before that.
        """
        first = since + DAY if since else self._actions.first_changes.get(name, Date.max)
        return self._actions.between(name, first, day)

    def growth(self, name: str, day: Date, actions: Sequence[Fact[Action]]) -> Growth:
        deals = [action for _, action in actions if action.instrument != name]
        issued = sum((self.issued(deal) or ZERO for deal in deals), ZERO)
        return Growth(issued, self._factor(name, day, [fact for fact in actions if fact.event.instrument == name]))

    def issued(self, action: Action) -> Decimal | None:
        """The shares that a takeover's buyer issues: the target's count x T, if that count is known."""
        deal = action.effect()
        if not (isinstance(deal, Takeover) and deal.buyer and deal.shares) or action.instrument in self._buyers:
            return None
        self._buyers.append(deal.buyer)  # Two companies that are recorded as buying each other must not loop.
        count = self.on(action.instrument, action.date)
        self._buyers.pop()
        if count is None:
            self.uncarried[deal.buyer].append(action)
        return count and count * deal.shares / deal.per

    def _factor(self, name: str, day: Date, package: Sequence[Fact[Action]]) -> Decimal:
        """An offer counts if a holder would take it up at the last price."""
        effects = [(action, action.effect()) for _, action in package]
        offers = [action for action, effect in effects if isinstance(effect, Offer) and not effect.is_automatic]
        terms = Terms(
            self._market, self._market.facts.rulebook(day), GROSS_RETURN, self._market.facts.calendar().offset(day, -1)
        )
        price = last_price(name, terms, through=day - DAY) if offers else None
        if price is None:
            self.uncarried[name] += offers
            return self._market.split_factor(name, day - DAY, day) if any(free_ratio(e) for _, e in effects) else ONE
        return shares_after_all((action for action, _ in effects), price, terms)


def changes_in(actions: Sequence[Fact[Action]]) -> Iterator[tuple[int, Action, ShareCount]]:
    for version, action in in_order(actions):
        if isinstance(effect := action.effect(), ShareCount):
            yield version, action, effect


class _ActionsByName:
    """The actions of a span of days, which grows as it is asked for more."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._span: tuple[Date, Date] | None = None
        self._by_name: dict[str, dict[Date, list[Fact[Action]]]] = defaultdict(dict)

    @cached_property
    def first_changes(self) -> dict[str, Date]:
        changes = sorted(
            (action.date, action.instrument) for _, action in self._facts.recorded(*types_with(ShareCount))
        )
        return {name: day for day, name in reversed(changes)}

    def between(self, name: str, first: Date, last: Date) -> list[tuple[Date, list[Fact[Action]]]]:
        if first > last:
            return []
        start, end = self._span or (first, first - DAY)
        if first < start:
            self._read(first, start - DAY)
        if last > end:
            self._read(end + DAY, last)
        self._span = min(first, start), max(last, end)
        return sorted((day, actions) for day, actions in self._by_name[name].items() if first <= day <= last)

    def _read(self, first: Date, last: Date) -> None:
        takeovers = tuple(types_with(Takeover))
        for day, actions in self._facts.actions.between(first, last):
            for fact in actions:
                action = fact.event
                buyer = paying_buyer(action.effect()) if isinstance(action, takeovers) else None
                for name in filter(None, (action.instrument, buyer)):
                    self._by_name[name].setdefault(day, []).append(fact)


_ACTIONS: WeakKeyDictionary[Market, _ActionsByName] = WeakKeyDictionary()
