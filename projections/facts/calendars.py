"""The sessions of an exchange, from the recorded calendars and holidays alone."""

from collections.abc import Iterable, Iterator
from datetime import timedelta

from ledger.advice import Call, Message
from ledger.errors import Refused
from ledger.events.reference import CalendarRecorded, HolidayDeclared, SessionStatus
from ledger.rulebook.schema import WEEKDAYS
from ledger.values import Date
from projections.facts.timeline import DAY

CHINA_CONNECT = {"XSSC": "XSHG", "XSEC": "XSHG"}
"""The Shanghai and Shenzhen Connect segments, and the calendar of the domestic market behind each."""

EXTEND = "Import the year's holidays, or upgrade exchange_calendars before the next " + Call("run") + "."

_FIRST_HOLIDAY_WITHIN = timedelta(days=120)


class Calendar:
    """An exchange is open Monday to Friday unless its recorded calendar differs. A declared holiday overrides both."""

    def __init__(
        self,
        exchange: str,
        recorded: Iterable[CalendarRecorded] = (),
        holidays: Iterable[HolidayDeclared] = (),
    ) -> None:
        self.exchange, self.recorded = exchange, list(recorded)
        self.declared = {holiday.date: holiday.status for holiday in holidays}
        self.country = next((each.country for each in self.recorded if each.country), None)
        self._exceptions: dict[Date, SessionStatus] = {}
        for each in self.recorded:
            self._exceptions = {day: s for day, s in self._exceptions.items() if not each.date <= day <= each.through}
            self._exceptions |= dict.fromkeys(each.weekend_sessions, "open")
            self._exceptions |= dict.fromkeys(each.closed, "closed")
            self._exceptions |= dict.fromkeys(each.early_close, "early_close")
        self._exceptions |= self.declared
        self._spans = [(Date.min, Date.max)] if exchange == WEEKDAYS else self._known_spans()
        self.first, self.through = (self._spans[0][0], self._spans[-1][1]) if self._spans else (Date.max, Date.min)
        """The first and the last day that a recorded calendar or a list of holidays covers."""

    def _known_spans(self) -> list[tuple[Date, Date]]:
        spans: list[tuple[Date, Date]] = []
        for first, through in sorted((each.date, each.through) for each in self.recorded):
            if spans and (first - spans[-1][1]).days <= 1:
                first, before = spans.pop()
                through = max(through, before)
            while through < Date.max and (listed := self._listed_through(through + DAY)):
                through = listed
            spans.append((first, through))
        return spans

    def _listed_through(self, first: Date) -> Date | None:
        """How far the declared days of a year, from `first` on, count as a complete list of its holidays.

        A lone row, or rows that leave out the first months, say nothing about the other days.
        """
        days = [day for day in self.declared if day >= first and day.year == first.year]
        if len(days) < 2 or min(days) - first > _FIRST_HOLIDAY_WITHIN:
            return None
        return Date(first.year, 12, 31) if max(days).month > 6 else max(days)

    def covers(self, day: Date) -> bool:
        """Whether the day's status is known, and not just assumed from its weekday."""
        return day in self._exceptions or any(first <= day <= through for first, through in self._spans)

    def known_until(self, day: Date) -> Date:
        """The first day after `day` that may not be covered."""
        end = next((through for first, through in self._spans if first <= day <= through), day)
        return end + DAY if end < Date.max else end

    def first_unknown(self, first: Date, last: Date) -> Date | None:
        """The first weekday of a span that lies beyond the calendar's end, or in a hole in it."""
        days = self.sessions(max(first, self.first) if self._spans else first, last)
        return next((day for day in days if not self.covers(day)), None)

    def lack(self, day: Date) -> Message:
        """Says that a day is not covered, and what to do about it."""
        ends = [through for _, through in self._spans if through < day]
        known = f"is known through {ends[-1]}" if ends else "is not recorded"
        return f"The calendar of {self.exchange} {known}, and {day} is needed. " + EXTEND

    def require(self, day: Date) -> None:
        if day.weekday() < 5 and not self.covers(day):
            raise Refused(self.lack(day))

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
        if sessions == 1 and self.is_session(following := day + DAY):  # Each day of a replay asks for this.
            return following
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
