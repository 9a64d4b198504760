"""Names that have left the market for good, and that a later composition therefore cannot buy."""

from ledger.events.effects import is_for_good
from projections.calculation.actions.effective_dates import first_day
from projections.calculation.actions.pending import normalise
from projections.calculation.basket import Pending
from projections.calculation.morning import Morning


def drop_departed(morning: Morning, pending: Pending) -> None:
    """Each drops out with a finding, unless it has had a close since. The other weights grow pro rata."""
    market, evening = morning.market, morning.previous
    count = len(pending.targets)
    for name in sorted((market.departures().keys() & pending.targets.keys()) - morning.basket.holdings.keys()):
        for action in market.departures()[name]:
            left = first_day(action, morning.facts)
            if left <= evening and is_for_good(action.effect()) and not market.last_close(name, evening, left):
                del pending.targets[name]
                morning.report(
                    "departed_name",
                    name,
                    f"The composition of {pending.date} names {name}, which left for good with {action.label()} and "
                    "has had no close since. It drops out.",
                    f"Import the composition without it, or a later close of {name} if it trades again.",
                )
                break
    if len(pending.targets) < count:
        normalise(pending)
