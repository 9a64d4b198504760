"""A name that leaves has no close to hold its last actions against, so what it is paid stands in for one."""

from decimal import Decimal

from ledger.events.actions import Action
from ledger.events.effects import Cash, Exit, Takeover
from projections.findings.finding import Finding, about
from projections.findings.moves import MarketMoves, Move
from projections.findings.price_history import PriceHistory


def payout_finding(history: PriceHistory, market: MarketMoves, departure: Action) -> Finding | None:
    """Terms are ex the last morning's actions, so a payment that is also in them would count twice."""
    name, day = departure.instrument, departure.date
    if len(history.own_actions(name, day, day)) < 2 or history.close(name, day):
        return None
    paid, last = _paid(history, departure), history.close_before(name, day)
    return _Payout(history, market, name, day, paid, last).surplus_action() if paid and last else None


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

    def _closes(self) -> str:
        return f"{self.name} leaves for {about(self.close)} after a close of {about(self.before)} on {self.since}"

    def _has_twin(self, action: Action) -> bool:
        """A distribution has a twin in a merger that pays the same cash."""
        cash, deals = action.effect(), (each.effect() for each in self.actions)
        amounts = [deal.cash for deal in deals if isinstance(deal, Takeover) and deal.cash]
        return (isinstance(cash, Cash) and cash.amount in amounts) or super()._has_twin(action)
