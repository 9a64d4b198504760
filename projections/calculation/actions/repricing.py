"""What a distribution or a capital change does to one share: its adjusted price, and the shares it becomes.

p is the price before the action, and T = shares / per.
"""

from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from ledger.events.actions import (
    Action,
    BonusSharesIssued,
    CapitalReturned,
    CashDistribution,
    CompanySpunOff,
    DividendDeclared,
    RightsIssued,
    SharesBoughtBack,
    SharesSplit,
    SpecialDividendDeclared,
    StockDividendDeclared,
    TreasuryStockDividendDeclared,
)
from ledger.exchanges import exchange_country
from ledger.rulebook.schema import Rulebook, Variant
from ledger.values import Date
from projections.calculation.actions.order import in_order
from projections.calculation.arithmetic import ONE, ZERO, brief
from projections.calculation.errors import CalculationError
from projections.calculation.market import Market
from projections.calculation.tax import withholding
from projections.facts.known import Facts
from projections.facts.timeline import DAY

_YEAR, _SAME_PERIOD = timedelta(days=365), timedelta(days=45)


class Terms:
    """How one variant reads an action's terms, at the rates of the close of `day`."""

    def __init__(self, market: Market, rulebook: Rulebook, variant: Variant, day: Date) -> None:
        self.market, self.rulebook, self.day = market, rulebook, day
        self.returns = rulebook.decrement.underlying if variant == "AR" and rulebook.decrement else variant
        self.withholds = self.returns == "NTR" or (self.returns == "PR" and rulebook.tax_price_return)
        self.inputs: list[int] | None = None
        """Where it is a list, it collects the versions of the tax rates that are used."""

    def tax(self, action: Action) -> Decimal:
        return withholding(self.market.facts, action, self.inputs) if self.withholds else ZERO

    def own(self, amount: Decimal, currency: str | None, name: str) -> Decimal:
        """An amount in the currency in which an instrument trades."""
        if currency is None:
            return amount
        return self.market.rates.convert(amount, currency, self.market.currency(name, self.day), self.day)

    def child_currency(self, action: CompanySpunOff) -> str:
        """The currency of a spin-off's `price`: the stated one, else the child's, else the parent's."""
        described = self.market.facts.instruments.is_described(action.other)
        return action.currency or self.market.currency(action.other if described else action.instrument, self.day)


class Repricing(NamedTuple):
    """One share at p becomes `shares` / `per` shares at `price`. With `keeps_value`, no money moves."""

    price: Decimal
    formula: Callable[[], str]
    is_cash: bool = False
    keeps_value: bool = False
    shares: Decimal = ONE
    per: Decimal = ONE


Outcome = Repricing | str
"""The effect of an action, or why it has none."""


def overpaid(action: Action, price: Decimal, gross: Decimal) -> CalculationError:
    return CalculationError(
        f"{action.label()} pays {brief(gross)}, which is not below the price of {brief(price)}. "
        "Correct the amount, its currency or the close, with --reason."
    )


def _paid(action: Action, price: Decimal, gross: Decimal, tax: Decimal) -> Outcome:
    if not gross:
        return "the amount is zero"
    if gross >= price:
        raise overpaid(action, price, gross)
    adjusted = price - gross * (1 - tax)
    return Repricing(
        adjusted, lambda: f"p - d x (1 - tax) = {brief(price)} - {brief(gross)} x (1 - {brief(tax)})", True
    )


def is_ordinary(action: Action) -> bool:
    treatment = action.__dict__.get("treatment")
    if isinstance(action, TreasuryStockDividendDeclared):
        return treatment != "special"
    return isinstance(action, DividendDeclared) or treatment == "ordinary"


def gross_amount(action: CashDistribution, terms: Terms) -> Decimal:
    """The cash on each share before tax, in the instrument's currency. An unknown amount is estimated."""
    if action.amount is not None:
        return terms.own(action.amount, action.currency, action.instrument)
    facts = terms.market.facts
    if problem := missing_amount(action, facts):
        raise CalculationError(problem)
    return _last_years(action, terms) if _is_estimated(action, facts) else ZERO


def _is_estimated(action: CashDistribution, facts: Facts) -> bool:
    """By its treatment, or because the payer is domiciled or listed where amounts come after the ex-date."""
    payer = facts.instruments.get(action.instrument, action.date)
    countries = facts.rulebook(action.date).actions.estimated_dividend_countries
    stated = action.__dict__.get("treatment") == "estimated"
    return stated or payer.country in countries or exchange_country(payer.exchange) in countries


def missing_amount(action: CashDistribution, facts: Facts) -> str | None:
    """Why a dividend cannot do without its amount, if it has none and cannot."""
    rules = facts.rulebook(action.date).actions
    if action.amount is not None or rules.missing_dividend == "zero" or _is_estimated(action, facts):
        return None
    problem = f'{action.label()} has no amount. Give it, or set treatment to "estimated".'
    if rules.estimated_dividend_countries and not facts.instruments.get(action.instrument, action.date).country:
        countries = " or ".join(rules.estimated_dividend_countries)
        return f"{problem} If {action.instrument} is of {countries}, import its instruments row with or before this."
    return problem


