"""Recording exchange calendars, so that a later release of their library cannot move history."""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ledger.advice import Call, Option
from ledger.errors import nearest, refusal
from ledger.events.base import counted
from ledger.events.market import ClosesRecorded
from ledger.events.reference import CalendarRecorded, HolidayDeclared, SessionStatus
from ledger.exchanges import country_to_record, exchange_country, exchanges_of
from ledger.rulebook.schema import WEEKDAYS
from ledger.values import Date
from projections.draft import Draft
from projections.facts.calendars import CHINA_CONNECT, EXTEND, Calendar
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.procedures.validation import try_calculation
from projections.table import abridged

YEARS_BEFORE = 2
"""Selection looks back on traded volumes from before the base date."""
_AHEAD = timedelta(days=180)
_MONTH = timedelta(days=31)
NOTICE = timedelta(days=90)
_LONGEST_PAUSE = timedelta(days=3 * 366)
_ASSUMED = "weekdays, assumed"


def span_around(base_date: Date, latest: Date) -> tuple[Date, Date]:
    return Date(base_date.year - YEARS_BEFORE, 1, 1), Date(min(latest.year, 2200) + 1, 12, 31)


class CalendarEnd(NamedTuple):
    """The last day that a calendar covers, if any. It `is_near` within 90 days of the index's last close."""

    exchange: str
    through: Date | None
    is_near: bool


class Disagreement(NamedTuple):
    """A day on which the installed library differs from the recorded calendar."""

    day: Date
    recorded: SessionStatus
    library: SessionStatus

    def __str__(self) -> str:
        return f"{self.day} is {self.library}, not {self.recorded}".replace("_", " ")


def calendars_of(facts: Facts) -> list[Calendar]:
    """The index's calendar, and those of all exchanges on which its instruments are or were listed."""
    instruments = facts.instruments
    listed = {state.exchange for name in instruments.names() for _, state in instruments.history(name)}
    return [facts.calendar(name) for name in sorted({facts.base.calendar, *filter(None, listed)} - {WEEKDAYS})]


def calendar_ends(facts: Facts) -> list[CalendarEnd]:
    """Where each calendar of the index ends, the earliest first. It reads neither the library nor a clock."""
    calendars = sorted(calendars_of(facts), key=lambda calendar: calendar.through)
    soon = min(_last_close(facts) + NOTICE, facts.terminated_on or Date.max) if calendars else Date.min
    return [CalendarEnd(c.exchange, c.through if c.recorded else None, c.through < soon) for c in calendars]


def calendar_warnings(facts: Facts) -> list[str]:
    """The calendars that end soon, and the unpublished days on which the installed library differs."""
    warnings: list[str] = [
        f"The calendar of {end.exchange} {f'ends on {end.through}' if end.through else 'is not recorded'}. "
        "No day beyond it can be published or decided on. " + EXTEND
        for end in calendar_ends(facts)
        if end.is_near
    ]
    for calendar in calendars_of(facts):
        if found := disagreements(calendar, _first_unpublished(facts), facts.terminated_on or Date.max):
            warnings.append(
                f"The recorded calendar of {calendar.exchange} differs from {_library()} on "
                f"{counted(len(found), 'coming day')}: {abridged(list(map(str, found)), 3)}. "
                + Call("calendars", facts.base.code)
                + " lists them, and "
                + Call("adopt", facts.base.code, calendar.exchange, reason=...)
                + " takes the library's."
            )
    return warnings


