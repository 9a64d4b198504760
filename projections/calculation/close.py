"""From the open to the close: the day's prices, and what stands in for those that are missing."""

from collections.abc import Sequence
from decimal import Decimal

from ledger.values import Date
from projections.calculation.actions import children
from projections.calculation.actions.repricing import Terms
from projections.calculation.arithmetic import brief
from projections.calculation.basket import Basket
from projections.calculation.errors import CalculationError
from projections.calculation.fx import DayRates
from projections.calculation.last_prices import last_price
from projections.calculation.market import DayPrices
from projections.calculation.morning import Morning
from projections.calculation.valuation import PlainValuation
from projections.facts.timeline import DAY

_NAMES_SHOWN = 5


def close_basket(morning: Morning, valuation: PlainValuation, requoted: Sequence[str]) -> None:
    take_closes(morning, morning.day, valuation, requoted)
    mark_to_market(morning.basket, valuation, morning.closes, morning.market.rates.on(morning.day))


def take_holiday_closes(morning: Morning, requoted: Sequence[str]) -> None:
    """Marks the members to closes that were made while the index was shut. Their move is the market's."""
    basket, day, before, valuation = morning.basket, morning.today, morning.figures(None), PlainValuation()
    old = {name: morning.price(name) for name in basket.holdings}
    take_closes(morning, day, valuation, requoted)
    if moved := sorted(name for name, price in old.items() if morning.price(name) != price):
        mark_to_market(basket, valuation, morning.closes, morning.rates)
        if before and (closes := morning.facts.closes.on(day)):
            version, *morning.terms.inputs = dict.fromkeys(filter(None, map(closes.version_of, moved))) or [0]
            moves = [f"{name} {brief(old[name])} to {brief(morning.price(name))}" for name in moved[:_NAMES_SHOWN]]
            text = f"closes of {day}, when the index was shut: {', '.join(moves)}"
            morning.note(
                "holiday_close", None, version or None, before, text + " and others" * (len(moved) > len(moves))
            )


def take_closes(morning: Morning, day: Date, valuation: PlainValuation, requoted: Sequence[str] = ()) -> None:
    """Moves the prices on to the closes of a day. The caller values the basket."""
    basket, market, closes = morning.basket, morning.market, morning.closes_of(day)
    if morning.arrivals:
        children.price_at_close(morning, closes, day)
    for name in requoted:
        if holding := basket.holdings.get(name):
            currency = market.currency(name, day)
            basket.carried[name] = market.rates.convert(
                morning.price(name), holding.currency, currency, morning.previous
            )
            morning.hold(name, holding._replace(currency=currency))
    if morning.resized is None or morning.resized:
        valuation.changed(basket, morning.resized)
    absent = set(valuation.absent(basket, closes))
    if basket.children or basket.claims:
        # A child that is only pending or owed has no close to look its stated price up by.
        untraded = [name for name, child in basket.children.items() if not child.days_traded]
        owed = (name for claim in basket.claims for name in claim.units)
        absent |= {name for name in (*untraded, *owed) if basket.carried.get(name) and not closes.close(name)}
    basket.carried = {name: _stand_in(morning, name, day) for name in sorted(absent)}
    if basket.stakes:
        children.follow_first_prices(morning, closes, day)
    for name, child in list(basket.children.items()):
        traded = child.days_traded + (name in closes.roster.positions)
        if (traded and child.leaves_after is None) or not (name in basket.holdings or morning.is_pending(name)):
            del basket.children[name]
        else:
            basket.children[name] = child._replace(days_traded=traded)
    morning.closes, morning.seen = closes, day
    if basket.pending and any(pending.unsplit for pending in basket.pending):
        children.split_weights_at_close(morning)


def mark_to_market(basket: Basket, valuation: PlainValuation, closes: DayPrices, rates: DayRates) -> None:
    basket.value = valuation.value(basket, closes, rates)
    if not basket.value:
        raise CalculationError("the index is worth nothing. Check the closes and the rulebook's rounding.price.")


def _stand_in(morning: Morning, name: str, day: Date) -> Decimal:
    """The domestic close on a China Connect holiday, else the last close with the adjustments made since."""
    # Its own exchange may have traded on a day that was no calculation day.
    may_have_traded = (day - morning.seen).days > 1 or morning.facts.instruments.get(name, day).domestic
    if may_have_traded and name not in morning.basket.written_down:
        terms = Terms(morning.market, morning.rulebook, morning.terms.returns, day)
        if (price := last_price(name, terms, since=morning.seen + DAY)) is not None:
            return price
    return morning.price(name)
