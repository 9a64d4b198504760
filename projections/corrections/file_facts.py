"""The facts that one file states, ready to be compared with what is recorded."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from decimal import Decimal

from ledger.events import Event
from ledger.events.actions import Action
from ledger.events.market import ClosesRecorded, FxRatesRecorded
from ledger.events.reference import InstrumentsDescribed, UniverseRecorded
from ledger.records import Source
from ledger.values import ALWAYS, trimmed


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


def only(event: Event, keys: Collection[Hashable]) -> Event:
    """An event cut down to some of its rows."""
    match event:
        case ClosesRecorded():
            return ClosesRecorded.of(event.date, {n: quote for n, quote in event.quotes().items() if n in keys})
        case FxRatesRecorded():
            return event.model_copy(
                update={"rates": {pair: rate for pair, rate in event.rates.items() if pair in keys}}
            )
        case InstrumentsDescribed() | UniverseRecorded():
            return event.model_copy(update={"rows": {name: row for name, row in event.rows.items() if name in keys}})
    return event


def label(event: Event, key: Hashable) -> str:
    if isinstance(event, Action):
        return event.label()
    return str(key) if event.date == ALWAYS else f"{key} on {event.date}"


def text(value: object) -> str:
    return "none" if value is None else trimmed(value) if isinstance(value, Decimal) else str(value)
