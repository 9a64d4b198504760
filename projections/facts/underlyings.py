"""The levels of a derived index's underlyings, and the calendar that they can give it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ledger.events.reference import SessionStatus
from ledger.events.series import SeriesRecorded, UnderlyingRecorded
from ledger.rulebook.formulas.base import UNDERLYING, Underlying
from ledger.streams import Fact
from ledger.values import Date
from projections.facts.calendars import Calendar
from projections.facts.series import fixings_back_from, read_around, values_on

if TYPE_CHECKING:
    from projections.facts.known import Facts


def underlying_on(facts: "Facts", code: str, day: Date) -> Fact[UnderlyingRecorded] | None:
    """What was last recorded of an underlying index for a day. It has no levels if the day was withdrawn."""
    found = read_around(facts.timeline(UnderlyingRecorded), day).on(day) or ()
    return next((fact for fact in reversed(found) if fact.event.index.upper() == code.upper()), None)


def underlying_back_from(facts: "Facts", code: str, last: Date) -> Iterator[Fact[UnderlyingRecorded]]:
    """The days that an underlying index has levels for, the latest first."""
    for day, _ in read_around(facts.timeline(UnderlyingRecorded), last).back_from(last):
        if (fact := underlying_on(facts, code, day)) and fact.event.levels:
            yield fact


def last_level_day(facts: "Facts", underlying: Underlying, last: Date = Date.max) -> Date | None:
    """The latest day, not after `last`, on which an underlying has a level."""
    kind = UnderlyingRecorded if underlying.index else SeriesRecorded
    if (start := facts.last_date(kind, facts.timeline(kind), last)) is None:
        return None
    if underlying.index:
        return next((event.date for _, event in underlying_back_from(facts, underlying.index, start)), None)
    return next((each.day for each in fixings_back_from(facts, SeriesRecorded, underlying.name, start)), None)


def has_level(facts: "Facts", underlying: Underlying, day: Date) -> bool:
    if underlying.index:
        return bool((fact := underlying_on(facts, underlying.index, day)) and fact.event.levels)
    return underlying.name in values_on(facts, SeriesRecorded, day)


class UnderlyingCalendar(Calendar):
    """The days on which an underlying has a level. Before its first and after its last, weekdays are assumed."""

    def __init__(self, facts: "Facts", underlying: Underlying) -> None:
        super().__init__(UNDERLYING)
        self._facts, self._underlying = facts, underlying
        self.first, self.through = Date.min, Date.max
        self._spans = [(self.first, self.through)]

    def status(self, day: Date) -> SessionStatus:
        return "open" if self.is_session(day) else "closed"

    def is_session(self, day: Date) -> bool:
        facts, underlying = self._facts, self._underlying
        if has_level(facts, underlying, day):
            return True
        if day.weekday() > 4:
            return False
        return day > (last_level_day(facts, underlying) or Date.min) or not last_level_day(facts, underlying, day)
