"""What an effect comes to at a price, for one variant. Nothing here needs a basket.

p is the price before the action, and T = shares / per.
"""

from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from ledger.advice import Option
from ledger.events.actions import Action
from ledger.events.effects import (
    Cash,
    CashKind,
    ChildShares,
    Effect,
    FinalAmount,
    NewShares,
    Offer,
    Repricing,
    Split,
    TreasuryShares,
    free_ratio,
)
from ledger.rulebook.schema import Rulebook
from ledger.rulebook.variants import ReturnVariant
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

    def __init__(self, market: Market, rulebook: Rulebook, returns: ReturnVariant, day: Date) -> None:
        self.market, self.returns, self.day = market, returns, day
        self.withheld = rulebook.withheld(returns)
        self.inputs: list[int] | None = None
        """Where it is a list, it collects the versions of the tax rates that are used."""

    def tax(self, action: Action, effect: Effect) -> Decimal:
        """The rate that is withheld from what counts as cash."""
        return withholding(self.market.facts, action, effect, self.inputs) if "cash" in self.withheld else ZERO

    def why_ignored(self, kind: CashKind) -> str | None:
        """Why cash of a kind is not reinvested, or None if it is."""
        if kind in self.returns.reinvests:
            return None
        return f"{'an' if kind == 'ordinary' else 'a'} {kind} dividend in {self.returns.name}"

    def own(self, amount: Decimal, currency: str | None, name: str) -> Decimal:
        """An amount in the currency in which an instrument trades."""
        if currency is None:
            return amount
        return self.market.rates.convert(amount, currency, self.market.currency(name, self.day), self.day)

    def child_currency(self, parent: str, child: ChildShares) -> str:
        """The currency of a child's stated price: the stated one, else the child's, else the parent's."""
        described = self.market.facts.instruments.is_described(child.name)
        return child.currency or self.market.currency(child.name if described else parent, self.day)


class Proceeds(NamedTuple):
    """For every `per` shares held, the holder gains `shares`, which may be negative, and `cash` on each one held.

    `cash` is after tax, and `cost` is what the holder pays for all the new shares.
    """

    shares: Decimal
    per: Decimal
    cash: Decimal
    cost: Decimal
    formula: Callable[[], str]

    def price_after(self, price: Decimal) -> Decimal:
        """(p - d + T S) / (1 + T), at which the holder has neither gained nor lost."""
        if not (self.shares or self.cost):
            return price - self.cash
        return ((price - self.cash) * self.per + self.cost) / (self.per + self.shares)


Outcome = Proceeds | str
"""The proceeds of an action, or why it has none."""


def proceeds(action: Action, effect: Repricing | ChildShares, price: Decimal, terms: Terms) -> Outcome:
    """What a holder gets at the price p. A child's shares count as cash, at their stated price."""
    match effect:
        case Cash():
            return terms.why_ignored(effect.kind) or _paid(
                action, effect, price, gross_amount(action, effect, terms), terms
            )
        case TreasuryShares(shares, per, kind):
            return terms.why_ignored(kind) or _paid(action, effect, price, price * shares / (per + shares), terms)
        case ChildShares():
            if effect.treatment == "distribution" and (why := terms.why_ignored("special")):
                return why
            each = terms.own(effect.price or ZERO, terms.child_currency(action.instrument, effect), action.instrument)
            return _paid(action, effect, price, each * effect.shares / effect.per, terms)
        case Split(shares, per):
            return _free(price, shares - per, per, "p / T")
        case NewShares(shares, per):
            return _free(price, shares, per, "p / (1 + T)")
        case Offer():
            return _taken_up(action, effect, price, terms)


def price_after(action: Action, effect: Effect, price: Decimal, terms: Terms) -> Decimal:
    """The adjusted price, which is p itself where the effect does not change it."""
    if not isinstance(effect, Repricing | ChildShares):
        return price
    outcome = proceeds(action, effect, price, terms)
    return price if isinstance(outcome, str) else outcome.price_after(price)


def overpaid(action: Action, price: Decimal, gross: Decimal) -> CalculationError:
    problem = f"{action.label()} pays {brief(gross)}, which is not below the price of {brief(price)}. "
    return CalculationError(problem + "Correct the amount, its currency or the close, with " + Option("reason") + ".")


def _paid(action: Action, effect: Effect, price: Decimal, gross: Decimal, terms: Terms) -> Outcome:
    """p - d, with d after tax."""
    if not gross:
        return "the amount is zero"
    tax = terms.tax(action, effect)
    if gross >= price:
        raise overpaid(action, price, gross)

    def formula() -> str:
        return f"p - d x (1 - tax) = {brief(price)} - {brief(gross)} x (1 - {brief(tax)})"

    return Proceeds(ZERO, ONE, gross * (1 - tax), ZERO, formula)


