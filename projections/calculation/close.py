"""From the open to the close: the day's prices, and what stands in for those that are missing."""

from collections.abc import Sequence
from decimal import Decimal

from projections.calculation.actions import children
from projections.calculation.actions.repricing import Terms
from projections.calculation.basket import Basket
from projections.calculation.errors import CalculationError
from projections.calculation.fx import DayRates
from projections.calculation.last_prices import last_price
from projections.calculation.market import DayPrices
from projections.calculation.morning import Morning
from projections.calculation.valuation import PlainValuation
from projections.facts.timeline import DAY


def close_basket(morning: Morning, valuation: PlainValuation, requoted: Sequence[str]) -> None:
    basket, market, day = morning.basket, morning.market, morning.day
    closes = market.prices(day)
    if morning.arrivals:
        children.price_at_close(morning, closes)
    for name in requoted:
        if holding := basket.holdings.get(name):
            currency = market.currency(name, day)
            basket.carried[name] = market.rates.convert(
                morning.price(name), holding.currency, currency, morning.previous
            )
            morning.hold(name, holding._replace(currency=currency))
    if morning.resized is None or morning.resized:
        valuation.changed(basket, morning.resized)
    basket.carried = {name: _stand_in(morning, name) for name in sorted(valuation.absent(basket, closes))}
    if basket.stakes:
        children.follow_first_prices(morning, closes)
    for name, child in list(basket.children.items()):
        traded = child.days_traded + (name in closes.roster.positions)
        if (traded and child.leaves_after is None) or not (name in basket.holdings or morning.is_pending(name)):
            del basket.children[name]
        else:
            basket.children[name] = child._replace(days_traded=traded)
    mark_to_market(basket, valuation, closes, market.rates.on(day))


def mark_to_market(basket: Basket, valuation: PlainValuation, closes: DayPrices, rates: DayRates) -> None:
    basket.value = valuation.value(basket, closes, rates)
    if not basket.value:
        raise CalculationError("the index is worth nothing. Check the closes and the rulebook's rounding.price.")


def _stand_in(morning: Morning, name: str) -> Decimal:
    """The domestic close on a China Connect holiday, else the last close with the adjustments made since."""
    day = morning.day
    # Its own exchange may have traded on a day that was no calculation day.
    if (day - morning.previous).days > 1 or morning.facts.instruments.get(name, day).domestic:
        terms = Terms(morning.market, morning.rulebook, morning.terms.returns, day)
        if (price := last_price(name, terms, since=morning.previous + DAY)) is not None:
            return price
    return morning.price(name)
