"""Distributions and capital changes, applied to a basket."""

from decimal import Decimal

from ledger.events.actions import Action
from ledger.events.effects import Cash, NewShares, Offer, Repricing, Split, free_ratio
from projections.calculation.actions.repricing import Outcome, Proceeds, proceeds
from projections.calculation.arithmetic import ONE, ZERO, brief
from projections.calculation.morning import Morning

NOT_A_MEMBER = "not a member"


def reprice(morning: Morning, version: int, action: Action, effect: Repricing) -> None:
    name = action.instrument
    if name not in morning.basket.holdings and not is_followed(morning, name):
        return morning.ignore(action.type, name, version, NOT_A_MEMBER)
    if morning.journal is not None:
        morning.terms.inputs = []
    elif isinstance(effect, Cash) and effect.kind not in morning.terms.returns.reinvests:
        return None  # This is the commonest case of all, and without a journal there is nothing to note.
    price = morning.known_price(name)
    if price is None:
        return _follow_unpriced(morning, version, action, free_ratio(effect))
    apply(morning, version, action, price, proceeds(action, effect, price, morning.terms), isinstance(effect, Offer))
    if isinstance(effect, NewShares) and effect.tax_rate and "new_shares" in morning.terms.withheld:
        received = morning.price(name) * effect.shares / (effect.per + effect.shares)
        charge_tax(morning, version, action, received, effect.tax_rate)
    return None


def is_followed(morning: Morning, name: str) -> bool:
    """Whether an outsider's actions count, since it is on its way into the index."""
    return morning.is_pending(name) or name in morning.entrants or name in morning.share_factors


def _follow_unpriced(morning: Morning, version: int, action: Action, ratio: Split | None) -> None:
    """Pending shares follow an action that needs no price, even before the instrument's first close."""
    name = action.instrument
    if ratio is None:
        return morning.cannot_apply(version, action, "it has no price yet", "Import a close from before the ex-date.")
    _follow(morning, name, ratio.shares, ratio.per)
    if name in morning.share_factors:
        morning.share_factors[name] *= ratio.shares / ratio.per
    text = f"shares x {brief(ratio.shares / ratio.per)}, before it enters"
    return morning.note(action.type, name, version, morning.figures(name), text)


def _follow(morning: Morning, name: str, times: Decimal, over: Decimal) -> None:
    for pending in () if morning.is_price_weighted else morning.basket.pending:
        if pending.by_shares and (planned := pending.targets.get(name)):
            pending.targets[name] = planned._replace(amount=planned.amount * times / over)


def charge_tax(morning: Morning, version: int, action: Action, taxed: Decimal, rate: Decimal) -> None:
    """Tax on shares received, as a negative dividend: the price rises by it, and falls back at the close."""
    name, price = action.instrument, morning.price(action.instrument)
    morning.tax_charged[name] = morning.tax_charged.get(name, 0) + taxed * rate * morning.share_factors.get(name, 1)
    charge = Proceeds(
        ZERO, ONE, -(taxed * rate), ZERO, lambda: f"p + value x tax = {brief(price)} + {brief(taxed)} x {brief(rate)}"
    )
    apply(morning, version, action, price, charge)


def apply(
    morning: Morning, version: int, action: Action, price: Decimal, outcome: Outcome, is_trade: bool = False
) -> None:
    """Under the standard formula the member keeps its value. Otherwise the divisor absorbs the money that moves.

    The shares of a price-weighted index never change. With a cash pocket, cash goes there and nothing else moves.
    """
    name, basket = action.instrument, morning.basket
    if isinstance(outcome, str):
        return morning.ignore(action.type, name, version, outcome)
    before = None if morning.journal is None else morning.figures(name)
    adjusted, times, over = outcome.price_after(price), outcome.per + outcome.shares, outcome.per
    is_cash = bool(outcome.cash)
    keeps_value = not (is_cash or is_trade)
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
        morning.note(action.type, name, version, before, f"{outcome.formula()} = {brief(adjusted)}{where}")
    return None
