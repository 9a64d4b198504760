"""The `[schedule]` tables, and the phrases in which they name days: "5 sessions before implementation"."""

import re
from calendar import monthrange
from collections.abc import Callable, Iterator, Mapping
from datetime import timedelta
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from ledger.values import Date, Value

IsSession = Callable[[Date], bool]

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday")
_ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "last": -1}
_UNITS = "|".join((*_WEEK, "session", "weekday", "day"))
_PHRASE = re.compile(
    rf"(?:(?P<count>[1-9]\d?\d? )?(?P<step>{_UNITS})s? (?P<way>before|after) )?"
    r"(?:(?P<named>implementation|scheduled day|selection|weighting)"
    rf"|(?P<ordinal>{'|'.join(_ORDINALS)}|(?:[1-9]|1\d|2[0-8])(?:st|nd|rd|th)) (?P<unit>{_UNITS})"
    r"(?P<earlier> of (?:month|(?P<months>[1-9]|1[0-2]) months?) before)?)"
)
_EXAMPLES = (
    '"second Wednesday", "last session of the month before", "Wednesday before the second Friday" '
    'or "5 sessions before implementation"'
)


class Phrase(NamedTuple):
    """`steps` of the unit `step` away from a `named` day, or from the nth `unit` of a month."""

    steps: int
    step: str
    named: str | None
    nth: int
    unit: str
    months_before: int


@lru_cache(maxsize=256)
def parse_phrase(text: str) -> Phrase:
    words = " ".join(word for word in text.lower().split() if word != "the").replace("trading day", "session")
    match = _PHRASE.fullmatch(words)
    if match is None:
        raise ValueError(f"it names no day. Write it like {_EXAMPLES}")
    steps = int(match["count"] or 1) * {"before": -1, "after": 1}.get(match["way"], 0)
    ordinal = match["ordinal"] or "first"
    nth = _ORDINALS.get(ordinal) or int(ordinal[:-2])
    if nth > (4 if match["unit"] in _WEEK else 28 if match["unit"] == "day" else 20):
        raise ValueError(f'not every month has it. Write "last {match["unit"]}"')
    months = int(match["months"] or 1) if match["earlier"] else 0
    return Phrase(steps, match["step"] or "day", match["named"], nth, match["unit"] or "day", months)


def _checked(text: str) -> str:
    parse_phrase(text)
    return text


DayPhrase = Annotated[str, AfterValidator(_checked)]


def months_later(day: Date, months: int) -> Date:
    """The same date in another month, or that month's last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return Date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def month_end(day: Date) -> Date:
    return day.replace(day=monthrange(day.year, day.month)[1])


def day_named(text: str, month: Date, is_session: IsSession, named: Mapping[str, Date]) -> Date:
    """The day that a phrase names in the month that starts on `month`."""
    phrase = parse_phrase(text)
    if phrase.named:
        day = named[phrase.named]
    else:
        start = months_later(month, -phrase.months_before)
        edge = start - timedelta(days=1) if phrase.nth > 0 else months_later(start, 1)
        day = _stepped(edge, phrase.nth, phrase.unit, is_session)
    return _stepped(day, phrase.steps, phrase.step, is_session)


def _stepped(day: Date, steps: int, unit: str, is_session: IsSession) -> Date:
    step = timedelta(days=1 if steps > 0 else -1)
    weekdays = (_WEEK.index(unit),) if unit in _WEEK else range(5 if unit == "weekday" else 7)
    for _ in range(abs(steps)):
        day += step
        while not (is_session(day) if unit == "session" else day.weekday() in weekdays):
            day += step
    return day


def is_weekday(day: Date) -> bool:
    return day.weekday() < 5


class Days(NamedTuple):
    """The days of one occasion. A review's own day stands as its `weighting`."""

    selection: Date | None
    weighting: Date
    announcement: Date | None
    implementation: Date


