"""Cutting a shared file down to the rows that one index can need."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ledger.advice import Option
from ledger.errors import refusal
from ledger.events import Event
from ledger.events.actions import Action, Departure
from ledger.events.compositions import CompositionSet, EligibilityDecided, MembershipChanged
from ledger.events.corporate_action import types_with
from ledger.events.effects import ChildShares, Relisting, Takeover
from ledger.events.market import ClosesRecorded
from ledger.events.reference import InstrumentsDescribed, UniverseRecorded
from ledger.rulebook.rules import Rules
from projections.corrections.file_facts import FileFacts, only
from projections.facts.known import Facts

READING = "members_only=true"
"""What the events' source says of it: a file that is cut down has been read in another way."""

_NAMING = (CompositionSet, MembershipChanged, EligibilityDecided, UniverseRecorded)


def for_members(facts: Facts, readings: Sequence[FileFacts]) -> list[FileFacts]:
    """The files with the prices, actions and descriptions of the index's members and candidates only."""
    linking: list[type[Event]] = [InstrumentsDescribed, *types_with(Relisting, ChildShares, Takeover)]
    events = [event for _, event in facts.recorded(*_NAMING, *linking)]
    events += [event for reading in readings for event in reading.events]
    described = _fields_of_instruments_alone(events)
    if any(
        book.rules and not Rules.model_validate(book.rules).needs_universe(described) for _, _, book in facts.editions
    ):
        # Rules that need no universe choose among all that have a price.
        return list(readings)
    names = names_needed(events)
    if not names:
        raise refusal(
            [
                f"{facts.base.code} has no members or candidates yet, so "
                + Option("members_only", True)
                + " would leave every row out."
            ],
            cure="Import its compositions or its universe first.",
        )
    return [_cut(reading, names) for reading in readings]


def _fields_of_instruments_alone(events: list[Event]) -> set[str]:
    described = {
        f for e in events if isinstance(e, InstrumentsDescribed) for row in e.rows.values() for f in row.fields
    }
    universes = (event for event in events if described and isinstance(event, UniverseRecorded))
    return described - {field for event in universes for row in event.rows.values() for field in row}


def names_needed(events: Iterable[Event]) -> set[str]:
    """Past, present and coming members, candidates, and in turn their children, buyers and domestic lines.

    Voided and proposed events count too: a row too many is harmless, and a row too few is not.
    """
    names: set[str] = set()
    linked: defaultdict[str, set[str]] = defaultdict(set)

    def same(name: str, *aliases: str | None) -> None:
        """A file may name an instrument by its ticker or its ISIN."""
        for alias in filter(None, aliases):
            linked[name].add(alias)
            linked[alias].add(name)

    for event in events:
        if isinstance(event, _NAMING):
            names.update(event.mentions())
        elif isinstance(event, Action):
            linked[event.instrument].update(event.mentions())
            if isinstance(event, Departure) and event.reinvest_in:
                linked[event.instrument].add(event.reinvest_in)
            if isinstance(listing := event.effect(), Relisting):
                same(event.instrument, listing.ticker, listing.isin)
        elif isinstance(event, InstrumentsDescribed):
            for name, row in event.rows.items():
                linked[name].update(filter(None, [row.domestic]))
                same(name, row.ticker, row.isin)
    new = set(names)
    while new := {other for name in new for other in linked.get(name, ())} - names:
        names |= new
    return names


def _cut(reading: FileFacts, names: set[str]) -> FileFacts:
    names = names | {written for written, qualified in reading.names.items() if qualified.ticker in names}
    events: list[Event] = []
    lines, left_out = {}, set[str]()
    for position, event in enumerate(reading.events):
        if isinstance(event, ClosesRecorded | InstrumentsDescribed | Action):
            others = set(event.mentions()) - names
            if names.isdisjoint(event.mentions()):
                left_out |= others
                continue
            if others and not isinstance(event, Action):
                left_out |= others
                event = only(event, names)
        if position in reading.lines:
            lines[len(events)] = reading.lines[position]
        events.append(event)
    if not left_out:
        return reading
    source = reading.source.model_copy(update={"reading": f"{reading.source.reading} {READING}"})
    note = f"{source.name}: instruments left out, being neither members nor candidates: {len(left_out):,}."
    return replace(reading, source=source, events=events, lines=lines, report=[*reading.report, note])
