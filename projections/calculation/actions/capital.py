"""Distributions and capital changes, applied to a basket."""

from decimal import Decimal

from ledger.events.actions import (
    Action,
    BonusSharesIssued,
    DividendDeclared,
    SharesChanged,
    SharesSplit,
    StockDividendDeclared,
)
from projections.calculation.actions.repricing import REPRICINGS, Outcome, Repricing
from projections.calculation.arithmetic import brief
from projections.calculation.morning import Morning

NOT_A_MEMBER = "not a member"


def reprice(morning: Morning, version: int, action: Action) -> None:
    name = action.instrument
    if name not in morning.basket.holdings and not is_followed(morning, name):
        return morning.ignore(action.type, name, version, NOT_A_MEMBER)
    if morning.journal is not None:
        morning.terms.inputs = []
    elif type(action) is DividendDeclared and morning.terms.returns == "PR":
        return None  # The commonest case of all, and with no journal there is nothing to say of it.
    price = morning.known_price(name)
    if price is None:
        return _follow_unpriced(morning, version, action)
    apply(morning, version, action, price, REPRICINGS[type(action)](action, price, morning.terms))
    if type(action) is StockDividendDeclared and action.tax_rate and morning.terms.withholds:
        received = morning.price(name) * action.shares / (action.per + action.shares)
        charge_tax(morning, version, action, received, action.tax_rate)
    return None


def is_followed(morning: Morning, name: str) -> bool:
    """Whether an outsider's actions count, since it is on its way into the index."""
    return morning.is_pending(name) or name in morning.entrants or name in morning.share_factors


def _follow_unpriced(morning: Morning, version: int, action: Action) -> None:
    """Fixed shares follow what needs no price, even before the first close."""
    name = action.instrument
    if not isinstance(action, SharesSplit | StockDividendDeclared | BonusSharesIssued):
        return morning.ignore(action.type, name, version, "it has no price yet")
    times = action.shares if isinstance(action, SharesSplit) else action.per + action.shares
    _follow(morning, name, times, action.per)
    if name in morning.share_factors:
        morning.share_factors[name] *= times / action.per
    text = f"shares x {brief(times / action.per)}, before it enters"
    return morning.note(action.type, name, version, morning.snapshot(name), text)


def _follow(morning: Morning, name: str, times: Decimal, over: Decimal) -> None:
    for pending in () if morning.is_price_weighted else morning.basket.pending:
        if pending.by_shares and (planned := pending.targets.get(name)):
            pending.targets[name] = planned._replace(amount=planned.amount * times / over)


def charge_tax(morning: Morning, version: int, action: Action, taxed: Decimal, rate: Decimal) -> None:
    """Tax on shares received, as a negative dividend: the price rises by it, and falls back at the close."""
    name, price = action.instrument, morning.price(action.instrument)
    morning.tax_charged[name] = morning.tax_charged.get(name, 0) + taxed * rate * morning.share_factors.get(name, 1)
    charge = Repricing(
        price + taxed * rate,
        lambda: f"p + value x tax = {brief(price)} + {brief(taxed)} x {brief(rate)}",
        True,
    )
    apply(morning, version, action, price, charge)


def apply(morning: Morning, version: int, action: Action, price: Decimal, outcome: Outcome) -> None:
    """Standard: the member keeps its value. Divisor: the shares follow the terms, and the divisor the rest.

    Price weighted: the shares never change. With a cash pocket, cash goes there and nothing else moves.
    """
    name, basket = action.instrument, morning.basket
    if isinstance(outcome, str):
        return morning.ignore(action.type, name, version, outcome)
    before = None if morning.journal is None else morning.snapshot(name)
    adjusted, formula, is_cash, keeps_value, times, over = outcome
    if name in morning.share_factors:
        morning.share_factors[name] *= times / over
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
        morning.note(action.type, name, version, before, f"{formula()} = {brief(adjusted)}{where}")
    return None


def change_shares(morning: Morning, version: int, action: SharesChanged) -> None:
    """The new shares and free float as given. The divisor absorbs the change."""
    name = action.instrument
    holding = morning.basket.holdings.get(name)
    if holding is None:
        return morning.ignore(action.type, name, version, NOT_A_MEMBER)
    if morning.is_standard or morning.is_price_weighted:
        return morning.ignore(action.type, name, version, f"no effect under the {morning.rulebook.formula} formula")
    if name in morning.market.frozen(morning.day):
        return morning.ignore(action.type, name, version, "its shares are frozen by a sanction")
    before, worth = morning.snapshot(name), morning.worth(name)
    free_float, _ = morning.factors(action.free_float or holding.free_float, holding.cap_factor)
    morning.hold(name, holding._replace(shares=action.shares or holding.shares, free_float=free_float))
    morning.absorb(morning.worth(name) - worth)
    text = f"shares and free float as given; free float {brief(holding.free_float)} to {brief(free_float)}"
    return morning.note(action.type, name, version, before, text)
