"""The price of an instrument on a day on which it has no close."""

from copy import copy
from datetime import timedelta
from decimal import Decimal

from ledger.events.actions import Action
from ledger.events.effects import ChildShares, Effect
from ledger.values import Date
from projections.calculation.actions.order import in_order
from projections.calculation.actions.repricing import Terms, price_after
from projections.calculation.errors import CalculationError
from projections.calculation.market import Market
from projections.facts.timeline import DAY

_TRADING_BEFORE = timedelta(days=30)
"""How old a child's close may be and still show that it was trading before the ex-date."""


def last_quote(market: Market, name: str, day: Date, since: Date = Date.min) -> tuple[Date, Decimal] | None:
    """The last close on or before a day, and its date. On a China Connect holiday it is the domestic one."""
    last, instruments = market.last_close(name, day, since), market.facts.instruments
    line = instruments.get(name, day)
    while line.domestic and (home := market.last_close(line.domestic, day, last[0] + DAY if last else since)):
        date, close = home
        if not market.facts.calendar(line.exchange).is_session(date):
            currency = market.currency(line.domestic, date) if instruments.is_described(line.domestic) else None
            return date, market.rates.convert(close, currency, market.currency(name, date), date)
        day = date - DAY
    return last


def earlier_close(market: Market, child: str, evening: Date) -> Decimal | None:
    """The close of a spin-off's child that traded before the ex-date."""
    last = market.last_close(child, evening, evening - _TRADING_BEFORE)
    return last[1] if last else None


def last_price(name: str, terms: Terms, since: Date = Date.min) -> Decimal | None:
    """The last close on or before `terms.day`, with the adjustments made to it since."""
    market = terms.market
    last = last_quote(market, name, terms.day, since)
    if last is None:
        return None
    date, price = last
    currency, between = market.currency(name, date), market.facts.actions.between(date + DAY, terms.day)
    for version, action in in_order(fact for _, facts in between for fact in facts if fact.event.instrument == name):
        then = copy(terms)
        then.day = market.facts.calendar().offset(action.date, -1)
        try:
            price = price_after(action, _at_market(action, then), then.own(price, currency, name), then)
        except CalculationError as error:
            error.version = error.version or version
            raise
        currency = market.currency(name, then.day)
    return terms.own(price, currency, name)


def _at_market(action: Action, terms: Terms) -> Effect:
    """The effect of an action, with a child at the price that its parent loses, whatever the tax."""
    child, market = action.effect(), terms.market
    if not isinstance(child, ChildShares) or child.treatment == "distribution":
        return child
    if child.treatment == "none":
        return child._replace(price=None, currency=market.currency(action.instrument, terms.day))
    day = market.facts.calendar().on_or_after(action.date)
    close = market.prices(day).close(child.name)
    if close := close or (None if child.price else earlier_close(market, child.name, terms.day)):
        child = child._replace(price=close, currency=market.currency(child.name, day))
    return child._replace(is_taxed=False)


def never_priced(name: str, day: Date) -> CalculationError:
    return CalculationError(
        f"{name} has no close on or before {day}. Import its price, or check the identifier's spelling."
    )
