"""Dividends that go ex at an estimate, as in Japan and Korea. History is not restated when they are confirmed."""

from calendar import FRIDAY
from datetime import timedelta
from decimal import Decimal

from ledger.events.actions import Action, CashDistribution, DividendConfirmed
from ledger.streams import Fact
from projections.calculation.actions.capital import NOT_A_MEMBER
from projections.calculation.actions.repricing import gross_amount, is_ordinary, overpaid
from projections.calculation.arithmetic import ZERO, brief
from projections.calculation.basket import Entitlement
from projections.calculation.errors import CalculationError
from projections.calculation.morning import Morning


def confirmed_dividend(confirmation: DividendConfirmed, actions: list[Fact[Action]]) -> CashDistribution | None:
    """The dividend that a confirmation settles, among the actions of its ex-date: first of all an estimate."""
    own = [a for _, a in actions if isinstance(a, CashDistribution) and a.instrument == confirmation.instrument]
    estimates = [d for d in own if d.amount is None or d.__dict__.get("treatment") == "estimated"]
    return min(estimates or own, key=lambda dividend: (dividend.type != "dividend", dividend.key()), default=None)


def entitle(morning: Morning, version: int, confirmation: DividendConfirmed) -> None:
    """On the ex-date: notes what the difference comes to on the shares held, for the day on which it is due."""
    name, terms = confirmation.instrument, morning.terms
    holding = morning.basket.holdings.get(name)
    actions = morning.facts.actions.on(confirmation.date) or []
    dividend = confirmed_dividend(confirmation, actions)
    due = confirmation.confirmed_date + timedelta(days=(FRIDAY - confirmation.confirmed_date.weekday() - 1) % 7 + 1)
    if dividend is None:
        raise CalculationError(f"{confirmation.label()} confirms no dividend. Record the dividend, or void this.")
    if holding is None or (terms.returns == "PR" and is_ordinary(dividend)):
        return morning.ignore(
            confirmation.type, name, version, "an ordinary dividend in PR" if holding else NOT_A_MEMBER
        )
    if sum(isinstance(a, DividendConfirmed) and a.instrument == name for _, a in actions) > 1:
        raise CalculationError(f"{dividend.label()} is confirmed twice. Void one of the confirmations.")
    final = terms.own(confirmation.amount, confirmation.currency, name)
    if final and final >= morning.price(name):
        raise overpaid(confirmation, morning.price(name), final)
    amount = (final - gross_amount(dividend, terms)) * (1 - terms.tax(dividend)) * holding.units
    # The basis is filled in once the morning's divisor is known.
    morning.basket.entitlements.append(Entitlement(due, confirmation.date, name, holding.currency, amount, ZERO))
    return morning.ignore(confirmation.type, name, version, f"postponed to {due}: the Friday after its confirmation")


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

    Standard: the level is multiplied by 1 + the points. Divisor: they are added to it.
    """
    basket = morning.basket
    level = basket.value / basket.divisor
    due = [(each, _basis(morning, each)) for each in basket.entitlements if _is_due(morning, each)]
    for entitlement, basis in due:
        basket.entitlements.remove(entitlement)
        before, fx = morning.snapshot(entitlement.instrument), morning.fx(entitlement.currency)
        points = entitlement.amount * fx / basis
        step = level * points if morning.is_standard else points
        morning.scale_level(1 + step * basket.divisor / basket.value)
        if before:
            name, actions = entitlement.instrument, morning.facts.actions.on(entitlement.ex_date) or []
            version = next(v for v, a in actions if isinstance(a, DividendConfirmed) and a.instrument == name)
            text = (
                f"dividend points = net difference x shares x FX / {'level' if morning.is_standard else 'divisor'} = "
                f"{brief(entitlement.amount)} x {brief(fx)} / {brief(basis)} = {brief(points)}"
            )
            morning.note(DividendConfirmed.type, name, version, before, text)
