"""Withholding tax on a distribution."""

from decimal import Decimal

from ledger.events.actions import Action
from ledger.events.effects import Cash, ChildShares, Effect
from ledger.events.reference import TaxKind
from projections.calculation.arithmetic import ONE, ZERO
from projections.calculation.errors import CalculationError
from projections.facts.known import Facts


def withholding(facts: Facts, action: Action, effect: Effect, used: list[int] | None = None) -> Decimal:
    """The effective rate. The versions of the tax rates that it rests on are added to `used`.

    The action's own rate comes first, else that of its instrument's country on the ex-date.

    Australia:    rate x (1 - franking - conduit income / amount)
    New Zealand:  i x imputed rate + (1 - i) x rate, with i = credit x (1 - company rate) / (company rate x amount)
    """
    if isinstance(effect, (Cash, ChildShares)) and not effect.is_taxed:
        return ZERO
    terms = action.__dict__
    payer = facts.instruments.get(action.instrument, action.date)
    rate: Decimal | None = terms.get("tax_rate")
    if rate is None:
        kind: TaxKind | None = terms.get("tax_kind")
        # A depositary pays out what is left after tax, so its amount is net already.
        if payer.security_type in ("adr", "gdr") and not isinstance(effect, ChildShares):
            return ZERO
        if kind is None and payer.security_type == "reit" and facts.tax_rate(payer.country or "", "reit", action.date):
            kind = "reit"
        rate = _country_rate(facts, action, payer.country, kind or "standard", used)
    if not isinstance(effect, Cash):
        return rate
    amount = effect.amount
    credit: Decimal | None = terms.get("imputation_credit")
    if credit and amount:
        company = _country_rate(facts, action, payer.country, "company", used)
        imputed = min(ONE, credit * (1 - company) / (company * amount)) if company else ONE
        return imputed * _country_rate(facts, action, payer.country, "imputed", used) + (1 - imputed) * rate
    franking, conduit = terms.get("franking"), terms.get("conduit_income")
    if franking or conduit:
        rate *= 1 - (franking or ZERO) - (conduit / amount if conduit and amount else ZERO)
    return rate


def _country_rate(facts: Facts, action: Action, country: str | None, kind: TaxKind, used: list[int] | None) -> Decimal:
    fact = facts.tax_rate(country, kind, action.date) if country else None
    if fact is None:
        gap = (
            f"{country} has no {kind} tax rate on {action.date}. Import a taxes row for it"
            if country
            else f"{action.instrument} has no country, so no tax rate. Import an instruments row with its country"
        )
        raise CalculationError(f"{action.label()} is taxed, and {gap}, or give the action a tax_rate.")
    if used is not None:
        used.append(fact.version)
    return fact.event.rate
