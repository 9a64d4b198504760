"""What the replays of all indices have in common, whether they hold shares or are derived."""

from collections.abc import Iterator
from typing import Protocol

from ledger.values import Date
from projections.calculation.basket import State
from projections.calculation.replay import Level
from projections.facts.known import Facts


class LevelReplay(Protocol):
    """An index at the close of one day, for whatever needs its levels and not its constituents."""

    facts: Facts
    state: State

    @property
    def day(self) -> Date: ...

    def next_day(self) -> Date: ...

    def load(self, last: Date) -> None: ...

    def days(self, last: Date) -> Iterator[Date]: ...

    def advance_to(self, last: Date) -> "LevelReplay": ...

    def advance(self) -> None: ...

    def levels(self) -> list[Level]: ...
