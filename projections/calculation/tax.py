"""Withholding tax on a distribution."""

from decimal import Decimal

from ledger.events.actions import Action
from ledger.events.effects import Cash, ChildShares, Effect
from ledger.events.reference import TaxKind, TaxRateSet
from ledger.streams import Fact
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
    rate: Decimal | None = terms.get("tax_rate")
    if rate is None:
        kind: TaxKind | None = terms.get("tax_kind")
        security_type = facts.instruments.get(action.instrument, action.date).security_type
        # A depositary pays out what is left after tax, so its amount is net already.
        if security_type in ("adr", "gdr") and not isinstance(effect, ChildShares):
            return ZERO
        if kind is None and security_type == "reit" and _recorded(facts, action, "reit"):
            kind = "reit"
        rate = country_rate(facts, action, kind or "standard", used)
    amount = effect.amount if isinstance(effect, Cash) else None
    credit: Decimal | None = terms.get("imputation_credit")
    if credit and amount:
        company = country_rate(facts, action, "company", used)
        imputed = min(ONE, credit * (1 - company) / (company * amount)) if company else ONE
        return imputed * country_rate(facts, action, "imputed", used) + (1 - imputed) * rate
    franking, conduit = terms.get("franking"), terms.get("conduit_income")
    if franking or conduit:
        rate *= 1 - (franking or ZERO) - (conduit / amount if conduit and amount else ZERO)
    return rate


def country_rate(facts: Facts, action: Action, kind: TaxKind, used: list[int] | None = None) -> Decimal:
    fact = _recorded(facts, action, kind)
    if fact is None:
        country = facts.instruments.get(action.instrument, action.date).country
        gap = (
            f"{country} has no {kind} tax rate on {action.date}. Import a taxes row for it"
            if country
            else f"{action.instrument} has no country, so no tax rate. Import an instruments row with its country"
        )
        raise CalculationError(f"{action.label()} is taxed, and {gap}, or give the action a tax_rate.")
    if used is not None:
        used.append(fact.version)
    return fact.event.rate


def _recorded(facts: Facts, action: Action, kind: TaxKind) -> Fact[TaxRateSet] | None:
    country = facts.instruments.get(action.instrument, action.date).country
    return facts.tax_rate(country, kind, action.date) if country else None
