"""Reference data: instruments, selection data, tax rates and calendars."""

from typing import Any, Literal

from pydantic import Field

from ledger.events.base import Event, counted
from ledger.values import Date, Number, Value

SecurityType = Literal["common", "adr", "gdr", "reit", "lp"]
TaxKind = Literal["standard", "reit", "property_income", "interest_on_capital", "imputed", "company"]
SessionStatus = Literal["closed", "early_close", "open"]


class Description(Value):
    """What is said of an instrument. A field that is left out keeps its earlier value."""

    name: str | None = None
    currency: str | None = None
    country: str | None = None
    exchange: str | None = None
    security_type: SecurityType | None = None
    company: str | None = None
    ticker: str | None = None
    isin: str | None = None
    first_trade_date: Date | None = None
    domestic: str | None = None
    """For a China Connect line: the instrument whose close stands in on a Connect holiday."""
    fields: dict[str, str] = Field(default={})
    """The further columns of its file, such as `sector`. They are text, like the fields of a universe."""

    def given(self) -> dict[str, Any]:
        """All that is said, with each further field under its own name."""
        return self.fields | {
            name: value for name, value in vars(self).items() if value is not None and name != "fields"
        }


class InstrumentsDescribed(Event):
    """Descriptions that apply from `date`."""

    topic = "instruments_described"

    rows: dict[str, Description]

    def mentions(self) -> tuple[str, ...]:
        return tuple(self.rows)

    def summary(self) -> str:
        return counted(len(self.rows), "instrument")


class UniverseRecorded(Event):
    """Selection data by instrument and field. A row applies until a later one for its instrument.

    Values are text: plain decimals, `true` or `false`, or words. The rule that reads one gives it a type.
    A row can move levels, since a later change of shares is measured against its count.
    """

    topic = "universe_recorded"

    rows: dict[str, dict[str, str]]

    def mentions(self) -> tuple[str, ...]:
        return tuple(self.rows)

    def summary(self) -> str:
        return counted(len(self.rows), "candidate")


class TaxRateSet(Event):
    """A country's withholding tax on distributions that go ex on or after `date`."""

    topic = "tax_rate_set"

    country: str
    kind: TaxKind = "standard"
    rate: Number

    def problems(self) -> list[str]:
        if 0 <= self.rate <= 1:
            return []
        return [f"rate {self.rate:f} is not between 0 and 1. Write 30% as 0.3 or 30%."]


class HolidayDeclared(Event):
    """A day on which an exchange departs from its recorded calendar."""

    topic = "holiday_declared"

    exchange: str
    status: SessionStatus


class CalendarRecorded(Event):
    """An exchange's sessions from `date` through `through`, as departures from Monday to Friday.

    Where two overlap, the later one applies.
    """

    topic = "calendar_recorded"
    voidable = False

    exchange: str
    through: Date
    closed: tuple[Date, ...] = ()
    early_close: tuple[Date, ...] = ()
    weekend_sessions: tuple[Date, ...] = ()
    origin: str
    country: str | None = None
    """Where the exchange is, if that came from a register, whose next edition must not move history."""

    def summary(self) -> str:
        return f"{self.exchange} through {self.through}, from {self.origin}"
