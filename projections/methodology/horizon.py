"""How far an index can be calculated, and the replay that stands at a given close."""

from typing import NamedTuple

from ledger.errors import Refused
from ledger.values import Date
from projections.calculation.replay import Replay
from projections.facts.known import Facts
from projections.state_cache import StateCache, resume


class Horizon(NamedTuple):
    """The last day that has a level, and why the next has none."""

    day: Date
    why: str
    is_cut_short: bool = False
    """Whether closes go on beyond it, so that a reader must be told."""


def horizon(facts: Facts) -> Horizon:
    code, day, ended = facts.base.code, facts.last_day(), facts.terminated_on
    if day is None:
        raise Refused(
            f"{code} has no closes on or after its base date, {facts.base.base_date}"
            f" (at version {facts.version}). Import prices."
        )
    if any(book.rules for _, _, book in facts.editions):
        from projections.methodology.due import undecided

        if stop := undecided(facts, day):
            return Horizon(stop[0], f"{stop[1]}. Use `run` to take the decisions that are due.", True)
    if ended and facts.calendar().offset(day, 1) > ended:
        return Horizon(day, f"{code} was terminated on {ended}.", True)
    return Horizon(day, f"{code} has closes through {day}. Import later prices.")


def open_decision(facts: Facts) -> str | None:
    """Why the published days cannot all be recalculated yet, if a late fact calls for a decision on one of them."""
    published = facts.published_through()
    if not (published and facts.last_day() and any(book.rules for _, _, book in facts.editions)):
        return None
    from projections.methodology.due import undecided

    stop = undecided(facts, published)
    return f"{stop[1]}. Use `run` to take the decisions that are due." if stop and stop[0] < published else None


def calculation_day(facts: Facts, day: Date) -> Date:
    """The day itself, or the last calculation day before it."""
    if day < facts.base.base_date:
        raise Refused(
            f"{day} is before the base date of {facts.base.code}, {facts.base.base_date}. Ask for a later day."
        )
    return facts.calendar().on_or_before(day)


def replay_at(facts: Facts, day: Date, state_cache: StateCache | None) -> Replay:
    """The index at the close of a day, or of the last calculation day before it."""
    close, last = calculation_day(facts, day), horizon(facts)
    if close > last.day:
        raise Refused(f"There is no close of {close}: {last.why}")
    return resume(facts, close, state_cache).advance_to(close)
