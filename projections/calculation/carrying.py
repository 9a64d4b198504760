"""The price of an instrument on a day on which it has no close."""

from decimal import Decimal

from ledger.events.actions import CompanySpunOff
from ledger.values import Date
from projections.calculation.actions.order import in_order
from projections.calculation.actions.repricing import REPRICINGS, Terms, child_distributed
from projections.calculation.errors import CalculationError
from projections.facts.timeline import DAY


def last_price(name: str, terms: Terms, since: Date = Date.min) -> Decimal | None:
    """The last close on or before `terms.day`, with the adjustments made to it since."""
    market = terms.market
    last = market.last_close(name, terms.day, since)
    if last is None:
        return None
    date, close = last
    price = terms.own(close, market.currency(name, date), name)
    between = market.facts.actions.between(date + DAY, terms.day)
    for _, action in in_order(fact for _, facts in between for fact in facts if fact.event.instrument == name):
        if isinstance(action, CompanySpunOff) and action.price and action.treatment != "none":
            outcome = child_distributed(action, price, terms)
        elif type(action) in REPRICINGS:
            outcome = REPRICINGS[type(action)](action, price, terms)
        else:
            continue
        price = price if isinstance(outcome, str) else outcome.price
    return price


def never_priced(name: str, day: Date) -> CalculationError:
    return CalculationError(
        f"{name} has no close on or before {day}. Import its price, or check the identifier's spelling."
    )
