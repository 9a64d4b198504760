"""Spin-offs: the child enters in the morning at zero, and is priced at the close."""

from datetime import timedelta
from decimal import Decimal
from itertools import groupby

from ledger.events.actions import CompanySpunOff
from ledger.events.compositions import MembershipChanged
from projections.calculation.actions import capital, pending
from projections.calculation.actions.departures import qualifies
from projections.calculation.actions.repricing import child_distributed
from projections.calculation.arithmetic import ONE, ZERO, brief
from projections.calculation.basket import Child
from projections.calculation.errors import CalculationError
from projections.calculation.market import DayPrices
from projections.calculation.morning import Arrival, Morning

_TRADING_BEFORE = timedelta(days=30)
"""How old a child's close may be and still show that it was trading before the ex-date."""


def spin_off(morning: Morning, version: int, action: CompanySpunOff) -> None:
    """The child gets the parent's shares x T and its factors. The parent is untouched."""
    basket, parent, child = morning.basket, action.instrument, action.other
    if parent not in basket.holdings and not morning.is_pending(parent):
        return morning.ignore(action.type, parent, version, capital.NOT_A_MEMBER)
    if action.treatment == "none":
        return morning.ignore(action.type, parent, version, "treated as a non-event")
    if action.treatment == "distribution":
        price = morning.price(parent)
        return capital.apply(morning, version, action, price, child_distributed(action, price, morning.terms))
    was_member = child in basket.holdings
    if parent in basket.holdings:
        (_gain if was_member else _enter)(morning, version, action)
    else:
        text = f"{child} follows it into the pending composition"
        morning.note(action.type, parent, version, morning.snapshot(parent), text)
    if not was_member:
        rules, temporary = morning.rulebook.actions, action.treatment == "temporary"
        days = 1 if temporary else rules.remove_spin_offs_after
        basket.children[child] = Child(0, days, rules.keep_eligible_spin_offs and not temporary)
    for composition in basket.pending:
        planned = composition.targets.get(parent)
        stays = morning.is_price_weighted and child in composition.targets
        if planned and composition.by_shares and action.treatment != "temporary" and not stays:
            pending.add(composition, child, planned.amount * action.shares / action.per, planned)
    morning.arrivals.append(Arrival(action, morning.share_factors.setdefault(parent, ONE), was_member))
    if (action.taxed or action.tax_rate) and morning.terms.returns == "NTR" and parent in basket.holdings:
        received = _taxable_price(morning, action) * action.shares / action.per
        capital.charge_tax(morning, version, action, received, morning.terms.tax(action))
    return None


def _enter(morning: Morning, version: int, action: CompanySpunOff) -> None:
    held, child = morning.basket.holdings[action.instrument], action.other
    before = morning.snapshot(child)
    currency = morning.market.currency(child, morning.day)
    morning.hold(child, held._replace(shares=held.shares * action.shares / action.per, currency=currency))
    morning.basket.carried[child] = ZERO
    ratio = f"{brief(held.shares)} x {brief(action.shares / action.per)}"
    morning.note(
        action.type,
        child,
        version,
        before,
        f"enters at zero with the shares of {action.instrument} x T = {ratio}",
    )


def _gain(morning: Morning, version: int, action: CompanySpunOff) -> None:
    """A child that is a member gains the shares, and the parent's price falls by their value."""
    basket, parent, child = morning.basket, action.instrument, action.other
    parent_before, child_before = morning.snapshot(parent), morning.snapshot(child)
    price, worth = morning.price(parent), morning.worth(parent) + morning.worth(child)
    handed_out = morning.terms.own(morning.price(child), morning.currency(child), parent) * action.shares / action.per
    if handed_out >= price:
        raise CalculationError(
            f"{action.label()} hands out {brief(handed_out)}, which is not below the price of {brief(price)}. "
            "Correct its terms, with --reason."
        )
    basket.carried[parent] = price - handed_out
    if not morning.is_price_weighted:
        gain = basket.holdings[parent].shares * action.shares / action.per
        morning.resize(child, basket.holdings[child].shares + gain)
    if not morning.is_standard:
        morning.absorb(morning.worth(parent) + morning.worth(child) - worth)
    morning.note(
        action.type,
        parent,
        version,
        parent_before,
        f"p - T x price of {child} = {brief(price)} - {brief(handed_out)}",
    )
    if child_before and (now := morning.snapshot(None)):
        child_before = child_before._replace(divisor=now.divisor, level=now.level)
        morning.note(action.type, child, version, child_before, f"gains the shares of {parent} x T")


def _taxable_price(morning: Morning, action: CompanySpunOff) -> Decimal:
    """The child's close if it was trading, else its open, in the parent's currency."""
    market, child = morning.market, action.other
    price = _earlier_close(morning, child) or market.open(child, morning.day) or _stated_price(morning, action)
    price = price or market.prices(morning.day).close(child)
    if not price:
        raise CalculationError(f"{action.label()} is taxed, and {child} has no price. Give the action a price.")
    return morning.terms.own(price, market.currency(child, morning.day), action.instrument)