class Timetable(Value):
    """When something is implemented: on a day of each of `months`, and on any further `dates`."""

    months: tuple[Annotated[int, Field(ge=1, le=12, strict=True)], ...] = tuple(range(1, 13))
    dates: tuple[Date, ...] = ()
    implementation: DayPhrase
    roll: Literal["forward", "back"] = "forward"
    full_sessions: bool = False
    """Whether it rolls on until the exchanges of all present and future members hold a full session."""
    announcement: DayPhrase | None = None

    def decision_days(self) -> dict[str, str]:
        """The phrases of the days on which something is decided, in their order."""
        return {}

    def days(self, month: Date, is_session: IsSession) -> Days | None:
        """The days of the occasion of a month, if it has one. A decision falls back to a session."""
        scheduled = next((day for day in self.dates if day.replace(day=1) == month), None)
        if scheduled is None and month.month not in self.months:
            return None
        day = scheduled or day_named(self.implementation, month, is_session, {})
        named = {"scheduled day": day, "implementation": _rolled(day, 1 if self.roll == "forward" else -1, is_session)}
        for key, phrase in (self.decision_days() | {"announcement": self.announcement or ""}).items():
            if phrase:
                named[key] = _rolled(day_named(phrase, month, is_session, named), -1, is_session)
        weighting = named.get("weighting") or named["review"]
        return Days(named.get("selection"), weighting, named.get("announcement"), named["implementation"])

    def problems(self, key: str) -> Iterator[str]:
        known: list[str] = []
        phrases = {"implementation": self.implementation, **self.decision_days(), "announcement": self.announcement}
        for name, text in phrases.items():
            if text and (named := parse_phrase(text).named) and named not in known:
                anchors = " or ".join(f'"{each}"' for each in [*known, "last session"])
                yield f'{key}.{name} = "{text}" counts from a day that is not known by then. Count from {anchors}.'
                return
            known += ["scheduled day", name] if name == "implementation" else [name]
        if not (self.months or self.dates):
            yield f"{key}.months is empty. List the months, such as [3, 9]."
        if len({day.replace(day=1) for day in self.dates}) < len(self.dates):
            yield f"{key}.dates has two days in one month. Keep one."
        if odd := [day for day in self.dates if not 1800 < day.year < 2200]:
            yield f"{key}.dates: {odd[0]} must lie between the years 1800 and 2200."
        else:
            yield from self._disorder(key)

    def _disorder(self, key: str) -> Iterator[str]:
        # The 28 years from 2001 hold every way in which a month can lie in the week.
        months = [Date(year, month, 1) for year in range(2001, 2029) for month in self.months]
        for month in [*months, *(day.replace(day=1) for day in self.dates)]:
            days = self.days(month, is_weekday)
            order = [day for day in days or () if day]
            if order != sorted(order):
                listed = ", ".join(map(str, order))
                yield (
                    f"{key}: in {month:%B %Y} its days would be {listed}. They must come in the order "
                    f"{', '.join(self.decision_days())}, announcement, implementation."
                )
                return
            if order and not months_later(month, -12) <= order[0] <= order[-1] < months_later(month, 2):
                yield f"{key}: its days must lie from a year before each of its months to the end of the next."
                return


def _rolled(day: Date, way: int, is_session: IsSession) -> Date:
    return day if is_session(day) else _stepped(day, way, "session", is_session)


class ReconstitutionDays(Timetable):
    selection: DayPhrase = "implementation"
    weighting: DayPhrase = "selection"

    def decision_days(self) -> dict[str, str]:
        return {"selection": self.selection, "weighting": self.weighting}


class RebalanceDays(Timetable):
    weighting: DayPhrase = "implementation"

    def decision_days(self) -> dict[str, str]:
        return {"weighting": self.weighting}


class ReviewDays(Timetable):
    review: DayPhrase = "implementation"

    def decision_days(self) -> dict[str, str]:
        return {"review": self.review}


class Schedule(Value):
    """A month has at most one occasion: the first of these three that names it."""

    reconstitution: ReconstitutionDays | None = None
    rebalance: RebalanceDays | None = None
    review: ReviewDays | None = None

    def timetables(self) -> list[tuple[Literal["reconstitution", "rebalance", "review"], Timetable]]:
        kinds: tuple[Literal["reconstitution", "rebalance", "review"], ...] = ("reconstitution", "rebalance", "review")
        return [(kind, table) for kind in kinds if (table := getattr(self, kind))]
