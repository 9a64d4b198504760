"""Cash distributions that are too large, in the wrong unit, or recorded twice."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from math import prod

from ledger.events.actions import Action
from ledger.events.effects import Cash
from ledger.rulebook.checks import Checks
from ledger.values import MINOR_UNITS, trimmed
from projections.facts.timeline import DAY
from projections.findings.finding import CORRECT, Finding, about, is_hundredfold, size, values
from projections.findings.moves import MarketMoves, Move
from projections.findings.price_history import MEMORY, PriceHistory, earlier, share_factor

_USUAL_YIELDS = (0.0004, 0.04)
"""A hundredfold slip takes any dividend out of this range, so only those outside are compared with the last one."""
_SAME_PAYMENT = 1.01


def dividend_findings(
    history: PriceHistory, market: MarketMoves, action: Action, last_close: float | None, checks: Checks
) -> Iterator[Finding]:
    """A dividend with a usual yield on `last_close` is not examined for its size."""
    paid, currency = _payment(action)
    if not paid:
        return
    name, day = action.instrument, action.date
    nearby = history.own_actions(name, earlier(day, timedelta(checks.duplicate_days)), day)
    for other in nearby[: nearby.index(action)]:
        if _is_same_payment(history, action, other):
            evidence = f"{_paying(action)}, and {other.label()} pays {_amount(other)}."
            cure = "If they are one payment, void the one with the wrong ex-date or type."
            yield _found(action, "duplicate_dividend", evidence, cure, other.type, str(other.date))
            break
    least, most = _USUAL_YIELDS
    part = float(paid) / last_close if last_close and not currency else 0
    if not least < part < min(most, float(checks.dividend_yield)) and (found := _size(history, market, action, checks)):
        yield found


def _is_same_payment(history: PriceHistory, action: Action, other: Action) -> bool:
    """Two vendors may round one payment differently, or give it in different currencies."""
    own = history.market.currency(action.instrument, action.date)
    (paid, currency), (other_paid, other_currency) = _payment(action), _payment(other)
    amount = other_paid and history.convert(other_paid, other_currency or own, currency or own, action.date)
    return bool(amount and size(float(amount / paid)) < _SAME_PAYMENT)


def _size(history: PriceHistory, market: MarketMoves, action: Action, checks: Checks) -> Finding | None:
    name, day = action.instrument, action.date
    last, amount = history.close_before(name, day), _own_amount(history, action)
    if not (last and amount):
        return None
    between = history.own_actions(name, last[0] + DAY, day)
    price = history.adjusted(name, last[1], last[0], day, between[: between.index(action)]) or last[1]
    part, (least, most) = float(amount / price), _USUAL_YIELDS
    share = f"{about(round(part * 100, 4 if part < 0.01 else 1))}% of the price of {about(price)}"
    move = Move.of(history, market, name, day) if part > min(most, float(checks.dividend_yield)) else None
    if most < part < 1 and _fits_the_close(move, action):
        return None
    unit = "Check the amount and its currency, such as pence for pounds, and " + CORRECT + "."
    if not least < part < most and (usual := _last_dividend(history, action)):
        if is_hundredfold(float(amount) / usual[1], checks.hundredfold_within):
            times = "100 times" if amount > usual[1] else "a hundredth of"
            evidence = f"{_paying(action)}: {share}, and about {times} {usual[0].label()}."
            return _found(action, "dividend_unit", evidence, unit)
    elif part <= least and not _payment(action)[1] and (own := history.market.currency(name, day)) in MINOR_UNITS:
        evidence = f"{_paying(action)}: only {share}. It is read as {own}, and looks like {MINOR_UNITS[own]}."
        return _found(action, "dividend_unit", evidence, unit)
    if part > checks.dividend_yield:
        close = "The close does not fall accordingly." if move else "No close of that day confirms it."
        return _found(action, "large_dividend", f"{_paying(action)}: {share}. {close}", unit)
    return None


def _fits_the_close(move: Move | None, action: Action) -> bool:
    """Whether the close of the ex-date is clearly nearer to the price with the payment than to that without."""
    if move is None:
        return False
    paid, unpaid = move.surprise(move.actions), move.surprise([each for each in move.actions if each is not action])
    return bool(paid and unpaid and move.unexplained(paid) ** 2 < move.unexplained(unpaid))


def _last_dividend(history: PriceHistory, action: Action) -> tuple[Action, float] | None:
    """The last payment of the same type, and its amount on a share of today."""
    before = history.own_actions(action.instrument, earlier(action.date, MEMORY), earlier(action.date, DAY))
    for place, other in reversed(list(enumerate(before))):
        if other.type == action.type and (amount := _own_amount(history, other)):
            return other, float(amount) / prod(map(share_factor, before[place:]))
    return None


def _payment(action: Action) -> tuple[Decimal, str | None]:
    """The stated cash on each share, which is zero where there is none, and its currency."""
    cash = action.effect()
    return (cash.amount or Decimal(0), cash.currency) if isinstance(cash, Cash) else (Decimal(0), None)


def _own_amount(history: PriceHistory, action: Action) -> Decimal | None:
    own = history.market.currency(action.instrument, action.date)
    paid, currency = _payment(action)
    return paid and history.convert(paid, currency, own, action.date)


def _paying(action: Action) -> str:
    return f"T{action.label()[1:]} pays {_amount(action)}"


def _amount(action: Action) -> str:
    paid, currency = _payment(action)
    return f"{trimmed(paid)} {currency or ''}".rstrip()


def _found(action: Action, kind: str, evidence: str, cure: str, *more: str) -> Finding:
    paid, currency = _payment(action)
    key = (action.type, *values(paid), currency or "", *more)
    return Finding(action.date, kind, action.instrument, key, evidence, cure)
