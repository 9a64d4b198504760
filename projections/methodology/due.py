"""The first decision that `run` has yet to take. No level can be known beyond it."""

from contextlib import suppress
from itertools import zip_longest

from ledger.events.actions import Departure
from ledger.events.compositions import CompositionSet
from ledger.events.statements import LevelsPublished
from ledger.values import Date
from projections.calculation.actions.effective_dates import end_of_notice
from projections.calculation.errors import CalculationError
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.methodology.occasions import Occasions
from projections.state_cache import resume, state_cache_of


def undecided(facts: Facts, last: Date) -> tuple[Date, str] | None:
    """The last day that needs no further decision, if that is before `last`, and what is due then."""
    if overdue := _overdue_replacement(facts):
        return overdue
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


def days_moved(facts: Facts) -> tuple[Date, Date] | None:
    """The last close that the facts since the last run leave alone, and the last published one, if that is later."""
    done, calendar = facts.published_through(), facts.calendar()
    if done is None:
        return None
    since = facts.recorded(LevelsPublished, first=done, last=done)[-1].version
    first = max(facts.first_day_moved(since, facts.version), facts.base.base_date + DAY)
    return (calendar.offset(first, -1), done) if first <= done else None


def _overdue_replacement(facts: Facts) -> tuple[Date, str] | None:
    """On a published day only a replay can tell, since no run would clear a stop that came too early."""
    moved, replay = days_moved(facts) if _minimum(facts) else None, None
    for evening, why in sorted(set(_replacement(facts, *moved))) if moved else ():
        from projections.methodology.maintenance import morning_decisions

        try:
            replay = (replay or resume(facts, evening, state_cache_of(facts))).advance_to(evening)
        except CalculationError:
            return None  # The query meets this error itself.
        with suppress(CalculationError):
            if not any(morning_decisions(replay)):
                continue
        return evening, why
    return None


def _minimum(facts: Facts) -> int:
    return max(book.rules.get("maintenance", {}).get("minimum_count") or 0 for _, _, book in facts.editions)


def _replacement(facts: Facts, done: Date, last: Date) -> list[tuple[Date, str]]:
    """Counts departures against each basket, without a replay. It may stop early, and never late."""
    if not (minimum := _minimum(facts)):
        return []
    stops = []
    since = facts.last_date(CompositionSet, facts.compositions, done - DAY) or Date.min
    compositions = [composition for _, (_, composition) in facts.compositions.between(since, last)]
    for composition, following in zip_longest(compositions, compositions[1:]):
        first, until = composition.fixing_date + DAY, following.date if following else last
        changes = [change for _, day in facts.membership_changes.between(first, last) for _, change in day]
        actions = [action for _, day in facts.actions.between(first, until) for _, action in day]
        held = {*composition.targets, *(change.enters for change in changes)}
        held |= {name for action in actions if action.instrument in held for name in action.mentions()}
        decided = {change.leaves for change in changes}
        count = len(composition.targets) - sum(change.enters is None for change in changes)
        for action in actions:
            if isinstance(action, Departure) and action.instrument in held - decided:
                count -= 1
                if count < minimum and max(action.date, end_of_notice(facts, action) or action.date) > done:
                    evening = max(facts.calendar().offset(action.date, -1), done)
                    stops.append((evening, f"{action.instrument} may need a replacement on {action.date}"))
    return stops