def _last_years(action: CashDistribution, terms: Terms) -> Decimal:
    """The dividend nearest to a year ago, as confirmed by the ex-date, per share of today. Else zero."""
    market, name, year_ago = terms.market, action.instrument, action.date - _YEAR
    paid = [
        earlier
        for _, actions in market.facts.actions.between(year_ago - _SAME_PERIOD, year_ago + _SAME_PERIOD)
        for _, earlier in actions
        if earlier.instrument == name
        and earlier.type in ("dividend", "dividend_confirmation")
        and earlier.__dict__["amount"] is not None
        and earlier.__dict__.get("confirmed_date", Date.min) < action.date
    ]
    if not paid:
        return ZERO
    last = min(
        paid,
        key=lambda earlier: (abs(earlier.date - year_ago), earlier.type == "dividend", earlier.date, earlier.key()),
    )
    amount = terms.own(last.__dict__["amount"], last.__dict__["currency"], name)
    for day, actions in market.facts.actions.between(last.date, action.date - DAY):
        for _, change in in_order(fact for fact in actions if fact.event.instrument == name):
            if isinstance(change, SharesSplit):
                amount = amount * change.per / change.shares
            elif isinstance(change, StockDividendDeclared | BonusSharesIssued):
                amount = amount * change.per / (change.per + change.shares)
            elif isinstance(change, RightsIssued) and (before := market.last_close(name, day - DAY)):
                outcome = _rights(change, before[1], terms)
                amount = amount if isinstance(outcome, str) else amount * outcome.price / before[1]
    return amount


def _cash(action: CashDistribution, price: Decimal, terms: Terms) -> Outcome:
    """p - d, with d after tax."""
    if terms.returns == "PR" and is_ordinary(action):
        return "an ordinary dividend in PR"
    gross = gross_amount(action, terms)
    return _paid(action, price, gross, terms.tax(action) if gross else ZERO)


def _treasury(action: TreasuryStockDividendDeclared, price: Decimal, terms: Terms) -> Outcome:
    """A dividend of p T / (1 + T)."""
    if terms.returns == "PR" and is_ordinary(action):
        return "an ordinary dividend in PR"
    return _paid(action, price, price * action.shares / (action.per + action.shares), terms.tax(action))


def child_distributed(action: CompanySpunOff, price: Decimal, terms: Terms) -> Outcome:
    """A special distribution of T x the child's price, untaxed unless the action says otherwise."""
    child_price = terms.own(action.price or ZERO, terms.child_currency(action), action.instrument)
    tax = terms.tax(action) if action.taxed or action.tax_rate else ZERO
    return _paid(action, price, child_price * action.shares / action.per, tax)


def _split(action: SharesSplit, price: Decimal, terms: Terms) -> Outcome:
    """p / T."""
    return _divided(price, action.shares, action.per, "p / T")


def _stock_dividend(action: StockDividendDeclared, price: Decimal, terms: Terms) -> Outcome:
    """p / (1 + T)."""
    return _divided(price, action.per + action.shares, action.per, "p / (1 + T)")


def _divided(price: Decimal, shares: Decimal, per: Decimal, rule: str) -> Repricing:
    def formula() -> str:
        return f"{rule} = {brief(price)} / {brief(shares / per)}"

    return Repricing(price * per / shares, formula, keeps_value=True, shares=shares, per=per)


def _rights(action: RightsIssued | BonusSharesIssued, price: Decimal, terms: Terms) -> Outcome:
    """(p + T S) / (1 + T), with S the subscription price plus the dividend disadvantage, only if S < p."""
    subscription = action.price if isinstance(action, RightsIssued) else ZERO
    if subscription is None:
        return "rights with no price"
    cost = terms.own(subscription + (action.dividend_disadvantage or ZERO), action.currency, action.instrument)
    if cost >= price:
        return f"rights at {brief(cost)} are not below the close of {brief(price)}"
    return _traded(price, action.shares, action.per, cost, "(p + T S) / (1 + T)", "+")


def _buyback(action: SharesBoughtBack, price: Decimal, terms: Terms) -> Outcome:
    """(p - T S) / (1 - T), only if S > p."""
    offer = terms.own(action.price, action.currency, action.instrument)
    if offer <= price:
        return f"a buyback at {brief(offer)} is not above the close of {brief(price)}"
    if offer * action.shares >= price * action.per:
        raise CalculationError(
            f"{action.label()} at {brief(offer)} pays out the whole company, whose price is {brief(price)}. "
            "Correct its terms or the close, with --reason."
        )
    return _traded(price, -action.shares, action.per, offer, "(p - T S) / (1 - T)", "-")


def _traded(price: Decimal, new: Decimal, per: Decimal, cost: Decimal, rule: str, sign: str) -> Repricing:
    def formula() -> str:
        ratio = brief(abs(new) / per)
        return f"{rule} = ({brief(price)} {sign} {ratio} x {brief(cost)}) / (1 {sign} {ratio})"

    return Repricing((price * per + new * cost) / (per + new), formula, shares=per + new, per=per)


REPRICINGS: dict[type[Action], Callable[[Any, Decimal, Terms], Outcome]] = {
    DividendDeclared: _cash,
    SpecialDividendDeclared: _cash,
    CapitalReturned: _cash,
    TreasuryStockDividendDeclared: _treasury,
    RightsIssued: _rights,
    BonusSharesIssued: _rights,
    SharesBoughtBack: _buyback,
    StockDividendDeclared: _stock_dividend,
    SharesSplit: _split,
}
