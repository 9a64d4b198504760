"""The first decision that `run` has yet to take. No level can be known beyond it."""

from ledger.events.actions import Departure
from ledger.events.compositions import CompositionSet
from ledger.values import Date
from projections.calculation.actions.timing import end_of_notice
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.rules.occasions import Occasions


def undecided(facts: Facts, last: Date) -> tuple[Date, str] | None:
    """The last day that needs no further decision, if that is before `last`, and what is due then."""
    done = facts.published_through() or facts.base.base_date
    if done >= last:
        return None
    occasions, stops = Occasions(facts), []
    due = next((each for each in occasions.between(done, last) if not occasions.is_settled(each)), None)
    if due:
        day = min(due.start, facts.calendar().offset(due.implementation, -1))
        stops.append((max(day, done), f"{due.label()} is due to be decided on {due.start}"))
    stops += _replacement(facts, done, last)
    return min((stop for stop in stops if stop[0] < last), default=None)


def _replacement(facts: Facts, done: Date, last: Date) -> list[tuple[Date, str]]:
    """Counts departures against each basket, without a replay. It may stop early, and never late."""
    minimums = [book.rules.get("maintenance", {}).get("minimum_count") or 0 for _, _, book in facts.editions]
    if not any(minimums):
        return []
    stops = []
    since = facts.last_date(CompositionSet, facts.compositions, done - DAY) or Date.min
    for _, (_, composition) in facts.compositions.between(since, last):
        first = composition.fixing_date + DAY
        changes = [change for _, day in facts.membership_changes.between(first, last) for _, change in day]
        actions = [action for _, day in facts.actions.between(first, last) for _, action in day]
        held = {*composition.targets, *(change.enters for change in changes)}
        held |= {name for action in actions if action.instrument in held for name in action.mentions()}
        decided = {change.leaves for change in changes}
        count = len(composition.targets) - sum(change.enters is None for change in changes)
        for action in actions:
            if isinstance(action, Departure) and action.instrument in held - decided:
                count -= 1
                if count < max(minimums) and max(action.date, end_of_notice(facts, action) or action.date) > done:
                    evening = max(facts.calendar().offset(action.date, -1), done)
                    stops.append((evening, f"{action.instrument} may need a replacement on {action.date}"))
    return stops
