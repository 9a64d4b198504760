"""The fast path for the commonest morning of a large index: cash dividends, and nothing else.

It does what `opening.open_basket` would, digit for digit, and leaves to it any morning that has more to it or
that ends in an error. Tests compare the two.
"""

from decimal import Decimal

from ledger.events.actions import Action
from ledger.events.effects import Cash
from ledger.values import Date
from projections.calculation.arithmetic import ONE, ZERO, half_up
from projections.calculation.basket import Basket
from projections.calculation.errors import CalculationError
from projections.calculation.market import Market
from projections.calculation.opening import Agenda
from projections.calculation.tax import withholding
from projections.calculation.valuation import PlainValuation

Payment = tuple[Action, Cash, Decimal, Decimal]
"""A dividend, its effect, the close before it, and its gross amount."""


class DividendMorning:
    """What all variants share of such a morning."""

    def __init__(self, market: Market, payments: dict[str, Payment], previous: Date, day: Date) -> None:
        self._facts, self._payments = market.facts, payments
        self._rulebook, self._rates = market.facts.rulebook(day), market.rates.on(previous)

    @classmethod
    def of(cls, market: Market, agenda: Agenda, previous: Date, day: Date) -> "DividendMorning | None":
        if agenda.fixings or any(agenda[2:]) or market.facts.rulebook(day).cash_pocket:
            return None
        if market.holidays(previous, day):
            return None
        close, payments = market.prices(previous).close, {}
        for _, action, cash in agenda.actions:
            if type(cash) is not Cash or cash.currency or not cash.amount or action.date != day or action.sequence:
                return None
            name = action.instrument
            price = close(name)
            if price is None or cash.amount >= price or name in payments:
                return None
            payments[name] = action, cash, price, cash.amount
        return cls(market, payments, previous, day)

    def opens(self, basket: Basket, valuation: PlainValuation) -> bool:
        """Opens a basket whose members all have closes. If it cannot, it returns False and changes nothing."""
        rounding, holdings, returns = self._rulebook.rounding, basket.holdings, self._rulebook.returns(basket.variant)
        reinvests, is_net = returns.reinvests, "cash" in self._rulebook.withheld(returns)
        is_standard = self._rulebook.formula == "standard"
        value, divisor, resized, rates = basket.value, basket.divisor, {}, self._rates
        try:
            for name, (action, cash, price, gross) in self._payments.items():
                if cash.kind not in reinvests or (holding := holdings.get(name)) is None:
                    continue
                shares, free_float, cap_factor, currency = holding
                adjusted = price - (gross * (ONE - withholding(self._facts, action, cash)) if is_net else gross)
                if not is_standard:
                    change = shares * adjusted - shares * price
                    if not free_float is cap_factor is ONE:
                        change = change * free_float * cap_factor
                    if (after := value + change * rates[currency]) <= ZERO:
                        return False
                    divisor, value = divisor * after / value, after
                elif price != adjusted:
                    resized[name] = holding.with_shares(half_up(shares * price / adjusted, rounding.shares))
        except CalculationError:
            return False
        if resized:
            holdings.update(resized)
            valuation.changed(basket, resized)
        elif not is_standard:
            if not (divisor := half_up(divisor, rounding.divisor)):
                return False
            basket.divisor = divisor
        return True