def _earlier_close(morning: Morning, child: str) -> Decimal | None:
    last = morning.market.last_close(child, morning.previous, morning.previous - _TRADING_BEFORE)
    return last[1] if last else None


def _stated_price(morning: Morning, action: CompanySpunOff) -> Decimal | None:
    if action.price is None:
        return None
    return morning.terms.own(action.price, morning.terms.child_currency(action), action.other)


def expired_children(morning: Morning) -> list[MembershipChanged]:
    """The children whose trading days are up, and that do not qualify to stay."""
    leaving = []
    for name, child in sorted(morning.basket.children.items()):
        if child.leaves_after is not None and child.days_traded >= child.leaves_after:
            del morning.basket.children[name]
            held = name in morning.basket.holdings or morning.is_pending(name)
            if held and not (child.may_qualify and qualifies(morning, name)):
                why = f"a spun-off company leaves after trading day {child.leaves_after}"
                leaving.append(MembershipChanged(date=morning.day, leaves=name, why=why))
    return leaving


def price_children(morning: Morning, closes: DayPrices) -> None:
    """At the close of the ex-date: prices the children that did not trade, and splits pending weights."""
    by_parent = sorted(morning.arrivals, key=lambda arrival: arrival.action.instrument)
    for parent, group in groupby(by_parent, lambda arrival: arrival.action.instrument):
        _Family(morning, parent, list(group), closes).settle()


class _Family:
    """A parent and the children that it spun off this morning."""

    def __init__(self, morning: Morning, parent: str, arrivals: list[Arrival], closes: DayPrices) -> None:
        self.morning, self.parent, self.arrivals, self.closes = morning, parent, arrivals, closes
        parent_fx, factor = morning.fx(morning.currency(parent)), morning.share_factors[parent]
        self.terms = {
            a.action.other: (a.action.shares * a.parent_factor * morning.fx(morning.currency(a.action.other)))
            / (a.action.per * factor * parent_fx)
            for a in arrivals
        }
        """By child, what one unit of its price is worth on a share of the parent as it is now."""
        self.adjusted = morning.price(parent) - morning.tax_charged.get(parent, ZERO)
        self.open = morning.market.open(parent, morning.day)

    def settle(self) -> None:
        morning, basket = self.morning, self.morning.basket
        prices = self._prices()
        new = [a.action.other for a in self.arrivals if not a.child_was_member]
        basket.carried |= {child: prices[child] for child in new if child in basket.holdings}
        if self.closes.close(self.parent) is None:
            # A carried parent still holds the children's value, which would otherwise count twice.
            rest = self.adjusted - sum(prices[child] * self.terms[child] for child in new)
            if rest <= 0:
                raise CalculationError(
                    f"{self.parent} has no close on the ex-date of its spin-off, and its last price is not above "
                    "that of what it hands out. Import its close."
                )
            basket.carried[self.parent] = rest
        opens = {child: morning.market.open(child, morning.day) or price for child, price in prices.items()}
        if self.open:
            self._split_weights(self.open, opens)
        else:
            self._split_weights(self.closes.close(self.parent) or morning.price(self.parent), prices)

    def _prices(self) -> dict[str, Decimal]:
        """Its own close, else the action's price, else (parent's adjusted close - its open) / T, else zero."""
        morning = self.morning
        known = {
            child: self.closes.close(child)
            or (
                morning.price(child) if was_member else _stated_price(morning, action) or _earlier_close(morning, child)
            )
            for action, _, was_member in self.arrivals
            for child in [action.other]
        }
        unknown = [child for child, price in known.items() if not price]
        new = [a.action.other for a in self.arrivals if not a.child_was_member]
        explained = sum((known[child] or ZERO) * self.terms[child] for child in new)
        gap = max(self.adjusted - self.open - explained, ZERO) if self.open else ZERO
        return {child: price or gap / (len(unknown) * self.terms[child]) for child, price in known.items()}

    def _split_weights(self, parent_price: Decimal, prices: dict[str, Decimal]) -> None:
        """R = child's price x T x FX / (parent's price x FX). The parent keeps 1 / (1 + R) of its weight."""
        staying = [a.action.other for a in self.arrivals if a.action.treatment != "temporary"]
        ratios = {child: prices[child] * self.terms[child] / parent_price for child in staying if prices[child]}
        whole = 1 + sum(ratios.values())
        for composition in self.morning.basket.pending:
            planned = composition.targets.get(self.parent)
            if planned and not composition.by_shares:
                composition.targets[self.parent] = planned._replace(amount=planned.amount / whole)
                for child, ratio in ratios.items():
                    pending.add(composition, child, planned.amount * ratio / whole, planned)