def disagreements(calendar: Calendar, first: Date = Date.min, last: Date = Date.max) -> list[Disagreement]:
    """Compares the days that another release of the library, or a list of holidays, gave. A declared day stands."""
    first, last = max(first, calendar.first), min(last, calendar.through)
    own = [each for each in calendar.recorded if each.origin.startswith(f"{_library()},")]
    for each in sorted(own, key=lambda each: each.date):
        # Loading the library takes most of a second, and it cannot differ from itself.
        if each.date <= first <= each.through and not _is_overlaid(each, calendar):
            first = each.through + DAY
    event = calendar_event(calendar.exchange, first, last) if first <= last else None
    if event is None:
        return []
    library = Calendar(calendar.exchange, [event])
    days = (event.date + DAY * number for number in range((event.through - event.date).days + 1))
    return [
        Disagreement(day, calendar.status(day), library.status(day))
        for day in days
        if calendar.status(day) != library.status(day) and calendar.covers(day) and day not in calendar.declared
    ]


def _is_overlaid(recorded: CalendarRecorded, calendar: Calendar) -> bool:
    later = calendar.recorded[calendar.recorded.index(recorded) + 1 :]
    return any(
        each.origin != recorded.origin and each.date <= recorded.through and recorded.date <= each.through
        for each in later
    )


def record_calendars(draft: Draft, through: Date | None = None) -> None:
    """Adds what is missing of the index's calendar and its instruments', to well beyond the last close."""
    facts = draft.facts
    if not (calendars := calendars_of(facts)):
        return
    closed = _last_close(facts)
    if (stray := facts.last_date(ClosesRecorded, facts.closes)) and stray > closed:
        draft.outcome.warnings.append(
            f"There is a close on {stray}, and none for years after {closed}, so no calendar is recorded for it. "
            "If its year is mistyped, void it."
        )
    declared = [each for each in facts.unrecorded if isinstance(each, HolidayDeclared)]
    before = Facts(facts.stream, facts.recorded_version) if declared else facts
    for calendar in calendars:
        # New holidays are laid over what the library knows of their year, and extend the calendar only beyond that.
        name, end = calendar.exchange, before.calendar(calendar.exchange).through
        end = max([end, *(each.through for each in calendar.recorded)])
        latest = max(closed, through or closed)
        if calendar.through > end:
            latest = max(latest, calendar.through - _AHEAD)
        if latest.year < 2200 and end >= latest + _AHEAD and calendar.through == end:
            continue
        first, last = span_around(facts.base.base_date, latest)
        start = max(first, end + DAY)
        if event := calendar_event(name, start, last):
            draft.add(event)
        elif not is_known(name) and start <= last:
            country = country_to_record(name)
            draft.add(CalendarRecorded(date=start, through=last, exchange=name, origin=_ASSUMED, country=country))
            draft.outcome.warnings.append(
                f"The exchange {name} has no known calendar, so it counts as open Monday to Friday."
                f"{suggestion(name)} Import its holidays."
            )
        now = draft.facts.calendar(name)
        if now.through > max([end, *(each.through for each in now.recorded)]):
            draft.outcome.notes.append(
                f"The holidays extend the calendar of {name} through {now.through}. Every other weekday is a session."
            )
    draft.outcome.warnings += calendar_warnings(draft.facts)


def draft_adoption(draft: Draft, exchanges: Sequence[str] = (), first: Date | None = None) -> None:
    """Records the installed library's sessions where they differ, by default from the first unpublished day on."""
    facts = draft.facts
    code, calendars = facts.base.code, {calendar.exchange: calendar for calendar in calendars_of(facts)}
    names = list(dict.fromkeys(name.strip().upper() for name in exchanges)) or list(calendars)
    if unknown := [name for name in names if name not in calendars]:
        raise refusal([f"{code} has no calendar {unknown[0]}. " + Call("calendars", code) + " lists those it has."])
    first = first or _first_unpublished(facts)
    for name in names:
        found = disagreements(calendars[name], first)
        if found and (event := calendar_event(name, max(first, calendars[name].first), calendars[name].through)):
            draft.add(event)
            draft.outcome.summary.append(f"{name} follows {_library()}: {abridged(list(map(str, found)), 3)}.")
            if found[0].day < _first_unpublished(facts):
                draft.outcome.warnings.append(
                    f"Published days of {name} change. Their levels stand until they are restated: "
                    + Call("impact", code)
                    + " lists any that differ."
                )
    for day in (facts.base.base_date, *facts.base.variant_base_dates.values()):
        if not draft.facts.calendar().is_session(day):
            raise refusal([f"The base date {day} would be no session. Give a later " + Option("first") + "."])
    if draft.entries:
        try_calculation(draft)
    else:
        draft.outcome.notes.append(f"From {first} on, no recorded day differs from {_library()}.")


