"""Distributions and capital changes, applied to a basket."""

from collections.abc import Sequence
from decimal import Decimal

from ledger.events.actions import Action
from ledger.events.effects import ChildShares, NewShares, Offer, Split, free_ratio
from projections.calculation.actions import pending
from projections.calculation.actions.order import DueAction
from projections.calculation.actions.package import Package, Part, unpack
from projections.calculation.actions.repricing import Proceeds
from projections.calculation.arithmetic import ONE, ZERO, brief
from projections.calculation.morning import Morning

NOT_A_MEMBER = "not a member"


def reprice(morning: Morning, part: Part) -> None:
    version, action, effect, outcome = part
    name = action.instrument
    if isinstance(outcome, str):
        if isinstance(effect, Offer) and effect.price is None:
            return morning.cannot_apply(version, action, outcome, "Give its price, once it is known.", blocks=False)
        return morning.ignore(action.type, name, version, outcome)
    apply(morning, version, action, morning.price(name), outcome, isinstance(effect, Offer))
    if isinstance(effect, NewShares) and effect.tax_rate and "new_shares" in morning.terms.withheld:
        received = morning.price(name) * outcome.shares / (outcome.per + outcome.shares)
        charge_tax(morning, version, action, received, effect.tax_rate)
    return None


def needing_no_price(morning: Morning, package: Sequence[DueAction]) -> list[DueAction]:
    """The actions that need no price, which are all that a name with none can follow."""
    rest: list[DueAction] = []
    for version, action, effect in package:
        if isinstance(effect, Split | NewShares) or (
            isinstance(effect, ChildShares) and effect.treatment != "distribution"
        ):
            rest.append((version, action, effect))
        elif ratio := free_ratio(effect):
            rest.append((version, action, NewShares(ratio.shares - ratio.per, ratio.per, None)))
        elif isinstance(effect, Offer) or action.instrument in morning.basket.holdings:
            cure = "Import a close from before the ex-date, or give its spin-off a price."
            morning.cannot_apply(version, action, "it has no price yet", cure)
        else:
            morning.ignore(
                action.type, action.instrument, version, "it has no price yet"
            )  # Pending shares ignore cash.
    return rest


def follow_unpriced(morning: Morning, package: Sequence[DueAction]) -> Package:
    """Before a name's first close, pending shares follow the actions that need no price. Its children are left."""
    name = package[0][1].instrument
    unpacked = unpack(needing_no_price(morning, package), ONE, morning.terms)
    for version, action, _, outcome in unpacked.parts:
        if isinstance(outcome, Proceeds):
            times = outcome.per + outcome.shares
            _count_shares(morning, name, times, outcome.per)
            _follow(morning, name, times, outcome.per)
            text = f"shares x {brief(times / outcome.per)}, before it enters"
            morning.note(action.type, name, version, morning.figures(name), text)
    return unpacked._replace(parts=[])


def _count_shares(morning: Morning, name: str, times: Decimal, over: Decimal) -> None:
    """Keeps the ratios between parents and their children true when one share becomes `times` / `over`."""
    if name in morning.share_factors:
        morning.share_factors[name] *= times / over
    if morning.basket.pending and times != over:
        pending.restate_children(morning, name, times / over)


def _follow(morning: Morning, name: str, times: Decimal, over: Decimal) -> None:
    for composition in () if morning.is_price_weighted else morning.basket.pending:
        if composition.by_shares and (planned := composition.targets.get(name)):
            composition.targets[name] = planned._replace(amount=planned.amount * times / over)


def charge_tax(morning: Morning, version: int, action: Action, taxed: Decimal, rate: Decimal) -> None:
    """Tax on shares received, as a negative dividend: the price rises by it, and falls back at the close."""
    name, price = action.instrument, morning.price(action.instrument)
    morning.tax_charged[name] = morning.tax_charged.get(name, 0) + taxed * rate * morning.share_factors.get(name, 1)
    charge = Proceeds(
        ZERO, ONE, -(taxed * rate), ZERO, lambda: f"p + value x tax = {brief(price)} + {brief(taxed)} x {brief(rate)}"
    )
    apply(morning, version, action, price, charge)


def apply(
    morning: Morning, version: int, action: Action, price: Decimal, outcome: Proceeds, is_trade: bool = False
) -> None:
    """Under the standard formula the member keeps its value. Otherwise the divisor absorbs the money that moves.

    The shares of a price-weighted index never change. With a cash pocket, cash goes there and nothing else moves.
    """
    name, basket = action.instrument, morning.basket
    before = None if morning.journal is None else morning.figures(name)
    adjusted, times, over = outcome.price_after(price), outcome.per + outcome.shares, outcome.per
    is_cash = bool(outcome.cash)
    keeps_value = not (is_cash or is_trade)
    _count_shares(morning, name, times, over)
    if morning.is_price_weighted:
        times = over
    elif morning.is_standard and not keeps_value:
        times, over = price, adjusted
    if holding := basket.holdings.get(name):
        shares, free_float, cap_factor, currency = holding
        if is_cash and morning.rulebook.cash_pocket:
            basket.pocket += holding.units * (price - adjusted) * morning.rates[currency]
        else:
            resized = shares
            if times != over:
                morning.resize(name, resized := shares * times / over)
            if morning.is_price_weighted or not (morning.is_standard or keeps_value):
                change = resized * adjusted - shares * price
                morning.absorb(change * free_float * cap_factor * morning.rates[currency])
    basket.carried[name] = adjusted
    if not is_cash:
        _follow(morning, name, times, over)
    if before:
        where = "" if holding else ", before it enters"
        morning.note(action.type, name, version, before, f"{outcome.formula()} = {brief(adjusted)}{where}")
