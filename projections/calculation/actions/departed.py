"""Names that have left the market for good, and that a later composition therefore cannot buy."""

from ledger.events.actions import Action
from ledger.events.effects import is_for_good
from ledger.values import Date
from projections.calculation.actions.effective_dates import first_day
from projections.calculation.actions.pending import normalise
from projections.calculation.basket import Pending
from projections.calculation.market import Market
from projections.calculation.morning import Morning


def departure_of(market: Market, name: str, day: Date) -> Action | None:
    """The action by which a name has left for good by the close of a day, unless it has had a close since."""
    for action in market.departures().get(name, ()):
        left = first_day(action, market.facts)
        if left <= day and is_for_good(action.effect()) and not market.last_close(name, day, left):
            return action
    return None


def drop_departed(morning: Morning, pending: Pending) -> None:
    """Each drops out with a finding. The other weights grow pro rata."""
    market, count = morning.market, len(pending.targets)
    for name in sorted((market.departures().keys() & pending.targets.keys()) - morning.basket.holdings.keys()):
        if action := departure_of(market, name, morning.previous):
            del pending.targets[name]
            morning.report(
                "departed_name",
                name,
                f"The composition of {pending.date} names {name}, which left for good with {action.label()} and has "
                "had no close since. It drops out.",
                f"Import the composition without it, or a later close of {name} if it trades again.",
            )
    if len(pending.targets) < count:
        normalise(pending)
