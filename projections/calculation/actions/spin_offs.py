"""Spin-offs: the child enters in the morning at zero, and is priced at the close."""

from decimal import Decimal

from ledger.advice import Option
from ledger.events.actions import Action
from ledger.events.compositions import MembershipChanged
from ledger.events.effects import ChildShares
from projections.calculation.actions import capital, pending
from projections.calculation.actions.children import stated_price
from projections.calculation.actions.departures import qualifies
from projections.calculation.arithmetic import ONE, ZERO, brief
from projections.calculation.basket import Child, Stake, Unsplit
from projections.calculation.errors import CalculationError
from projections.calculation.last_prices import earlier_close, earlier_price
from projections.calculation.morning import Arrival, Morning
from projections.calculation.tax import withholding


def spin_off(morning: Morning, version: int, action: Action, effect: ChildShares) -> None:
    """The child gets the parent's shares x T and its factors. The parent is untouched."""
    basket, parent, child = morning.basket, action.instrument, effect.name
    if effect.treatment == "none":
        return morning.ignore(action.type, parent, version, "treated as a non-event")
    if child not in basket.holdings and child in morning.market.sanctions(morning.today):
        why, cure = f"a non-event, as {child} is under sanctions", 'To count its value, treat it as a "distribution".'
        return morning.cannot_apply(version, action, why, cure, blocks=False)
    # A member at a price of zero is another parent's child, and as new to this one.
    was_member = child in basket.holdings and bool(morning.price(child))
    if was_member:
        _gain(morning, version, action, effect)
    else:
        _enter(morning, version, action, effect)
    for composition in basket.pending:
        planned = composition.targets.get(parent)
        if not planned or effect.treatment == "temporary":
            continue
        if not composition.by_shares:
            composition.unsplit += (Unsplit(parent, child, effect.shares / effect.per, morning.today),)
        elif not (morning.is_price_weighted and child in composition.targets):
            pending.add(composition, child, planned.amount * effect.shares / effect.per, planned)
    parent_factor, child_factor = (morning.share_factors.setdefault(name, ONE) for name in (parent, child))
    morning.arrivals.append(Arrival(version, action, effect, parent_factor, child_factor, was_member))
    if effect.is_taxed and "child_shares" in morning.terms.withheld and parent in basket.holdings:
        received = _taxable_price(morning, action, effect) * effect.shares / effect.per
        rate = withholding(morning.facts, action, effect, morning.terms.inputs)
        capital.charge_tax(morning, version, action, received, rate)
    return None


def _enter(morning: Morning, version: int, action: Action, effect: ChildShares) -> None:
    basket, parent, child = morning.basket, action.instrument, effect.name
    rules, temporary = morning.rulebook.actions, effect.treatment == "temporary"
    if not any(child in composition.targets for composition in basket.pending):
        days = 1 if temporary else rules.remove_spin_offs_after
        basket.children[child] = Child(0, days, rules.keep_eligible_spin_offs and not temporary)
    elif not earlier_close(morning.market, child, morning.seen):
        # A composition has chosen it, so it does not leave by itself. It still has to trade in time.
        basket.children.setdefault(child, Child(0, None, False))
    held = basket.holdings.get(parent)
    if held is None:
        text = f"{child} follows it into the pending composition"
        return morning.note(action.type, parent, version, morning.figures(parent), text)
    before, currency = morning.figures(child), morning.market.currency(child, morning.day)
    old = basket.holdings.get(child) or held._replace(shares=ZERO, currency=currency)
    gain = held.shares * effect.shares / effect.per
    if (old.free_float, old.cap_factor) != (held.free_float, held.cap_factor):
        # It has another parent's factors, and at a price of zero the divisor cannot make up for them.
        gain = gain * held.free_float * held.cap_factor / (old.free_float * old.cap_factor)
    morning.hold(child, old.with_shares(old.shares + gain))
    basket.carried[child] = ZERO
    if gain:
        part = gain / (old.shares + gain)
        basket.stakes = [s._replace(part=s.part * (1 - part)) if s.child == child else s for s in basket.stakes]
        basket.stakes.append(Stake(child, parent, part, morning.today))
    ratio = f"{brief(held.shares)} x {brief(effect.shares / effect.per)}"
    return morning.note(
        action.type, child, version, before, f"enters at zero with the shares of {parent} x T = {ratio}"
    )


def _gain(morning: Morning, version: int, action: Action, effect: ChildShares) -> None:
    """A child that is a member gains the shares, and the parent's price falls by their value."""
    basket, parent, child = morning.basket, action.instrument, effect.name
    parent_before, child_before = morning.figures(parent), morning.figures(child)
    price, held = morning.price(parent), basket.holdings.get(parent)
    handed_out = morning.terms.own(morning.price(child), morning.currency(child), parent) * effect.shares / effect.per
    if handed_out >= price:
        raise CalculationError(
            f"{action.label()} hands out {brief(handed_out)}, which is not below the price of {brief(price)}. "
            "Correct its terms, with " + Option("reason") + "."
        )
    worth = morning.worth(parent) + morning.worth(child) if held else ZERO
    basket.carried[parent] = price - handed_out
    if held and not morning.is_price_weighted:
        morning.resize(child, basket.holdings[child].shares + held.shares * effect.shares / effect.per)
    if held and not morning.is_standard:
        morning.absorb(morning.worth(parent) + morning.worth(child) - worth)
    text = f"p - T x price of {child} = {brief(price)} - {brief(handed_out)}"
    morning.note(action.type, parent, version, parent_before, text)
    if held and not morning.is_price_weighted and child_before and (now := morning.figures(None)):
        child_before = child_before._replace(divisor=now.divisor, level=now.level)
        morning.note(action.type, child, version, child_before, f"gains the shares of {parent} x T")


def _taxable_price(morning: Morning, action: Action, effect: ChildShares) -> Decimal:
    """The child's close if it was trading, else its open, in the parent's currency."""
    market, child = morning.market, effect.name
    price = earlier_price(child, morning.terms, morning.seen) or market.open(child, morning.today)
    price = price or stated_price(morning, action.instrument, effect) or market.prices(morning.today).close(child)
    if not price:
        raise CalculationError(f"{action.label()} is taxed, and {child} has no price. Give the action a price.")
    return morning.terms.own(price, market.currency(child, morning.day), action.instrument)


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
