"""The events of a stream: one row each, or one of them whole."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from ledger.advice import Option
from ledger.errors import Refused, nearest
from ledger.events import EVENT_TYPES, Event
from ledger.events.actions import ACTION_TYPES
from ledger.events.compositions import CompositionSet
from ledger.events.corrections import ChangeProposed, FactsVoided, PublishedDaysMoved
from ledger.events.market import ClosesRecorded, FxRatesRecorded
from ledger.events.reference import HolidayDeclared, InstrumentsDescribed, TaxRateSet, UniverseRecorded
from ledger.events.series import DailyValues, ForwardsRecorded, InterestRecorded, SeriesRecorded
from ledger.events.statements import DifferenceAccepted, LevelsPublished, LevelsRestated, LevelsWithdrawn
from ledger.records import Record
from ledger.standing import Standing
from ledger.values import Date, trimmed
from projections.corrections.causes import effective_date
from projections.facts.known import Facts
from projections.table import Cell, Table, dated, span

COLUMNS = (
    *("version", "recorded_at", "date", "type", "summary", "actor", "reason"),
    *("source", "source_sha256", "command", "previous_hash", "hash", "status"),
)

KINDS: dict[str, Collection[type[Event]]] = {
    "instruments": (InstrumentsDescribed,),
    "prices": (ClosesRecorded,),
    "fx": (FxRatesRecorded,),
    "taxes": (TaxRateSet,),
    "actions": ACTION_TYPES.values(),
    "compositions": (CompositionSet,),
    "universe": (UniverseRecorded,),
    "holidays": (HolidayDeclared,),
    "series": (SeriesRecorded,),
    "interest": (InterestRecorded,),
    "forwards": (ForwardsRecorded,),
    "levels": (LevelsPublished, LevelsRestated, LevelsWithdrawn, DifferenceAccepted),
}
"""The events behind each kind of file, and behind the published levels."""


def log(
    facts: Facts,
    first: Date | None = None,
    last: Date | None = None,
    instrument: str | None = None,
    types: Collection[str] = (),
    actor: str | None = None,
) -> Table:
    """`first` and `last` bound the effective date. A type is an event's, an action's, or a kind of file."""
    first, last = span(first, last)
    topics = {topic for name in types for topic in topics_of(name)}
    rows, named, late = [], list[int](), dict(facts.recorded(PublishedDaysMoved))
    for record in facts.stream.records(1, facts.recorded_version):
        is_dated = (first, last) == (Date.min, Date.max) or first <= effective_date(record) <= last
        if not is_dated or (instrument is not None and not _is_about(record, instrument, named)):
            continue
        named.append(record.version)
        is_wanted = not topics or record.topic in topics
        if is_wanted and (actor is None or record.stamp.actor.strip().casefold() == actor.strip().casefold()):
            status = status_of(record.version, record.event, facts.standing)
            rows.append((*row_of(record), status or ("late" if record.stamp.command_end in late else None)))
    title = f"{facts.base.code} events through version {facts.version}"
    brief = ["version", "date", "type", "actor", "summary", *["status"] * any(row[-1] for row in rows)]
    return Table(COLUMNS, list(rows), title, [] if rows else ["No event fits the filters."], facts.version, brief)


def row_of(record: Record) -> tuple[Cell, ...]:
    event, stamp = record.event, record.stamp
    source = (stamp.source.name, stamp.source.sha256) if stamp.source else (None, None)
    return (
        *(record.version, stamp.recorded_at, dated(event.date), record.topic, event.summary()),
        *(stamp.actor, stamp.reason, *source, stamp.command, stamp.previous, stamp.hash),
    )


def status_of(version: int, event: Event, standing: Standing) -> str | None:
    """Why an event has no force, or not all of it. None for one that took effect and was not voided."""
    is_proposal = isinstance(event, ChangeProposed)
    if standing.effective_version(version + is_proposal) is None:
        proposal = standing.proposal_of(version + is_proposal) or 0
        return (
            "rejected"
            if proposal in standing.rejections
            else "withdrawn"
            if standing.is_voided(proposal)
            else "waiting"
        )
    if event.voidable and not is_proposal and standing.is_voided(version):
        return "voided"
    names = standing.voided_names(version)
    if names and isinstance(event, ClosesRecorded | InstrumentsDescribed | UniverseRecorded | DailyValues):
        voided = sorted(names.intersection(event.mentions()))
        return f"voided for {', '.join(voided)}" if voided else None
    return None


def topics_of(name: str) -> list[str]:
    known = {**{topic: (kind,) for topic, kind in (EVENT_TYPES | ACTION_TYPES).items()}, **KINDS}
    word = name.strip().lower().replace("-", "_").replace(" ", "_")
    if word not in known:
        raise Refused(
            f'There is no type "{name}".{nearest(word, known)} '
            f"Give one from the log's own column, an action's type, or one of {', '.join(KINDS)}."
        )
    return [kind.topic for kind in known[word]]


def whole_event(facts: Facts, version: int) -> Table:
    """Every field of one event, with packed closes unpacked."""
    record = facts.stream.record(version)
    if version > facts.recorded_version:
        raise Refused(
            f"Version {version} was not yet known at version {facts.version}. Leave out " + Option("known_at") + "."
        )
    event, stamp = record.event, record.stamp
    head: dict[str, Cell] = dict(zip(COLUMNS, row_of(record), strict=False))
    head |= {
        "status": status_of(version, event, facts.standing),
        "command_end": stamp.command_end,
        "source_reading": stamp.source.reading if stamp.source else None,
        "signed_with": signature.key if (signature := facts.stream.record(stamp.command_end).stamp.signature) else None,
        "supersedes": " ".join(map(str, stamp.supersedes)),
    }
    if stamp.source:
        further = stamp.source.model_dump(exclude={"name", "sha256", "reading"})
        head |= {f"source_{name}": value for name, value in further.items()}
    data = event.model_dump(mode="json", exclude={"date"}, exclude_none=True)
    if isinstance(event, ClosesRecorded):
        data = {
            name: {field: trimmed(number) for field, number in quote._asdict().items() if number is not None}
            for name, quote in event.quotes().items()
        }
    rows = [*((name, cell) for name, cell in head.items() if cell), *_flattened("data", data)]
    # One number would align the whole column to the right.
    texts = [(name, str(cell) if type(cell) is int else cell) for name, cell in rows]
    return Table(("field", "value"), list(texts), f"{facts.base.code} event at version {version}", [], facts.version)


def _flattened(path: str, value: Any) -> Iterator[tuple[str, Cell]]:
    if isinstance(value, dict):
        for key, part in value.items():
            yield from _flattened(f"{path}.{key}", part)
    elif isinstance(value, list) and any(isinstance(part, dict | list) for part in value):
        yield from _flattened(path, dict(enumerate(value, 1)))
    else:
        yield path, ", ".join(map(str, value)) if isinstance(value, list) else value


def _is_about(record: Record, instrument: str, earlier: Sequence[int]) -> bool:
    """A void of a whole event names nobody, and is about whatever that event named."""
    event = record.event
    if isinstance(event, FactsVoided) and event.instrument is None:
        return any(event.first <= version <= event.last for version in earlier)
    return instrument in event.mentions()
