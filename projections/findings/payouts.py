"""Values that move a level with no earlier close of their own: what a leaver is paid, and what a child is worth."""

from decimal import Decimal
from math import prod

from ledger.events.actions import Action
from ledger.events.effects import Cash, ChildShares, Exit, Takeover
from ledger.values import Date
from projections.facts.timeline import DAY
from projections.findings.finding import CORRECT, Finding, about, change, is_hundredfold, size, values
from projections.findings.moves import MarketMoves, Move
from projections.findings.price_history import PriceHistory, share_factor

_CHECK_TERMS = "Check the terms, the price and its currency, and " + CORRECT + ". Waive a real move."


def payout_finding(history: PriceHistory, market: MarketMoves, departure: Action) -> Finding | None:
    """The terms stand in for a close. They are ex the last morning's actions, so those must not be in them too."""
    name, day, terms = departure.instrument, departure.date, departure.effect()
    paid = _paid(history, departure)
    last = history.close_before(name, day) if paid else None
    if not (paid and last):
        return None
    payout = _Payout(history, market, name, day, paid, last)
    if (found := payout.surplus_action()) or not (surprise := payout.surprise(payout.actions)):
        return found
    checks = payout.checks
    # A removal may well be at a loss, and an insolvency at any loss.
    is_slip = is_hundredfold(surprise, checks.hundredfold_within)
    is_loss = isinstance(terms, Exit) and surprise < 1 and (terms.cause == "insolvent" or not is_slip)
    if is_loss or size(surprise) <= checks.jump:
        return None
    evidence = f"With {departure.label()}, {payout.told()}: a jump of {change(surprise)}."
    return Finding(day, "jump", name, values(last[1], paid), evidence, _CHECK_TERMS)


def child_finding(history: PriceHistory, spin_off: Action, child: ChildShares, day: Date) -> Finding | None:
    """On a child's ex-date or at its first close: a parent cannot hand out much more than it was worth."""
    parent, market = spin_off.instrument, history.market
    price, currency = history.close(child.name, day), market.currency(child.name, day)
    if price is None and day == spin_off.date:
        price, currency = child.price, child.currency or currency
    last = history.close_before(parent, spin_off.date)
    worth = price and last and history.convert(price, currency, market.currency(parent, last[0]), day)
    if not (price and last and worth):
        return None
    # Its terms may be per share after a reverse split of the parent, and the child may have had one since.
    actions = history.own_actions(parent, last[0] + DAY, spin_off.date)
    actions += history.own_actions(child.name, spin_off.date, day)
    handed_out = float(worth * child.shares / child.per) * prod(min(share_factor(each), 1) for each in actions)
    if handed_out <= last[1] * history.facts.rulebook(day).checks.jump:
        return None
    evidence = (
        f"With {child.name} at {about(price)}, {spin_off.label()} hands out {about(handed_out)} on a share that last "
        f"closed at {about(last[1])}."
    )
    return Finding(day, "jump", child.name, values(last[1], price), evidence, _CHECK_TERMS)


def _paid(history: PriceHistory, departure: Action) -> Decimal | None:
    """What a share is paid, in its own currency, where the level depends on that."""
    terms, day = departure.effect(), departure.date
    own = history.market.currency(departure.instrument, day)
    if isinstance(terms, Exit):
        return terms.price and history.convert(terms.price, terms.currency, own, day)
    if not (isinstance(terms, Takeover) and terms.buyer and terms.shares and history.facts.base.formula == "standard"):
        return None
    last = history.close_before(terms.buyer, day)
    stock = last and history.convert(last[1], history.market.currency(terms.buyer, last[0]), own, day)
    cash = history.convert(terms.cash, terms.currency, own, day) if terms.cash else Decimal(0)
    return stock * terms.shares / terms.per + cash if stock and cash is not None else None


class _Payout(Move):
    subject = "That"

    def told(self) -> str:
        return f"{self.name} leaves for {about(self.close)} after a close of {about(self.before)} on {self.since}"

    def _has_twin(self, action: Action) -> bool:
        """A distribution has a twin in a merger that pays the same cash."""
        cash, deals = action.effect(), (each.effect() for each in self.actions)
        amounts = [deal.cash for deal in deals if isinstance(deal, Takeover) and deal.cash]
        return (isinstance(cash, Cash) and cash.amount in amounts) or super()._has_twin(action)