def _first_unpublished(facts: Facts) -> Date:
    published = facts.published_through()
    return published + DAY if published else facts.base.base_date


def _last_close(facts: Facts) -> Date:
    """The last day with closes, or the base date. A close that lies years after all others has a mistyped year."""
    day, last = facts.base.base_date, facts.last_date(ClosesRecorded, facts.closes)
    day = max(day, facts.published_through() or day)
    while last and day < last and day.year < 2200:
        if last - day <= _LONGEST_PAUSE:
            return last
        following = facts.last_date(ClosesRecorded, facts.closes, day + _LONGEST_PAUSE)
        if following is None or following <= day:
            break
        day = following
    return day


@cache
def _library() -> str:
    from importlib.metadata import version

    return f"exchange_calendars {version('exchange_calendars')}"


def is_known(exchange: str) -> bool:
    return bool(_library_names(exchange))


def suggestion(exchange: str) -> str:
    import exchange_calendars

    return nearest(exchange, [WEEKDAYS, *exchange_calendars.get_calendar_names(include_aliases=False)])


@lru_cache(maxsize=256)
def calendar_event(exchange: str, first: Date, last: Date) -> CalendarRecorded | None:
    """The sessions from `first` through `last`, as far as the library knows them."""
    names = _library_names(exchange)
    spans = [_span_known(name) for name in names]
    first, last = max([first, *(span[0] for span in spans)]), min([last, *(span[1] for span in spans)])
    if not names or last < first:
        return None
    import exchange_calendars

    # The library refuses a span with no session, so it is asked for a month more where it has one.
    start, end = max([first - _MONTH, *(s[0] for s in spans)]), min([last + _MONTH, *(s[1] for s in spans)])
    calendars = [exchange_calendars.get_calendar(name, start=start.isoformat(), end=end.isoformat()) for name in names]
    sessions = {day for day in set.intersection(*(_dates(c.sessions) for c in calendars)) if first <= day <= last}
    weekdays = set(Calendar(WEEKDAYS).sessions(first, last))
    return CalendarRecorded(
        date=first,
        through=last,
        exchange=exchange,
        closed=tuple(sorted(weekdays - sessions)),
        early_close=tuple(sorted(sessions & _dates(calendars[0].early_closes))),
        weekend_sessions=tuple(sorted(sessions - weekdays)),
        origin=f"{_library()}, {' and '.join(names)}",
        country=country_to_record(exchange),
    )


def _library_names(exchange: str) -> list[str]:
    """The calendars on whose common sessions an exchange trades. A segment follows its country's main market."""
    import exchange_calendars

    if exchange in CHINA_CONNECT:
        return [CHINA_CONNECT[exchange], "XHKG"]
    known = exchange_calendars.get_calendar_names()
    return [name for name in (exchange, *exchanges_of(exchange_country(exchange) or "")) if name in known][:1]


def _span_known(name: str) -> tuple[Date, Date]:
    """Some calendars rest on announced holidays, and end with them."""
    from exchange_calendars import calendar_utils, resolve_alias

    # The library shows a calendar's bounds only on its class, and offers no public way to that.
    kind = calendar_utils._default_calendar_factories[resolve_alias(name)]
    earliest, latest = kind.bound_min(), kind.bound_max()
    return earliest.date() if earliest else Date.min, latest.date() if latest else Date.max


def _dates(timestamps: Iterable[Any]) -> set[Date]:
    return {timestamp.date() for timestamp in timestamps}
