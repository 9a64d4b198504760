"""Creating an index from a rulebook."""

import os
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from commands.readers.text import decode_text
from ledger.errors import Refused, nearest, refusal
from ledger.events.editions import IndexCreated, RulebookAmended
from ledger.events.reference import CalendarRecorded
from ledger.index import Index
from ledger.records import Entry, Source
from ledger.rulebook.parser import DatedRulebook, bundled_rulebooks, parse_rulebook
from ledger.rulebook.schema import WEEKDAYS, Rulebook
from ledger.store.store import Overtaken, Store
from ledger.values import Date
from projections.draft import Outcome
from projections.facts.calendars import Calendar
from projections.procedures import calendars

_LARGEST_RULEBOOK = 1 << 20


class RulebookFile(NamedTuple):
    text: str
    source: Source
    editions: list[DatedRulebook]


def read_rulebook(name: str | os.PathLike[str], code: str | None = None, base_date: Date | None = None) -> RulebookFile:
    """A TOML file or a bundled rulebook. A `base_date` holds for all variants."""
    path, bundled = Path(name), bundled_rulebooks()
    if path.is_file():
        with path.open("rb") as file:
            data = file.read(_LARGEST_RULEBOOK + 1)
        if len(data) > _LARGEST_RULEBOOK:
            raise refusal([f"{path} is larger than 1 MiB, so it is no rulebook. Give a TOML file."])
        label = path.name
    elif str(name).upper() in bundled:
        data, label = bundled[str(name).upper()].encode(), f"{str(name).upper()} (bundled)"
    else:
        cure = nearest(str(name), bundled) or f" Give a TOML file, or one of {', '.join(sorted(bundled))}."
        raise Refused(f'There is no rulebook "{name}".{cure}')
    overrides: dict[str, object] = {"code": code} if code is not None else {}
    if base_date:
        overrides |= {"base_date": base_date, "variant_base_dates": {}}
    text = decode_text(data, label)
    reading = " ".join(f"{key}={overrides[key]}" for key in ("code", "base_date") if key in overrides)
    source = Source(name=label, sha256=sha256(data).hexdigest(), reading=reading)
    return RulebookFile(text, source, parse_rulebook(text, label, overrides))


def create_index(
    db: str | os.PathLike[str],
    rulebook: str | os.PathLike[str],
    actor: str,
    code: str | None = None,
    base_date: Date | None = None,
) -> Outcome:
    """Records the rulebook, its editions and its calendar. The database is made only once they are found good."""
    text, source, editions = read_rulebook(rulebook, code, base_date)
    first = editions[0].rulebook
    entries = [
        Entry(
            (RulebookAmended if n else IndexCreated)(date=day, rulebook=book.model_dump(mode="json"), text=text), source
        )
        for n, (day, book) in enumerate(editions)
    ]
    entries += [Entry(event) for event in checked_calendar(first, source.name)]
    reason = "the rulebook's own editions" if len(editions) > 1 else None
    with Store(db, create=True) as store:
        try:
            index = store.append(Index(code=first.code), entries, actor, reason)
        except Overtaken:
            raise refusal([f"{store.location} already has an index {first.code}. Give another with --code."]) from None
    summary = [f"Created {first.code} ({first.name}), based on {first.base_date}."]
    return Outcome(first.code, index.version, 1, len(entries), summary=summary)


def checked_calendar(rulebook: Rulebook, place: str) -> list[CalendarRecorded]:
    """The index's calendar around its base date, which must be one of its sessions."""
    name, recorded = rulebook.calendar, []
    if name != WEEKDAYS:
        if not calendars.is_known(name):
            cure = calendars.suggestion(name) or ' Give a MIC such as "XNYS", or "weekdays".'
            raise refusal([f'{place}: calendar "{name}" is not known.{cure}'])
        event = calendars.calendar_event(name, *calendars.span_around(rulebook.base_date, rulebook.base_date))
        if event is None or not event.date <= rulebook.base_date <= event.through:
            raise refusal([f'{place}: the {name} calendar does not reach {rulebook.base_date}. Use "weekdays".'])
        recorded.append(event)
    calendar = Calendar(name, recorded)
    for day in (rulebook.base_date, *rulebook.variant_base_dates.values()):
        if not calendar.is_session(day):
            before, after = calendar.offset(day, -1), calendar.offset(day, 1)
            raise refusal([f"{place}: the base date {day} is no session of {name}. Take {before} or {after}."])
    return recorded
