"""The checks that suit an index, whether it holds shares or is derived."""

from typing import Protocol

from ledger.values import Date
from projections.calculation.level_replay import LevelReplay
from projections.calculation.replay import Replay
from projections.facts.known import Facts
from projections.findings.finding import Finding
from projections.findings.inspector import Inspector
from projections.findings.members import Members


class Inspection(Protocol):
    """It takes the dates of a span in order, each one once."""

    def next_day(self) -> Date | None:
        """The next date that has any fact."""

    def through(self, day: Date, replay: LevelReplay | None) -> list[Finding]:
        """The findings in the facts of the dates not yet seen, through this one."""

    def at_close(self, replay: LevelReplay) -> list[Finding]:
        """What the replay's day lacks."""


class BasketInspection:
    def __init__(self, inspector: Inspector) -> None:
        self._inspector = inspector
        self._members: tuple[LevelReplay, int, Members] | None = None

    def next_day(self) -> Date | None:
        return self._inspector.next_day()

    def through(self, day: Date, replay: LevelReplay | None) -> list[Finding]:
        return self._inspector.through(day, self._members_of(replay) if replay else None)

    def at_close(self, replay: LevelReplay) -> list[Finding]:
        return self._inspector.at_close(self._members_of(replay))

    def _members_of(self, replay: LevelReplay) -> Members:
        assert isinstance(replay, Replay)
        known, version = self._members, replay.facts.version
        if known is None or known[:2] != (replay, version) or known[2].day != replay.day:
            known = self._members = replay, version, Members(replay)
        return known[2]


def inspection(facts: Facts, first: Date, last: Date, *, members_only: bool = False) -> Inspection:
    """With `members_only`, it passes over the facts that no level rests on."""
    if facts.base.derived is None:
        return BasketInspection(Inspector(facts, first, last, members_only=members_only))
    from projections.findings.derived import DerivedInspection

    return DerivedInspection(facts, first, last, blocking_only=members_only)


def findings_up_to(checks: Inspection, replay: LevelReplay) -> list[Finding]:
    """The findings of the dates not yet seen through the replay's day, and those of its close."""
    return [*checks.through(replay.day, replay), *checks.at_close(replay)]