def _free(price: Decimal, new: Decimal, per: Decimal, rule: str) -> Proceeds:
    return Proceeds(new, per, ZERO, ZERO, lambda: f"{rule} = {brief(price)} / {brief((per + new) / per)}")


def _taken_up(action: Action, offer: Offer, price: Decimal, terms: Terms) -> Outcome:
    """Rights: (p + T S) / (1 + T), only if S < p. A buyback: (p - T S) / (1 - T), only if S > p."""
    if offer.price is None:
        return "rights with no price"
    new, per, cost = offer.shares, offer.per, terms.own(offer.price, offer.currency, action.instrument)
    if new > 0 and cost >= price:
        return f"rights at {brief(cost)} are not below the close of {brief(price)}"
    if new < 0 and cost <= price:
        return f"a buyback at {brief(cost)} is not above the close of {brief(price)}"
    if new < 0 and -new * cost >= price * per:
        problem = f"{action.label()} at {brief(cost)} pays out the whole company, whose price is {brief(price)}. "
        raise CalculationError(problem + "Correct its terms or the close, with " + Option("reason") + ".")

    def formula() -> str:
        ratio, sign = brief(abs(new) / per), "+" if new > 0 else "-"
        return f"(p {sign} T S) / (1 {sign} T) = ({brief(price)} {sign} {ratio} x {brief(cost)}) / (1 {sign} {ratio})"

    return Proceeds(new, per, ZERO, new * cost, formula)


def gross_amount(action: Action, cash: Cash, terms: Terms) -> Decimal:
    """The cash on each share before tax, in the instrument's currency. An unknown amount is estimated."""
    if cash.amount is not None:
        return terms.own(cash.amount, cash.currency, action.instrument)
    facts = terms.market.facts
    if problem := missing_amount(action, facts):
        raise CalculationError(problem)
    return _last_years_dividend(action, terms) if _is_estimated(action, cash, facts) else ZERO


def _is_estimated(action: Action, cash: Cash, facts: Facts) -> bool:
    """Whether the action says so, or the payer is domiciled or listed where amounts come after the ex-date."""
    payer = facts.instruments.get(action.instrument, action.date)
    countries = facts.rulebook(action.date).actions.estimated_dividend_countries
    return cash.is_estimate or payer.country in countries or facts.exchange_country(payer.exchange) in countries


def missing_amount(action: Action, facts: Facts) -> str | None:
    """The problem with a dividend that has no amount and cannot be estimated. Any other action has none."""
    cash = action.effect()
    if not isinstance(cash, Cash) or cash.amount is not None:
        return None
    rules = facts.rulebook(action.date).actions
    if rules.missing_dividend == "zero" or _is_estimated(action, cash, facts):
        return None
    problem = f'{action.label()} has no amount. Give it, or set treatment to "estimated".'
    if rules.estimated_dividend_countries and not facts.instruments.get(action.instrument, action.date).country:
        countries = " or ".join(rules.estimated_dividend_countries)
        return f"{problem} If {action.instrument} is of {countries}, import its instruments row with or before this."
    return problem


def _last_years_dividend(action: Action, terms: Terms) -> Decimal:
    """The dividend nearest to a year ago, as confirmed by the ex-date, per share of today, or zero."""
    market, name, year_ago = terms.market, action.instrument, action.date - _YEAR
    paid: list[tuple[Action, Decimal, str | None]] = []
    for _, actions in market.facts.actions.between(year_ago - _SAME_PERIOD, year_ago + _SAME_PERIOD):
        for earlier in (each for _, each in actions if each.instrument == name):
            if isinstance(final := earlier.effect(), FinalAmount) and final.confirmed_date < action.date:
                paid.append((earlier, final.amount, final.currency))
            elif (cash := earlier.regular_dividend()) and cash.amount is not None:
                paid.append((earlier, cash.amount, cash.currency))
    if not paid:
        return ZERO
    # A confirmation has an earlier turn than its dividend, and so is preferred to it.
    last, amount, currency = min(paid, key=lambda p: (abs(p[0].date - year_ago), p[0].turn, p[0].date, p[0].key()))
    amount = terms.own(amount, currency, name)
    for day, actions in market.facts.actions.between(last.date, action.date - DAY):
        for _, change in in_order(fact for fact in actions if fact.event.instrument == name):
            effect = change.effect()
            if ratio := free_ratio(effect):
                amount = amount * ratio.per / ratio.shares
            elif isinstance(effect, Offer) and effect.shares > 0 and (before := market.last_close(name, day - DAY)):
                amount = amount * price_after(change, effect, before[1], terms) / before[1]
    return amount
