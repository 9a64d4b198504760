"""What a spin-off's child is worth, and so what its parent has lost."""

from collections.abc import Iterable
from decimal import Decimal

from ledger.advice import Option
from ledger.events.effects import ChildShares
from projections.calculation.actions import pending
from projections.calculation.arithmetic import ZERO, brief
from projections.calculation.basket import Stake
from projections.calculation.errors import CalculationError
from projections.calculation.last_prices import earlier_close, last_quote
from projections.calculation.market import DayPrices
from projections.calculation.morning import Arrival, Morning
from projections.facts.timeline import DAY


def stated_price(morning: Morning, parent: str, child: ChildShares) -> Decimal | None:
    if child.price is None:
        return None
    return morning.terms.own(child.price, morning.terms.child_currency(parent, child), child.name)


def price_at_close(morning: Morning, closes: DayPrices) -> None:
    """At the close of the ex-date, prices the children that did not trade, and splits pending weights."""
    for family in _families(morning, morning.arrivals):
        family.settle_at_close(closes)


def price_now(morning: Morning, names: Iterable[str]) -> None:
    """Prices parent and child separately before the close, since one of `names` is about to be traded at its price.

    Until then the parent's price includes the child's value, and the child's is zero.
    """
    basket, linked = morning.basket, set(names)
    while (
        more := {n for a in morning.arrivals if linked & set(a.action.mentions()) for n in a.action.mentions()}
    ) - linked:
        linked |= more
    arrivals = [arrival for arrival in morning.arrivals if arrival.action.instrument in linked]
    morning.arrivals = [arrival for arrival in morning.arrivals if arrival.action.instrument not in linked]
    if not arrivals:
        return
    version, action, *_ = arrivals[0]
    parents = {stake.parent for stake in basket.stakes if stake.child in linked}
    held, before = sorted((linked | parents) & basket.holdings.keys()), morning.figures(action.instrument)
    worth = sum(map(morning.worth, held), ZERO)
    for family in _families(morning, arrivals):
        family.settle_now()
    _pay_out(morning, {name: morning.price(name) for name in held})
    morning.release(worth - sum(map(morning.worth, held), ZERO))
    morning.note(action.type, action.instrument, version, before, "its price falls by what it hands out")


def refuse_unpriced_parent(morning: Morning, parent: str) -> None:
    """A parent cannot be traded at a carried price that still includes the value of its child."""
    for stake in morning.basket.stakes:
        if stake.parent == parent and _is_held(morning, stake):
            raise CalculationError(
                f"{parent} has not traded since it spun off {stake.child}, which has no price. "
                "Give the spin-off a price, or import a close of either."
            )


def follow_first_prices(morning: Morning, closes: DayPrices) -> None:
    """A child that gets a price before its parent trades again takes its value out of the parent's carried price."""
    basket, first, day = morning.basket, morning.previous + DAY, morning.day
    basket.stakes = [
        stake
        for stake in basket.stakes
        if _is_held(morning, stake) and not last_quote(morning.market, stake.parent, day, first)
    ]
    _pay_out(morning, {stake.child: closes.close(stake.child) or morning.price(stake.child) for stake in basket.stakes})


def _is_held(morning: Morning, stake: Stake) -> bool:
    return {stake.child, stake.parent} <= morning.basket.holdings.keys()


def _pay_out(morning: Morning, prices: dict[str, Decimal]) -> None:
    """Ends the stakes in the children that have a price."""
    basket = morning.basket
    for stake in [stake for stake in basket.stakes if prices.get(stake.child) and _is_held(morning, stake)]:
        basket.stakes.remove(stake)
        child, parent = basket.holdings[stake.child], basket.holdings[stake.parent]
        worth = stake.part * child.units * prices[stake.child] * morning.fx(child.currency)
        lost = worth / (parent.units * morning.fx(parent.currency)) if worth else ZERO
        basket.carried[stake.parent] = _rest(stake.parent, morning.price(stake.parent), lost)


def _rest(parent: str, price: Decimal, lost: Decimal) -> Decimal:
    if lost and lost >= price:
        raise CalculationError(
            f"{parent} has no close since its spin-off, and its last price of {brief(price)} is not above the "
            f"{brief(lost)} that it hands out. Import its close, or correct the terms."
        )
    return price - lost


