"""A parent index's members and their weights, day by day, as its child records them."""

from collections.abc import Iterator, Sequence

from ledger.events.columns import Column, join_names
from ledger.events.parent_index import ParentMembersRecorded
from ledger.values import Date
from projections.calculation.arithmetic import ZERO
from projections.calculation.basket import Basket, State
from projections.calculation.errors import CalculationError
from projections.calculation.morning import Morning
from projections.calculation.replay import Replay, calculating
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.state_cache import StateCache, is_worth_keeping, resume

_DECIMALS = 18
"""The most with which a weight still fits into eight bytes."""


def members_by_day(
    parent: Facts, first: Date, last: Date, state_cache: StateCache | None, kept: list[State] | None = None
) -> Iterator[ParentMembersRecorded]:
    """One event for each calculation day of a span. States worth keeping go to `kept`."""
    base = parent.base.base_date
    eve = max(first, base) - DAY
    try:
        replay = resume(parent, eve, state_cache).advance_to(eve)
        replay.load(last)
        if first <= base:
            yield _members(replay, None)
        while replay.next_day() <= last:
            evening = replay.state.copy()
            replay.advance()
            yield _members(replay, evening)
            if kept is not None and is_worth_keeping(replay, last):
                kept.append(replay.state.copy())
    except CalculationError as error:
        raise CalculationError(f"The parent index {parent.base.code} must be mended first. " + error.message) from None


def _members(replay: Replay, evening: State | None) -> ParentMembersRecorded:
    basket, opening = replay.state.first, None
    names = sorted(basket.holdings)
    if evening and evening.first.holdings.keys() != basket.holdings.keys():
        before = Replay(replay.facts, evening)
        opening = _weights(before, before.opening().first, names)
    weights = _weights(replay, basket, names)
    return ParentMembersRecorded(
        date=replay.day, instruments=join_names(names), weights=weights, opening_weights=opening
    )


def _weights(replay: Replay, basket: Basket, names: Sequence[str]) -> Column:
    with calculating(replay.day):
        morning = Morning(basket, replay.market, replay.day, replay.day)
        values = [morning.worth(name) if name in basket.holdings else ZERO for name in names]
        unit = sum(values, ZERO).scaleb(-_DECIMALS)
        return Column.of_integers([round(value / unit) for value in values], _DECIMALS)
