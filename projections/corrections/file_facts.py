"""The facts that one file states, ready to be compared with what is recorded."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Any, NamedTuple

from ledger.events import Event
from ledger.events.actions import Action
from ledger.events.market import ClosesRecorded, FxRatesRecorded
from ledger.events.reference import InstrumentsDescribed, UniverseRecorded
from ledger.events.series import DailyValues
from ledger.records import Source
from ledger.values import ALWAYS, Date, trimmed

EPOCH = Date(1970, 1, 1)
DAY_SECONDS = 86_400


class UtcMoment(Date):
    """A time in UTC that stands for a day until the index says in which zone. Meanwhile it counts as its UTC date."""

    seconds: int

    @classmethod
    def at(cls, seconds: int) -> "UtcMoment":
        """The moment of a Unix time."""
        moment = cls.fromordinal(EPOCH.toordinal() + seconds // DAY_SECONDS)
        moment.seconds = seconds
        return moment

    def utc_date(self) -> Date:
        return Date(self.year, self.month, self.day)

    def day_in(self, zone: tzinfo) -> Date:
        return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=self.seconds)).astimezone(zone).date()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UtcMoment) and self.seconds == other.seconds

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.seconds)

    def __reduce__(self) -> tuple[Any, ...]:
        return UtcMoment.at, (self.seconds,)


class QualifiedName(NamedTuple):
    """A ticker, with what its file says beside it. `exchange` is a MIC where the file's word for it is known."""

    ticker: str
    exchange: str | None = None
    country: str | None = None
    name: str | None = None
    currency: str | None = None

    def listing(self) -> tuple[str, ...]:
        """What tells the company from another with the same ticker."""
        return tuple(filter(None, (self.exchange, self.country, self.name)))

    def in_full(self) -> str:
        qualifiers = ", ".join(filter(None, self[1:]))
        return f"{self.ticker} ({qualifiers})" if qualifiers else self.ticker


@dataclass(frozen=True)
class FileFacts:
    """What one file says. `lines` gives the line of each event that is one row, by its position in `events`.

    A file is read once for any number of indices, so what depends on an index is left for it to settle.
    """

    source: Source
    kind: str
    events: list[Event]
    lines: dict[int, int]
    rows: int
    report: list[str]
    warnings: list[str]
    names: dict[str, QualifiedName] = field(default_factory=dict)
    """What the file says beside the names that its events use."""
    has_moments: bool = False
    """Whether any of the events' dates is a `UtcMoment`."""
    adjusted_through: Date | None = None
    """For values that are adjusted for splits, the last day on which such a split can have gone ex."""
    indices: tuple[str, ...] = ()
    """The indices that the file's `index` column names. These events are those of `index`, or of any other."""
    index: str | None = None

    def is_for(self, code: str) -> bool:
        return self.index == code.upper() if self.index else code.upper() not in self.indices

    def placed(self) -> list[tuple[int, Event]]:
        """Each event with its line, or with 0."""
        return [(self.lines.get(position, 0), event) for position, event in enumerate(self.events)]

    def with_events(self, placed: list[tuple[int, Event]]) -> "FileFacts":
        lines = {position: line for position, (line, _) in enumerate(placed) if line}
        return replace(self, events=[event for _, event in placed], lines=lines)


def only(event: Event, keys: Collection[Hashable]) -> Event:
    """An event cut down to some of its rows."""
    match event:
        case ClosesRecorded():
            return ClosesRecorded.of(event.date, event.quotes(keys))
        case FxRatesRecorded():
            return event.model_copy(
                update={"rates": {pair: rate for pair, rate in event.rates.items() if pair in keys}}
            )
        case DailyValues():
            return event.model_copy(update={"values": {name: n for name, n in event.values.items() if name in keys}})
        case InstrumentsDescribed() | UniverseRecorded():
            return event.model_copy(update={"rows": {name: row for name, row in event.rows.items() if name in keys}})
    return event


def label(event: Event, key: Hashable) -> str:
    if isinstance(event, Action):
        return event.label()
    return str(key) if event.date == ALWAYS else f"{key} on {event.date}"


def text(value: object) -> str:
    return "none" if value is None else trimmed(value) if isinstance(value, Decimal) else str(value)
