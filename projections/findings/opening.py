"""Warnings about the next morning's actions, which reach the opening basket hours before a finding can block."""

from projections.calculation.replay import Replay
from projections.facts.timeline import DAY
from projections.findings.finding import waiver_of
from projections.findings.inspector import Inspector
from projections.findings.members import Members

_ABOUT_ACTIONS = (
    "large_dividend",
    "dividend_unit",
    "duplicate_dividend",
    "split_without_move",
    "split_twice",
    "share_jump",
    "unknown_instrument",
)


def morning_warnings(replay: Replay) -> list[str]:
    facts, day = replay.facts, replay.next_day()
    if not any(facts.actions.between(replay.day + DAY, day)):
        return []
    found = Inspector(facts, replay.day + DAY, day, members_only=True).through(day, Members(replay))
    return [
        f"The opening of {day} has an open finding. " + each.message
        for each in found
        if each.blocks and each.kind in _ABOUT_ACTIONS and not waiver_of(facts, each)
    ]
