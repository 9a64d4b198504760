"""Recording exchange calendars, so that a later release of their library cannot move history."""

from collections.abc import Iterable
from datetime import timedelta
from functools import lru_cache
from importlib.metadata import version
from typing import Any

from ledger.errors import nearest
from ledger.events.market import ClosesRecorded
from ledger.events.reference import CalendarRecorded
from ledger.exchanges import country_to_record, exchange_country, exchanges_of
from ledger.rulebook.schema import WEEKDAYS
from ledger.values import Date
from projections.draft import Draft
from projections.facts.calendars import CHINA_CONNECT, Calendar
from projections.facts.timeline import DAY

YEARS_BEFORE = 2
"""Selection looks back on traded volumes from before the base date."""
_AHEAD = timedelta(days=180)
_ASSUMED = "weekdays, assumed"


def span_around(base_date: Date, latest: Date) -> tuple[Date, Date]:
    return Date(base_date.year - YEARS_BEFORE, 1, 1), Date(min(latest.year, 2200) + 1, 12, 31)


def record_calendars(draft: Draft, through: Date | None = None) -> None:
    """Adds what is missing of the index's calendar and its instruments', to well beyond the last close."""
    facts = draft.facts
    base_date, instruments = facts.base.base_date, facts.instruments
    latest = max(filter(None, (base_date, through, facts.last_date(ClosesRecorded, facts.closes))))
    first, last = span_around(base_date, latest)
    listed = {state.exchange for name in instruments.names() for _, state in instruments.history(name)}
    calendars = [facts.calendar(exchange) for exchange in sorted({facts.base.calendar, *filter(None, listed)})]
    for calendar in calendars:
        if calendar.exchange == WEEKDAYS or (latest.year < 2200 and calendar.through >= latest + _AHEAD):
            continue
        start = max(first, calendar.through + DAY)
        if event := calendar_event(calendar.exchange, start, last):
            draft.add(event)
        elif not is_known(calendar.exchange) and start <= last:
            name, country = calendar.exchange, country_to_record(calendar.exchange)
            draft.add(CalendarRecorded(date=start, through=last, exchange=name, origin=_ASSUMED, country=country))
            draft.outcome.warnings.append(
                f"The exchange {calendar.exchange} has no known calendar, so it counts as open Monday to Friday."
                f"{suggestion(calendar.exchange)} Import its holidays."
            )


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
    if not names or (last - first).days < 14:
        return None
    import exchange_calendars

    calendars = [exchange_calendars.get_calendar(name, start=first.isoformat(), end=last.isoformat()) for name in names]
    sessions = set.intersection(*(_dates(calendar.sessions) for calendar in calendars))
    weekdays = set(Calendar(WEEKDAYS).sessions(first, last))
    return CalendarRecorded(
        date=first,
        through=last,
        exchange=exchange,
        closed=tuple(sorted(weekdays - sessions)),
        early_close=tuple(sorted(sessions & _dates(calendars[0].early_closes))),
        weekend_sessions=tuple(sorted(sessions - weekdays)),
        origin=f"exchange_calendars {version('exchange_calendars')}, {' and '.join(names)}",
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
