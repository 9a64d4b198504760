"""One day's actions of one name, which are one package: each is per share held the evening before.

None earns another's new shares, child or cash. So that they can still be applied and shown one by one, each is restated
per share held at its turn. After a stock dividend of 3 for 10, one of 5 for 10 becomes 5 for 13.
"""

from collections.abc import Sequence
from copy import copy
from decimal import Decimal
from typing import NamedTuple

from ledger.advice import Option
from ledger.events.actions import Action
from ledger.events.effects import Cash, ChildShares, NewShares, Offer, Repricing, Split, TreasuryShares
from ledger.rulebook.variants import GROSS_RETURN
from projections.calculation.actions.order import DueAction, Packaged
from projections.calculation.actions.repricing import Outcome, Proceeds, Terms, price_after, proceeds
from projections.calculation.arithmetic import ONE, ZERO, brief
from projections.calculation.errors import CalculationError

_CASH, _TREASURY, _FREE, _OFFER, _SPLIT, _CHILD = range(6)


class Part(NamedTuple):
    version: int
    action: Action
    effect: Repricing | ChildShares
    outcome: Outcome


class Package(NamedTuple):
    """`parts` lead to `price`, and make `shares` of one. `children` are per share held after them."""

    parts: list[Part]
    children: list[tuple[int, Action, ChildShares]]
    price: Decimal
    shares: Decimal


def unpack(actions: Sequence[DueAction], price: Decimal, terms: Terms) -> Package:
    """Cash comes first, then free shares, then rights and buybacks, and a split last.

    Rights and buybacks are tested against p less the day's cash. That cash is gross in every variant, since a holder
    decides by the market price.
    """
    staged = sorted((_stage(e), place, e) for place, (_, _, e) in enumerate(actions) if isinstance(e, Packaged))
    needs_market = len(staged) > 1 and any(isinstance(effect, Offer | TreasuryShares) for _, _, effect in staged)
    parts, children, less_cash, times, over = [], [], price, ONE, ONE
    for stage, place, effect in staged:
        version, action, _ = actions[place]
        if stage == _CHILD and isinstance(effect, ChildShares):
            children.append((version, action, effect._replace(shares=effect.shares * over, per=effect.per * times)))
            continue
        try:
            outcome = proceeds(
                action, effect, less_cash if isinstance(effect, Offer | TreasuryShares) else price, terms
            )
            if needs_market and stage <= _TREASURY:
                less_cash = price_after(action, effect, less_cash, _gross(terms))
        except CalculationError as error:
            error.version = error.version or version
            raise
        if isinstance(outcome, Proceeds):
            if stage in (_FREE, _OFFER) and (times != over or (isinstance(effect, Offer) and price != less_cash)):
                outcome = _restated(outcome, price, times, over)
            price = outcome.price_after(price)
            if price <= 0 and (outcome.cash or outcome.cost):
                raise _paid_out(version, action)
            times, over = times * (outcome.per + outcome.shares), over * outcome.per
        parts.append(Part(version, action, effect, outcome))
    return Package(parts, children, price, times / over)


def adjusted_price(actions: Sequence[DueAction], price: Decimal, terms: Terms) -> Decimal:
    """The price after one package, with its children taken out at their stated prices."""
    package = unpack(actions, price, terms)
    price = package.price
    for _, action, child in package.children:
        price = price_after(action, child, price, terms)
    return price


def _paid_out(version: int, action: Action) -> CalculationError:
    problem = f"{action.label()} and the other actions of its day pay out the whole company. "
    return CalculationError(
        problem + "Correct their terms or the close, with " + Option("reason") + ".", version=version
    )


def _stage(effect: Repricing | ChildShares) -> int:
    match effect:
        case Cash():
            return _CASH
        case ChildShares():
            return _CASH if effect.treatment == "distribution" else _CHILD
        case TreasuryShares():
            return _TREASURY
        case NewShares():
            return _FREE
        case Offer():
            return _FREE if effect.is_automatic else _OFFER
        case Split():
            return _SPLIT


def _gross(terms: Terms) -> Terms:
    gross = copy(terms)
    gross.returns, gross.withheld = GROSS_RETURN, frozenset()
    return gross


def _restated(outcome: Proceeds, price: Decimal, times: Decimal, over: Decimal) -> Proceeds:
    """(a p + T S) / (a + T), where one share of the evening before has become a = `times` / `over` so far."""

    def formula() -> str:
        so_far, new, cost = brief(times / over), brief(outcome.shares / outcome.per), brief(outcome.cost / outcome.per)
        return (
            f"one share has become a = {so_far} so far; "
            f"(a p + T S) / (a + T) = ({so_far} x {brief(price)} + {cost}) / ({so_far} + {new})"
        )

    return Proceeds(outcome.shares * over, outcome.per * times, ZERO, outcome.cost * over, formula)
