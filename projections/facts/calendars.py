"""The sessions of an exchange, from the recorded calendars and holidays alone."""

from collections.abc import Iterable, Iterator

from ledger.advice import Call
from ledger.errors import Refused
from ledger.events.reference import CalendarRecorded, HolidayDeclared, SessionStatus
from ledger.rulebook.schema import WEEKDAYS
from ledger.values import Date
from projections.facts.timeline import DAY

CHINA_CONNECT = {"XSSC": "XSHG", "XSEC": "XSHG"}
"""The Shanghai and Shenzhen Connect segments, and the calendar of the domestic market behind each."""


class Calendar:
    """An exchange is open Monday to Friday unless its recorded calendar differs. A declared holiday overrides both."""

    def __init__(
        self,
        exchange: str,
        recorded: Iterable[CalendarRecorded] = (),
        holidays: Iterable[HolidayDeclared] = (),
    ) -> None:
        self.exchange = exchange
        self._exceptions: dict[Date, SessionStatus] = {}
        self.first, self.through = Date.max, Date.min
        """The span that recorded calendars cover."""
        for calendar in recorded:
            self._exceptions |= dict.fromkeys(calendar.weekend_sessions, "open")
            self._exceptions |= dict.fromkeys(calendar.closed, "closed")
            self._exceptions |= dict.fromkeys(calendar.early_close, "early_close")
            self.first, self.through = min(self.first, calendar.date), max(self.through, calendar.through)
        self._exceptions |= {holiday.date: holiday.status for holiday in holidays}

    def covers(self, day: Date) -> bool:
        """Whether the day's status is known, and not just assumed from its weekday."""
        return self.exchange == WEEKDAYS or self.first <= day <= self.through or day in self._exceptions

    def known_until(self, day: Date) -> Date:
        """The first day after `day` that the recorded calendars may not cover."""
        return Date.max if self.exchange == WEEKDAYS else max(day, self.through) + DAY

    def require(self, day: Date) -> None:
        if day.weekday() < 5 and not self.covers(day):
            raise Refused(
                f"The calendar of {self.exchange} is recorded through {self.through}, and {day} is needed. "
                "Upgrade exchange_calendars and run "
                + Call("import")
                + " or "
                + Call("run")
                + ", or import the day as a holidays row."
            )

    def status(self, day: Date) -> SessionStatus:
        return self._exceptions.get(day) or ("open" if day.weekday() < 5 else "closed")

    def is_session(self, day: Date) -> bool:
        status = self._exceptions.get(day)
        return status != "closed" if status else day.weekday() < 5

    def sessions(self, first: Date, last: Date) -> Iterator[Date]:
        days = map(Date.fromordinal, range(first.toordinal(), last.toordinal() + 1))
        return filter(self.is_session, days)

    def offset(self, day: Date, sessions: int) -> Date:
        """The nth session after `day`, or before it if negative."""
        step = DAY if sessions > 0 else -DAY
        for _ in range(abs(sessions)):
            day += step
            while not self.is_session(day):
                day += step
        return day

    def on_or_before(self, day: Date) -> Date:
        return day if self.is_session(day) else self.offset(day, -1)

    def on_or_after(self, day: Date) -> Date:
        return day if self.is_session(day) else self.offset(day, 1)
