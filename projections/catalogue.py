"""The projections that describe every index of a ledger, and the questions that they answer."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

from ledger.errors import DamagedEvent, LedgerError, Refused
from ledger.events.actions import ACTION_TYPES
from ledger.events.compositions import CompositionSet, MembershipChanged
from ledger.events.statements import LevelsPublished
from ledger.records import Record, stream_id
from ledger.store.projection import IndexProjection, catch_up
from ledger.store.store import Store
from ledger.store.stored_stream import StoredStream
from ledger.streams import KnownAt, NotYetKnown, Stream, moment_of
from ledger.values import Date, Value
from projections.calculation import ENGINE
from projections.corrections.comparison import day_after_the_last
from projections.corrections.watermarks import mark_anchor
from projections.facts.known import Facts
from projections.family import Family
from projections.procedures.outlook import Outlook, outlook_of
from projections.procedures.sources import dependencies


class Listing(Value):
    """One index as it was known at `version`, which was recorded at `recorded_at`."""

    code: str
    name: str
    currency: str
    formula: str
    variants: str
    base_date: Date
    last_close: Date | None
    published_through: Date | None
    terminated_on: Date | None
    version: int
    recorded_at: datetime


class ListingProjection(IndexProjection[Listing]):
    name = "listing-1"
    model = Listing

    @classmethod
    def value_at(cls, stream: Stream, version: int, earlier: tuple[int, Listing] | None = None) -> Listing:
        facts = Facts(stream, version)
        book = facts.rulebook(Date.max)
        return Listing(
            code=book.code,
            name=book.name,
            currency=book.currency,
            formula=book.formula,
            variants=" ".join(book.variants),
            base_date=book.base_date,
            last_close=facts.last_day(),
            published_through=facts.published_through(),
            terminated_on=facts.terminated_on,
            version=version,
            recorded_at=stream.record(version).stamp.recorded_at,
        )


class Entrants(Value):
    """Every instrument that can ever have entered an index. Voided and waiting events count too."""

    instruments: tuple[str, ...]


class EntrantsProjection(IndexProjection[Entrants]):
    name = "entrants-1"
    model = Entrants

    @classmethod
    def value_at(cls, stream: Stream, version: int, earlier: tuple[int, Entrants] | None = None) -> Entrants:
        after, names = (earlier[0], set(earlier[1].instruments)) if earlier else (0, set())
        topics = entrance_topics()
        dates = stream.earliest_dates(after, version) if earlier else dict.fromkeys(topics, Date.min)
        if first := min((day for topic, day in dates.items() if topic in topics), default=None):
            names.update(
                name for _, event in stream.select(topics, first, Date.max, version) for name in event.mentions()
            )
        return Entrants(instruments=tuple(sorted(names)))


class Affairs(Value):
    """What ties an index to the others, and what it leaves open.

    It has an `outlook` only if it is settled: its last command was a run that left every day published, and none
    differing. `taken` then gives the version of each source that this run took facts from.
    """

    sources: tuple[str, ...] = ()
    waiting: int = 0
    published_through: Date | None = None
    outlook: Outlook | None = None
    taken: dict[str, int] = {}  # noqa: RUF012 (pydantic copies defaults)


class AffairsProjection(IndexProjection[Affairs]):
    name = f"affairs-1-{ENGINE}"
    model = Affairs

    @classmethod
    def value_at(cls, stream: Stream, version: int, earlier: tuple[int, Affairs] | None = None) -> Affairs:
        facts, stamp = Facts(stream, version), stream.record(version).stamp
        sources = tuple(dependencies(facts))
        affairs = Affairs(sources=sources, waiting=len(facts.standing.open_proposals))
        published, last = facts.published_through(), facts.last_day()
        if not (published and last and published >= last and mark_anchor(day_after_the_last(facts)) in stamp.anchors):
            return affairs
        if stream.record(version).topic != LevelsPublished.topic:
            return affairs
        # A child takes its parent's facts in the command before its run.
        start = stream.record(stamp.command - 1).stamp.command if facts.base.parent_index else stamp.command
        origins = (record.stamp.source for record in (stream.records(start, version) if sources else ()))
        taken = {each.name.upper(): each.version for each in origins if each and each.version}
        with suppress(LedgerError):
            return affairs.model_copy(
                update={"published_through": published, "outlook": outlook_of(facts), "taken": taken}
            )
        return affairs


PROJECTIONS: tuple[type[IndexProjection[Any]], ...] = (ListingProjection, EntrantsProjection, AffairsProjection)


def entrance_topics() -> tuple[str, ...]:
    """An instrument enters an index only through an event of one of these topics."""
    with_another = (kind.topic for kind in ACTION_TYPES.values() if "other" in kind.model_fields)
    return CompositionSet.topic, MembershipChanged.topic, *with_another


def update_projections(store: Store, stream: StoredStream, version: int) -> None:
    catch_up(store, stream, version, PROJECTIONS)


class KnownIndex(NamedTuple):
    """An index at the version that a moment means. `listing` is None where the projection does not have it."""

    code: str
    version: int
    recorded_at: datetime
    is_latest: bool
    listing: Listing | None = None


def known_indices(store: Store, known_at: KnownAt = None) -> list[KnownIndex]:
    """Every index that was known at a moment, in the order of the codes."""
    if str(known_at).strip().isdigit():
        raise Refused("A version belongs to one index. To list the indices as they were, give a date or a moment.")
    moment, latest, found = moment_of(known_at), ListingProjection(store).values(store.heads()), []
    for code in store.codes():
        listing = latest.get(stream_id(code))
        if listing and (moment is None or (isinstance(moment, datetime) and listing.recorded_at <= moment)):
            found.append(KnownIndex(code, listing.version, listing.recorded_at, True, listing))
            continue
        with suppress(NotYetKnown):
            stream = store.stream(code)
            version = stream.version_at(known_at)
            is_latest = moment is None or version == stream.head()
            found.append(KnownIndex(code, version, stream.record(version).stamp.recorded_at, is_latest))
    return found


def listings(store: Store, known_at: KnownAt = None) -> list[Listing]:
    return [
        each.listing or ListingProjection.value_at(store.stream(each.code), each.version)
        for each in known_indices(store, known_at)
    ]


def never_held(store: Store, instrument: str) -> set[str]:
    """The codes of the indices that are known never to have held an instrument, at any version."""
    latest = EntrantsProjection(store).values(store.heads())
    return {
        code for code in store.codes() if (known := latest.get(stream_id(code))) and instrument not in known.instruments
    }


def affairs_of(store: Store, heads: Sequence[Record] | None = None) -> dict[str, Affairs]:
    """The affairs of every index. One that cannot be read is left out, and fails wherever it is worked on."""
    latest, found = AffairsProjection(store).values(heads or store.heads()), {}
    for code in store.codes():
        with suppress(DamagedEvent):
            if (affairs := latest.get(stream_id(code))) is None:
                facts = Facts.at(store.stream(code))
                affairs = Affairs(sources=tuple(dependencies(facts)), waiting=len(facts.standing.open_proposals))
            found[code] = affairs
    return found


def family_of(store: Store) -> Family:
    return Family({code: each.sources for code, each in affairs_of(store).items()})
