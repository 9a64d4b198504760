"""How far an index can be calculated, and the replay that stands at a given close."""

from contextlib import suppress
from itertools import zip_longest
from typing import NamedTuple

from ledger.advice import Call, joined
from ledger.errors import Refused
from ledger.events.actions import Departure
from ledger.events.compositions import CompositionSet
from ledger.values import Date
from projections.calculation.actions.effective_dates import end_of_notice
from projections.calculation.errors import CalculationError
from projections.calculation.level_replay import LevelReplay
from projections.calculation.replay import Replay
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.state_cache import StateCache, require_shares, resume, resume_levels, state_cache_of


class Horizon(NamedTuple):
    """The last day that has a level, and why the next has none."""

    day: Date
    why: str
    is_cut_short: bool = False
    """Whether there are closes beyond that day, in which case a query says why it stops."""


def horizon(facts: Facts) -> Horizon:
    code, day, ended = facts.base.code, facts.last_day(), facts.terminated_on
    if day is None:
        raise Refused(
            f"{code} has no closes on or after its base date, {facts.base.base_date}"
            f" (at version {facts.version}). " + how_to_go_on(facts)
        )
    if stop := _decision_due(facts, day):
        return stop
    if ended and facts.calendar().offset(day, 1) > ended:
        return Horizon(day, f"{code} was terminated on {ended}.", True)
    return Horizon(day, f"{code} has closes through {day}. " + how_to_go_on(facts, "later "))


def open_decision(facts: Facts) -> str | None:
    """Why the published days cannot all be recalculated yet, if a late fact calls for a decision on one of them."""
    published = facts.published_through()
    if not (published and facts.has_rules and facts.last_day()):
        return None
    stop = _decision_due(facts, published)
    return stop.why if stop and stop.day < published else None


def calculation_day(facts: Facts, day: Date) -> Date:
    """The day itself, or the last calculation day before it."""
    if day < facts.base.base_date:
        raise Refused(
            f"{day} is before the base date of {facts.base.code}, {facts.base.base_date}. Ask for a later day."
        )
    return facts.calendar().on_or_before(day)


def replay_at(facts: Facts, day: Date, state_cache: StateCache | None) -> Replay:
    """The index at the close of a day, or of the last calculation day before it."""
    require_shares(facts)
    close = _known_close(facts, day)
    return resume(facts, close, state_cache).advance_to(close)


def levels_at(facts: Facts, day: Date, state_cache: StateCache | None) -> LevelReplay:
    """Like `replay_at`, for any index."""
    close = _known_close(facts, day)
    return resume_levels(facts, close, state_cache).advance_to(close)


def _known_close(facts: Facts, day: Date) -> Date:
    close, last = calculation_day(facts, day), horizon(facts)
    if close > last.day:
        raise Refused(f"There is no close of {close}: " + last.why)
    return close


def how_to_go_on(facts: Facts, later: str = "") -> str:
    """How an index gets its next closes."""
    if parent := facts.base.parent_index:
        return (
            Call("run", parent) + " publishes the parent's days, and " + Call("run", facts.base.code) + " takes them."
        )
    if facts.base.derived is None:
        return f"Import {later}prices."
    underlyings = facts.base.derived.underlying
    series, indices = [each.name for each in underlyings if each.series], [e.name for e in underlyings if e.index]
    cures = [f"Import {later}levels of {', '.join(series)} as a series file."] * bool(series)
    taking = Call("run", facts.base.code) + f" takes the levels that {', '.join(indices)} published."
    return joined(" ", [*cures, *[taking] * bool(indices)])


def days_moved(facts: Facts) -> tuple[Date, Date] | None:
    """The closes to replay from and to, if facts that came after the last run can change a published day."""
    done = facts.published_through()
    first = max(facts.first_day_moved_since_run(facts.version), facts.base.base_date + DAY)
    return (facts.calendar().offset(first, -1), done) if done and first <= done else None


def _decision_due(facts: Facts, last: Date) -> Horizon | None:
    """The horizon that a decision sets which `run` has yet to take. No level can be known beyond it."""
    stop = _first_undecided(facts, last) if facts.has_rules else None
    return stop and Horizon(stop[0], f"{stop[1]}. Use " + Call("run") + " to take the decisions that are due.", True)


def _first_undecided(facts: Facts, last: Date) -> tuple[Date, str] | None:
    """The last day that needs no further decision, if that is before `last`, and what is due then."""
    from projections.methodology.occasions import Occasions  # An index without rules need not import it.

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
    if facts.base.parent_index:
        from projections.methodology.parent_changes import first_morning_to_follow

        if morning := first_morning_to_follow(facts, done, last):
            stops.append((facts.calendar().offset(morning, -1), f"the parent may have to be followed on {morning}"))
    return min((stop for stop in stops if stop[0] < last), default=None)


def _overdue_replacement(facts: Facts) -> tuple[Date, str] | None:
    """A replacement that a late fact calls for on a published day. A replay confirms it, as no run would clear it."""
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
    """The evenings after which a member may need replacing. It only counts departures, so it may name too many."""
    if not (minimum := _minimum(facts)):
        return []
    stops = []
    since = facts.last_date(CompositionSet, facts.compositions, done - DAY) or Date.min
    compositions = [composition for _, (_, composition) in facts.compositions.between(since, last)]
    for composition, following in zip_longest(compositions, compositions[1:]):
        first, until = composition.fixing_date + DAY, following.date if following else last
        changes = [change for _, day in facts.membership_changes.between(first, last) for _, change in day]
        actions = [action for _, day in facts.actions.between(first, until) for _, action in day]
        members = {*composition.targets, *(change.enters for change in changes)}
        members |= {name for action in actions if action.instrument in members for name in action.mentions()}
        decided = {change.leaves for change in changes}
        count = len(composition.targets) - sum(change.enters is None for change in changes)
        for action in actions:
            if isinstance(action, Departure) and action.instrument in members - decided:
                count -= 1
                if count < minimum and max(action.date, end_of_notice(facts, action) or action.date) > done:
                    evening = max(facts.calendar().offset(action.date, -1), done)
                    stops.append((evening, f"{action.instrument} may need a replacement on {action.date}"))
    return stops
