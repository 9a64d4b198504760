"""The composition of a derived index: its underlyings, and its exposure to each."""

from typing import Literal

from ledger.errors import Refused
from ledger.values import Date
from projections.calculation.derived.replay import DerivedReplay
from projections.calculation.replay import calculating
from projections.facts.known import Facts
from projections.methodology.horizon import levels_at
from projections.state_cache import StateCache
from projections.table import Cell, shown, shown_weight


def derived_at(facts: Facts, day: Date, state_cache: StateCache | None) -> DerivedReplay:
    replay = levels_at(facts, day, state_cache)
    assert isinstance(replay, DerivedReplay)
    return replay


def exposure_rows(
    facts: Facts, day: Date, at: Literal["close", "open"], variant: str, state_cache: StateCache | None
) -> list[tuple[Cell, ...]]:
    """Rows of a composition, in which the price is an underlying's level and the weight is the exposure to it.

    The base date has the exposures that the first day starts with.
    """
    code, ended = facts.base.code, facts.terminated_on
    if at == "open" and day == facts.base.base_date:
        raise Refused(f"{code} starts at the close of {day}, so that day has no open. Ask for its close.")
    if ended and day > ended:
        raise Refused(f"{code} was terminated on {ended}. Ask for an earlier day.")
    replay = derived_at(facts, day if at == "close" else facts.calendar().offset(day, -1), state_cache)
    result = replay.workings[variant].result if at == "close" else None
    exposures = result.closing if result else replay.next_result(variant).opening
    rows: list[tuple[Cell, ...]] = []
    for number, (underlying, exposure) in enumerate(zip(replay.formula(day).underlying, exposures, strict=True)):
        with calculating(replay.day):
            level, currency, fx, is_carried, _ = replay.inputs[variant].quoted(replay.day, number)
        figures = shown(level), currency, shown(fx), shown_weight(exposure)
        rows.append((day, variant, underlying.name, None, None, None, *figures, is_carried, None))
    return rows
