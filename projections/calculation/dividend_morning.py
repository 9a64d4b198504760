"""The fast path for the commonest morning of a large index: ordinary dividends, and nothing else.

It does what `opening.open_basket` would, digit for digit, and leaves to it any morning that has more to it or
that ends in an error. Tests hold the two against each other.
"""

from decimal import Decimal

from ledger.events.actions import DividendDeclared
from ledger.values import Date
from projections.calculation.arithmetic import ZERO, half_up
from projections.calculation.basket import Basket
from projections.calculation.errors import CalculationError
from projections.calculation.market import Market
from projections.calculation.opening import Agenda
from projections.calculation.tax import withholding
from projections.calculation.valuation import PlainValuation

Payment = tuple[DividendDeclared, Decimal, Decimal]
"""A dividend, the close before it, and its gross amount."""


class RoutineMorning:
    """What all variants share of such a morning."""

    def __init__(self, market: Market, payments: dict[str, Payment], previous: Date, day: Date) -> None:
        self._facts, self._payments = market.facts, payments
        self._rulebook, self._rates = market.facts.rulebook(day), market.rates.on(previous)

    @classmethod
    def of(cls, market: Market, agenda: Agenda, previous: Date, day: Date) -> "RoutineMorning | None":
        if agenda.fixings or any(agenda[2:]) or market.facts.rulebook(day).cash_pocket:
            return None
        close, payments = market.prices(previous).close, {}
        for _, action in agenda.actions:
            if type(action) is not DividendDeclared or action.currency or not action.amount:
                return None
            name = action.instrument
            price = close(name)
            if price is None or action.amount >= price or name in payments:
                return None
            payments[name] = action, price, action.amount
        return cls(market, payments, previous, day)

    def opens(self, basket: Basket, valuation: PlainValuation) -> bool:
        """Opens a basket whose members all have closes. If it cannot, it says so and changes nothing."""
        rounding, holdings, variant = self._rulebook.rounding, basket.holdings, basket.variant
        is_standard = self._rulebook.formula == "standard"
        value, divisor, resized = basket.value, basket.divisor, {}
        try:
            for name, (action, price, gross) in () if variant == "PR" else self._payments.items():
                if (holding := holdings.get(name)) is None:
                    continue
                shares, free_float, cap_factor, currency = holding
                adjusted = price - gross * (1 - (withholding(self._facts, action) if variant == "NTR" else ZERO))
                if not is_standard:
                    after = (
                        value + (shares * adjusted - shares * price) * free_float * cap_factor * self._rates[currency]
                    )
                    if after <= 0:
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
