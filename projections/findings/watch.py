"""The open findings that bear on the levels of a query."""

from typing import TYPE_CHECKING

from ledger.advice import Call
from ledger.events.base import counted
from ledger.values import Date
from projections.calculation import ENGINE
from projections.calculation.level_replay import LevelReplay
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.findings.finding import Finding, waiver_of

if TYPE_CHECKING:
    from projections.findings.inspection import Inspection

_MOST_CLOSES, _LEAST_ROSTER = 50_000, 20
"""A query checks about this many closes, and a day costs as much as at least 20 of them."""


def start_of_quick_check(facts: Facts, last: Date) -> Date:
    """The first day of a span through `last` that is short enough to check in passing."""
    closes = facts.closes.on(last)
    sessions = max(_MOST_CLOSES // max(closes.event.count() if closes else 0, _LEAST_ROSTER), 5)
    earliest = max(last.toordinal() - sessions * 7 // 5, facts.base.base_date.toordinal())
    return facts.calendar().on_or_after(Date.fromordinal(earliest))


class Watch:
    """Checks the days through `last` that no run has vouched for, as its caller replays them from `first` on.

    A run publishes no day with an open finding. So only three kinds of day can have one: those that are unpublished,
    those that later facts reach, and those of an older engine. Of a long span it checks the end, and says so.
    """

    def __init__(self, facts: Facts, last: Date) -> None:
        self._facts, self._last = facts, last
        base_date, published = facts.base.base_date, facts.published_through()
        doubtful = min(published + DAY, facts.first_day_moved_since_run(facts.version)) if published else base_date
        self._doubtful = max(doubtful, base_date)
        earliest = start_of_quick_check(facts, last)
        stated = facts.statements.on(earliest)
        self.first = earliest if stated and stated.event.engine != ENGINE else max(self._doubtful, earliest)
        self._found: list[Finding] = []
        self._inspector: Inspection | None = None

    def see(self, replay: LevelReplay) -> None:
        if replay.day < self.first:
            return
        # The checks need NumPy, which a query of published days does not load.
        from projections.findings.inspection import findings_up_to, inspection

        self._inspector = self._inspector or inspection(self._facts, self.first, self._last, members_only=True)
        self._found += findings_up_to(self._inspector, replay)

    def warnings(self) -> list[str]:
        facts = self._facts
        found = [each for each in dict.fromkeys(self._found) if each.blocks and not waiver_of(facts, each)]
        if not found:
            return []
        first = min(found, key=lambda each: each.day)
        return [
            f"The levels from {first.day} on rest on data with {counted(len(found), 'open finding')}. "
            f"The first is {first.kind}: " + first.evidence + " " + Call("check", facts.base.code) + " lists them."
        ]

    def notes(self) -> list[str]:
        if self.first <= self._facts.calendar().on_or_after(self._doubtful):
            return []
        return [
            f"No run has checked the present data from {self._doubtful} on, and this answer checked only that from "
            f"{self.first} on. " + Call("check", self._facts.base.code) + " checks it all."
        ]
