"""Dividends that go ex at an estimate, as in Japan and Korea. History is not restated when they are confirmed."""

from calendar import FRIDAY
from datetime import timedelta
from decimal import Decimal

from ledger.events.actions import Action, DividendDeclared
from ledger.events.effects import Cash, FinalAmount
from projections.calculation.actions.capital import NOT_A_MEMBER
from projections.calculation.actions.estimates import estimate_of
from projections.calculation.actions.repricing import gross_amount, overpaid
from projections.calculation.arithmetic import ZERO, brief
from projections.calculation.basket import Entitlement
from projections.calculation.errors import CalculationError
from projections.calculation.morning import Morning


def entitle(morning: Morning, version: int, confirmation: Action, effect: FinalAmount) -> None:
    """On the ex-date, notes what the difference comes to on the shares held, for the day on which it is due.

    Where no dividend is recorded, nothing was applied on the ex-date, so the estimate is an ordinary dividend of zero.
    """
    name, terms = confirmation.instrument, morning.terms
    holding = morning.basket.holdings.get(name)
    if holding is None:
        return morning.ignore(confirmation.type, name, version, NOT_A_MEMBER)
    estimate = estimate_of(confirmation, morning.facts.actions.on(confirmation.date) or ())
    if estimate.is_repeat:
        raise CalculationError(
            f"a dividend of {name} on {confirmation.date} is confirmed twice. Void one of the confirmations, or record "
            "the other dividend with an amount of 0."
        )
    dividend = estimate.dividend or DividendDeclared(date=confirmation.date, instrument=name, amount=ZERO)
    cash = dividend.effect()
    assert isinstance(cash, Cash)
    if estimate.dividend is None:
        problem = f"{name} has no dividend on {confirmation.date}, so its confirmation counts from an estimate of zero."
        morning.report("assumed_dividend", name, problem, "Check the ex-date, or import the estimate.", blocks=False)
    elif estimate.is_guess:
        problem = f"The confirmations of {name} on {confirmation.date} are paired with its dividends by their size."
        cure = "To pair them yourself, begin the id of each confirmation with the id of its dividend."
        morning.report("assumed_dividend", name, problem, cure, blocks=False)
    if why := terms.why_ignored(cash.kind):
        return morning.ignore(confirmation.type, name, version, why)
    final = terms.own(effect.amount, effect.currency, name)
    if final and final >= morning.price(name):
        raise overpaid(confirmation, morning.price(name), final)
    amount = (final - gross_amount(dividend, cash, terms)) * (1 - terms.tax(dividend, cash)) * holding.units
    due = effect.confirmed_date + timedelta(days=(FRIDAY - effect.confirmed_date.weekday() - 1) % 7 + 1)
    # The basis is filled in once the morning's divisor is known.
    morning.basket.entitlements.append(
        Entitlement(due, confirmation.date, name, holding.currency, amount, ZERO, confirmation.key())
    )
    return morning.ignore(confirmation.type, name, version, "the Friday after its confirmation", due)


def _basis(morning: Morning, entitlement: Entitlement) -> Decimal:
    return entitlement.basis or (morning.closing_level if morning.is_standard else morning.basket.divisor)


def _is_due(morning: Morning, entitlement: Entitlement) -> bool:
    """A Friday on which the payer's market is closed gives way to the next calculation day."""
    if entitlement.due != morning.day:
        return entitlement.due < morning.day
    exchange = morning.facts.instruments.get(entitlement.instrument, entitlement.ex_date).exchange
    return not exchange or morning.facts.calendar(exchange).is_session(morning.day)


def fix_basis(morning: Morning) -> None:
    basket = morning.basket
    basket.entitlements = [each._replace(basis=_basis(morning, each)) for each in basket.entitlements]


def settle(morning: Morning) -> None:
    """Dividend points = difference x shares on the ex-date x FX / basis, also if the payer has left.

    The standard formula multiplies the level by 1 + the points, and the others add the points to it.
    """
    basket = morning.basket
    level = basket.value / basket.divisor
    due = [(each, _basis(morning, each)) for each in basket.entitlements if _is_due(morning, each)]
    for entitlement, basis in due:
        basket.entitlements.remove(entitlement)
        before, fx = morning.figures(entitlement.instrument), morning.fx(entitlement.currency)
        points = entitlement.amount * fx / basis
        step = level * points if morning.is_standard else points
        morning.scale_level(1 + step * basket.divisor / basket.value)
        if before:
            actions = morning.facts.actions.on(entitlement.ex_date) or ()
            version, confirmation = next(fact for fact in actions if fact.event.key() == entitlement.key)
            text = (
                f"dividend points = net difference x shares x FX / {'level' if morning.is_standard else 'divisor'} = "
                f"{brief(entitlement.amount)} x {brief(fx)} / {brief(basis)} = {brief(points)}"
            )
            morning.note(confirmation.type, entitlement.instrument, version, before, text)
