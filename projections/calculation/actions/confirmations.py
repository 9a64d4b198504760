"""Dividends that go ex at an estimate, as in Japan and Korea. History is not restated when they are confirmed."""

from calendar import FRIDAY
from datetime import timedelta
from decimal import Decimal

from ledger.events.actions import Action
from ledger.events.effects import Cash, FinalAmount
from ledger.streams import Fact
from ledger.values import Date
from projections.calculation.actions.capital import NOT_A_MEMBER
from projections.calculation.actions.repricing import gross_amount, overpaid
from projections.calculation.arithmetic import ZERO, brief
from projections.calculation.basket import Entitlement
from projections.calculation.errors import CalculationError
from projections.calculation.morning import Morning


def confirmed_dividend(confirmation: Action, actions: list[Fact[Action]]) -> tuple[Action, Cash] | None:
    """The dividend that a confirmation settles, among the actions of its ex-date. An estimate is preferred."""
    own = [(a, e) for _, a in actions if a.instrument == confirmation.instrument and isinstance(e := a.effect(), Cash)]
    estimates = [(action, cash) for action, cash in own if cash.amount is None or cash.is_estimate]
    return min(estimates or own, key=lambda each: (not each[0].regular_dividend(), each[0].key()), default=None)


def _confirmations(morning: Morning, name: str, ex_date: Date) -> list[Fact[Action]]:
    actions = morning.facts.actions.on(ex_date) or []
    return [fact for fact in actions if fact.event.instrument == name and isinstance(fact.event.effect(), FinalAmount)]


def entitle(morning: Morning, version: int, confirmation: Action, effect: FinalAmount) -> None:
    """On the ex-date, notes what the difference comes to on the shares held, for the day on which it is due."""
    name, terms = confirmation.instrument, morning.terms
    holding = morning.basket.holdings.get(name)
    confirmed = confirmed_dividend(confirmation, morning.facts.actions.on(confirmation.date) or [])
    due = effect.confirmed_date + timedelta(days=(FRIDAY - effect.confirmed_date.weekday() - 1) % 7 + 1)
    if confirmed is None:
        raise CalculationError(f"{confirmation.label()} confirms no dividend. Record the dividend, or void this.")
    dividend, cash = confirmed
    if holding is None:
        return morning.ignore(confirmation.type, name, version, NOT_A_MEMBER)
    if why := terms.why_ignored(cash.kind):
        return morning.ignore(confirmation.type, name, version, why)
    if len(_confirmations(morning, name, confirmation.date)) > 1:
        raise CalculationError(f"{dividend.label()} is confirmed twice. Void one of the confirmations.")
    final = terms.own(effect.amount, effect.currency, name)
    if final and final >= morning.price(name):
        raise overpaid(confirmation, morning.price(name), final)
    amount = (final - gross_amount(dividend, cash, terms)) * (1 - terms.tax(dividend, cash)) * holding.units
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
            version, confirmation = _confirmations(morning, entitlement.instrument, entitlement.ex_date)[0]
            text = (
                f"dividend points = net difference x shares x FX / {'level' if morning.is_standard else 'divisor'} = "
                f"{brief(entitlement.amount)} x {brief(fx)} / {brief(basis)} = {brief(points)}"
            )
            morning.note(confirmation.type, entitlement.instrument, version, before, text)