def _families(morning: Morning, arrivals: list[Arrival]) -> list["_Family"]:
    parents = sorted({arrival.action.instrument for arrival in arrivals})
    return [_Family(morning, name, [a for a in arrivals if a.action.instrument == name]) for name in parents]


class _Family:
    """A parent and the children that it spun off this morning."""

    def __init__(self, morning: Morning, parent: str, arrivals: list[Arrival]) -> None:
        self.morning, self.parent, self.arrivals = morning, parent, arrivals
        factors, parent_fx = morning.share_factors, morning.fx(morning.currency(parent))
        self.terms: dict[str, Decimal] = {}
        """By child, what one unit of its price is worth on a share of the parent as it is now."""
        self.known: dict[str, Decimal | None] = {}
        """By child, the price that is known in the morning."""
        for _, _, effect, parent_factor, child_factor, was_member in arrivals:
            child, splits = effect.name, factors[effect.name] / child_factor
            ratio = effect.shares * parent_factor * splits * morning.fx(morning.currency(child))
            self.terms[child] = self.terms.get(child, ZERO) + ratio / (effect.per * factors[parent] * parent_fx)
            price = stated_price(morning, parent, effect) or earlier_close(morning.market, child, morning.previous)
            self.known[child] = morning.price(child) if was_member else price and price / splits
        self.new = sorted({a.child.name for a in arrivals if not a.child_was_member})
        self.tax = morning.tax_charged.get(parent, ZERO) / factors[parent]

    def settle_now(self) -> None:
        morning, parent = self.morning, self.parent
        prices = {child: price or ZERO for child, price in self.known.items()}
        for version, action, effect, *_ in self.arrivals:
            if not prices[effect.name]:
                raise CalculationError(
                    f"after {action.label()}, {effect.name} needs a price before the close, for another action of "
                    "that morning. Give the spin-off a price, with " + Option("reason") + ".",
                    version=version,
                )
        self._carry(prices)
        morning.basket.carried[parent] = _rest(parent, morning.price(parent), self._handed_out(prices))
        self._split_weights(morning.price(parent) - self.tax, prices)

    def settle_at_close(self, closes: DayPrices) -> None:
        morning, parent, market, day = self.morning, self.parent, self.morning.market, self.morning.day
        adjusted, parent_open = morning.price(parent) - self.tax, market.open(parent, day)
        # Its own close, else the action's price, else (parent's adjusted close - its open) / T, else zero.
        prices = {child: closes.close(child) or price or ZERO for child, price in self.known.items()}
        if parent_open and (unknown := [child for child, price in prices.items() if not price]):
            gap = max(adjusted - parent_open - self._handed_out(prices), ZERO)
            prices |= {child: gap / (len(unknown) * self.terms[child]) for child in unknown}
        self._carry(prices)
        if quote := last_quote(market, parent, day, day):
            parent_close = quote[1]
        else:
            # A carried parent still includes the children's value, which would otherwise count twice.
            parent_close = morning.basket.carried[parent] = _rest(parent, adjusted, self._handed_out(prices))
        if parent_open:
            prices = {child: market.open(child, day) or price for child, price in prices.items()}
        self._split_weights(parent_open or parent_close, prices)

    def _carry(self, prices: dict[str, Decimal]) -> None:
        """Prices the new children. The caller takes them out of the parent, which ends this morning's stakes."""
        basket, today = self.morning.basket, (self.parent, self.morning.day)
        priced = {child: prices[child] for child in self.new if prices[child]}
        basket.carried |= priced
        basket.stakes = [s for s in basket.stakes if not (s.child in priced and (s.parent, s.since) == today)]

    def _handed_out(self, prices: dict[str, Decimal]) -> Decimal:
        return sum((prices[child] * self.terms[child] for child in self.new), ZERO)

    def _split_weights(self, parent_price: Decimal, prices: dict[str, Decimal]) -> None:
        """R = child's price x T x FX / (parent's price x FX). The parent keeps 1 / (1 + R) of its weight."""
        staying = [a.child.name for a in self.arrivals if a.child.treatment != "temporary"]
        for composition in self.morning.basket.pending:
            planned = composition.targets.get(self.parent)
            if planned and not composition.by_shares:
                ratios = {child: prices[child] * self.terms[child] / parent_price for child in staying if prices[child]}
                whole = 1 + sum(ratios.values())
                composition.targets[self.parent] = planned._replace(amount=planned.amount / whole)
                for child, ratio in ratios.items():
                    pending.add(composition, child, planned.amount * ratio / whole, planned)
