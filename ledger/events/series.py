"""What a derived index is calculated from: series, interest rates, forwards, and the levels of another index."""

from typing import ClassVar

from ledger.events.base import Event, counted
from ledger.values import Number


class DailyValues(Event):
    """One day's numbers by name. Each is corrected and voided by itself."""

    kind: ClassVar[str]
    """The kind of file that they come in."""
    column: ClassVar[str]
    """What that file calls a number."""

    values: dict[str, Number]

    def mentions(self) -> tuple[str, ...]:
        return tuple(self.values)

    def summary(self) -> str:
        if len(self.values) > 3:
            return counted(len(self.values), self.column)
        return ", ".join(f"{name} {value:f}" for name, value in self.values.items())


class SeriesRecorded(DailyValues):
    """The levels of other people's indices, or their daily dividend points."""

    topic = "series_recorded"
    kind, column = "series", "level"


class InterestRecorded(DailyValues):
    """Yearly interest rates as fractions. They may be negative."""

    topic = "interest_recorded"
    kind, column = "interest", "rate"


class ForwardsRecorded(DailyValues):
    """One-month outright forwards by pair, quoted as exchange rates are."""

    topic = "forwards_recorded"
    kind, column = "forwards", "rate"
    tenor: ClassVar[str] = "1M"

    def problems(self) -> list[str]:
        return [f"the forward of {pair} must be above zero." for pair, rate in self.values.items() if rate <= 0]


class UnderlyingRecorded(Event):
    """What another index of the ledger gave for a day, by variant. The source names its version and hash.

    `levels` are those that stood published, and there are none if the day was withdrawn. `points` are the dividends
    that its price return ignored, and `withheld` the tax on those that it reinvested, both in index points. `weights`
    are those of its basket at the close, by currency. A later event for the same index and day replaces this one.
    """

    topic = "underlying_recorded"
    voidable = False

    index: str
    currency: str
    levels: dict[str, Number]
    points: dict[str, Number] = {}  # noqa: RUF012 (pydantic copies defaults)
    withheld: dict[str, Number] = {}  # noqa: RUF012
    weights: dict[str, dict[str, Number]] = {}  # noqa: RUF012
    engine: str | None = None
    """The engine that worked out the points and weights, where the formula needs any."""

    def summary(self) -> str:
        parts = [f"{variant} {level:f}" for variant, level in self.levels.items()]
        parts += [f"{variant} dividend points {points:.6f}" for variant, points in self.points.items()]
        return f"{self.index}: {', '.join(parts) or 'no level'}"
