"""The price of an instrument on a day on which it has no close."""

from collections.abc import Iterable
from copy import copy
from datetime import timedelta
from decimal import Decimal

from ledger.events.actions import Action
from ledger.events.effects import ChildShares, Effect, Exit, needs_trade
from ledger.values import Date
from projections.calculation.actions.order import packages
from projections.calculation.actions.package import adjusted_price, unpack
from projections.calculation.actions.repricing import Terms
from projections.calculation.arithmetic import ONE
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


def earlier_price(child: str, terms: Terms, evening: Date) -> Decimal | None:
    """That close, with the adjustments made to it since."""
    return last_price(child, terms, evening - _TRADING_BEFORE, evening)


def last_price(name: str, terms: Terms, since: Date = Date.min, through: Date | None = None) -> Decimal | None:
    """The last close through a day, by default `terms.day`, with the adjustments made to it since."""
    through = through or terms.day
    last = last_quote(terms.market, name, through, since)
    return None if last is None else adjusted_close(name, *last, terms, through, through)


def adjusted_close(name: str, date: Date, price: Decimal, terms: Terms, through: Date, known: Date) -> Decimal:
    """The close of a date, adjusted for the actions through a day. A child is priced by the closes through `known`."""
    market = terms.market
    currency, days = market.currency(name, date), market.facts.actions.between(date + DAY, through)
    for package in packages((v, a, a.effect()) for _, facts in days for v, a in facts if a.instrument == name):
        then = copy(terms)
        then.day = market.facts.calendar().offset(package[0][1].date, -1)
        try:
            at_market = [(version, action, _at_market(action, then, known)) for version, action, _ in package]
            price = adjusted_price(at_market, then.own(price, currency, name), then)
            for _, _, effect in package:
                if isinstance(effect, Exit) and effect.cause == "insolvent" and effect.price is not None:
                    price = then.own(effect.price, effect.currency, name)
        except CalculationError as error:
            error.version = error.version or package[0][0]
            raise
        currency = market.currency(name, then.day)
    return terms.own(price, currency, name)


def shares_after_all(actions: Iterable[Action], price: Decimal, terms: Terms) -> Decimal:
    """How many shares one has become after one name's actions, for a holder who takes up every right."""
    shares = ONE
    for package in packages((0, action, action.effect()) for action in actions):
        at_market = [(0, action, _in_the_morning(action, terms)) for _, action, _ in package]
        shares *= unpack(at_market, price, terms).shares
        price = adjusted_price(at_market, price, terms)
    return shares


def _in_the_morning(action: Action, terms: Terms) -> Effect:
    """The effect of an action, with a child at the price by which a later offer of that morning is tested."""
    child = action.effect()
    if isinstance(child, ChildShares) and child.treatment not in ("distribution", "none"):
        if child.price:
            return child._replace(is_taxed=False)
        if price := earlier_price(child.name, terms, action.date - DAY):
            return child._replace(price=price, currency=terms.market.currency(child.name, terms.day), is_taxed=False)
    return _at_market(action, terms, action.date)


def _at_market(action: Action, terms: Terms, through: Date) -> Effect:
    """The effect of an action, with a child at the price that its parent loses, whatever the tax."""
    child, market = action.effect(), terms.market
    if not isinstance(child, ChildShares) or child.treatment == "distribution":
        return child
    if child.treatment == "none":
        return child._replace(price=None, currency=market.currency(action.instrument, terms.day))
    # Without a stated price, a child that trades late comes out of its parent at its first close.
    last = min(market.facts.calendar().on_or_after(action.date), through) if child.price else through
    days = market.facts.closes.between(action.date, last)
    day = next((day for day, closes in days if child.name in closes.roster.positions), action.date)
    earlier = None if child.price else earlier_price(child.name, terms, action.date - DAY)
    close = market.prices(day).close(child.name)
    # That close is ex what the child has paid out since it arrived.
    since = market.facts.actions.between(action.date, day)
    is_ex = any(each.instrument == child.name and needs_trade(each.effect()) for _, own in since for _, each in own)
    if close and not (is_ex and (child.price or earlier)) and (day == action.date or not earlier):
        close *= market.split_factor(child.name, action.date - DAY, day)
    else:
        close = earlier
    if close:
        child = child._replace(price=close, currency=market.currency(child.name, day))
    return child._replace(is_taxed=False)


def never_priced(name: str, day: Date) -> CalculationError:
    return CalculationError(
        f"{name} has no close on or before {day}. Import its price, or check the identifier's spelling."
    )
