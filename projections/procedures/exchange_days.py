"""A day is the exchange's day: the moments that a file gives in UTC become days in the zone of each instrument."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

from ledger.advice import Option
from ledger.errors import refusal
from ledger.events import Event
from ledger.events.actions import Action
from ledger.events.market import ClosesRecorded, FxRatesRecorded
from ledger.events.reference import HolidayDeclared, InstrumentsDescribed, UniverseRecorded
from ledger.events.rows import rows_of
from ledger.exchanges import exchange_country, exchanges_of
from ledger.values import Date
from projections.corrections.file_facts import FileFacts, UtcMoment, label, only
from projections.corrections.identifiers import exchange_finder
from projections.draft import Draft

_BY_INSTRUMENT = (ClosesRecorded, InstrumentsDescribed, UniverseRecorded)
_UTC = ZoneInfo("UTC")


def on_exchange_days(reading: FileFacts, draft: Draft) -> FileFacts:
    """A moment is read in the zone of its instrument's exchange, else in that of the index's calendar."""
    if not reading.has_moments:
        return reading
    exchange_of, calendar = exchange_finder(reading, draft.facts), draft.facts.base.calendar
    used: dict[ZoneInfo | None, None] = {}

    def zone_at(*exchanges: str | None) -> ZoneInfo:
        zone = next(filter(None, map(_zone, (*exchanges, calendar))), None)
        used[zone] = None
        return zone or _UTC

    placed: list[tuple[int, Event]] = []
    for position, event in enumerate(reading.events):
        line = reading.lines.get(position, 0)
        if isinstance(event, _BY_INSTRUMENT):
            parts = _by_zone(event, lambda name, day: zone_at(exchange_of(name, day)))
        elif isinstance(event, Action):
            parts = [(event, zone_at(exchange_of(event.instrument, event.date)))]
        else:
            parts = [(event, zone_at(event.exchange if isinstance(event, HolidayDeclared) else None))]
        placed += [(line, _dated(part, zone)) for part, zone in parts]
    name = reading.source.name
    if zones := sorted(zone.key for zone in used if zone):
        draft.outcome.notes.append(f"{name}: its times in UTC were read as days in {' and '.join(zones)}.")
    if None in used:
        draft.outcome.warnings.append(
            f"{name}: no exchange says which zone its times belong to, so they were read as days in UTC. "
            "If that is wrong, give " + Option("timezone") + "."
        )
    return replace(reading, has_moments=False).with_events(_one_a_day(placed, name))


@cache
def _zone(exchange: str | None) -> ZoneInfo | None:
    """An exchange that has no calendar of its own is in the zone of its country's main market."""
    import exchange_calendars

    known = exchange_calendars.get_calendar_names()
    for name in (exchange, *exchanges_of(exchange_country(exchange) or "")):
        if name in known:
            # The library tells a zone only through a calendar, and every calendar covers this month.
            return ZoneInfo(str(exchange_calendars.get_calendar(name, start="2021-06-01", end="2021-06-30").tz))
    return None


def _by_zone(event: Event, zone_of_name: Callable[[str, Date], ZoneInfo]) -> list[tuple[Event, ZoneInfo]]:
    """The event, cut into parts where its instruments' zones put its moment on different days."""
    by_zone = defaultdict(set)
    for name in event.mentions():
        by_zone[zone_of_name(name, event.date)].add(name)
    if len({_day(event.date, zone) for zone in by_zone}) == 1:
        return [(event, next(iter(by_zone)))]
    return [(only(event, names), zone) for zone, names in by_zone.items()]


def _day(value: Any, zone: ZoneInfo) -> Any:
    return value.day_in(zone) if isinstance(value, UtcMoment) else value


def _dated(event: Event, zone: ZoneInfo) -> Event:
    changes = {field: _day(value, zone) for field, value in vars(event).items() if isinstance(value, UtcMoment)}
    if isinstance(event, InstrumentsDescribed):
        changes["rows"] = {
            name: row.model_copy(update={"first_trade_date": _day(row.first_trade_date, zone)})
            for name, row in event.rows.items()
        }
    return event.model_copy(update=changes)


def _one_a_day(placed: list[tuple[int, Event]], file_name: str) -> list[tuple[int, Event]]:
    """Joins the events that several moments of one day have left. They may not differ on any fact."""
    groups: defaultdict[Hashable, list[tuple[int, Event]]] = defaultdict(list)
    for line, event in placed:
        is_joined = isinstance(event, (*_BY_INSTRUMENT, FxRatesRecorded))
        groups[event.date, event.topic if is_joined else tuple(rows_of(event))].append((line, event))
    problems = []
    for group in groups.values():
        seen: dict[Hashable, object] = {}
        for _, event in group if len(group) > 1 else ():
            for key, fields in rows_of(event).items():
                if seen.setdefault(key, fields) != fields:
                    problems.append(
                        f"{file_name}: {label(event, key)} is given for two times of that day. Keep one of them, "
                        "or give the right zone with " + Option("timezone") + "."
                    )
    if problems:
        raise refusal(list(dict.fromkeys(problems)))
    return [(group[0][0], _joined([event for _, event in group])) for group in groups.values()]


def _joined(events: list[Any]) -> Event:
    first: Event = events[0]
    if len(events) > 1 and isinstance(first, ClosesRecorded):
        return ClosesRecorded.of(first.date, {name: quote for each in events for name, quote in each.quotes().items()})
    field = "rates" if isinstance(first, FxRatesRecorded) else "rows"
    if field not in vars(first):
        return first
    return first.model_copy(update={field: {key: row for each in events for key, row in vars(each)[field].items()}})
