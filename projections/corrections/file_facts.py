"""The facts that one file states, ready to be compared with what is recorded."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ledger.events import Event
from ledger.records import Source

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class FileFacts:
    """What one file says. `lines` gives the line of each event that is one row, by its position in `events`."""

    source: Source
    kind: str
    events: list[Event]
    lines: dict[int, int]
    rows: int
    report: list[str]
    warnings: list[str]
    currencies: set[tuple[str, str]] = field(default_factory=set)
    """The instruments and currencies that a price file pairs. They are checked, and not recorded."""
