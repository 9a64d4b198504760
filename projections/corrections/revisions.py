"""Compares files with the record, to find which of their facts are new, unchanged or corrected."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from pydantic_core import to_json

from ledger.advice import Option
from ledger.errors import refusal
from ledger.events import Event
from ledger.events.actions import ACTION_TYPES, Action
from ledger.events.compositions import CompositionSet
from ledger.events.corrections import ActionMoved
from ledger.events.market import ClosesRecorded
from ledger.events.rows import ADDITIVE, Fields, differing, rows_of
from ledger.records import Entry, Source
from ledger.streams import Fact
from ledger.values import Date
from projections.corrections import file_facts
from projections.corrections.file_facts import FileFacts
from projections.draft import Draft

_Group = tuple[str, Date]
"""A kind of file and a date: the events among which one fact can supersede another."""


class RecordedRow(NamedTuple):
    version: int
    fields: Fields


class Change(NamedTuple):
    """What one event of a file comes to."""

    event: Event
    supersedes: tuple[int, ...] = ()
    moved_from: tuple[Date, ...] = ()
    new_part: Event | None = None
    """Where it corrects some rows, the other rows."""


class Revisions:
    """Adds the new and corrected facts of files to a draft."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._events: defaultdict[_Group, list[Fact[Any]]] = defaultdict(list)
        self._names: dict[_Group, set[str]] = {}
        self._by_id: defaultdict[str, list[Fact[Action]]] = defaultdict(list)
        self._seen: set[int] = set()
        self.corrections: list[str] = []
        self.counts: Counter[tuple[str, str]] = Counter()
        """Rows by kind, and by whether they are `new`, `corrected` or `unchanged`."""

    def add(self, reading: FileFacts) -> None:
        """Compares one file with the facts, and adds to the draft what is new or corrected."""
        draft, kind = self._draft, reading.kind
        if not reading.events:
            return
        self._load(kind, reading.events)
        corrections: list[str] = []
        counts: Counter[tuple[str, str]] = Counter()
        # Recorded by date, a day's events lie together in the database and are read together.
        changes = [
            change
            for position, event in sorted(enumerate(reading.events), key=lambda numbered: numbered[1].date)
            if (change := self._compare(reading, position, event, corrections, counts))
        ]
        if corrections and not draft.reason and self._was_imported(reading.source):
            draft.outcome.notes.append(
                f"{reading.source.name} was imported before, and some of its facts were corrected or voided since. "
                "To bring them back, give " + Option("reason") + "."
            )
            return
        self.corrections += corrections
        self.counts += counts
        for event, supersedes, moved_from, new_part in changes:
            if new := new_part if supersedes or moved_from else event:
                draft.separable.append(Entry(new, reading.source))
            draft.add(event, reading.source, supersedes)
            version = draft.facts.version
            self._remember(Fact(version, event))
            if isinstance(event, Action) and event.id:
                for day in moved_from:
                    draft.add(ActionMoved(date=day, id=event.id, to=event.date, by=version), reading.source)

    def _load(self, kind: str, events: list[Event]) -> None:
        """Reads, in one go, every recorded event that these could supersede."""
        facts = self._draft.facts
        types = {type(event) for event in events}
        if any(issubclass(each, Action) for each in types):
            types |= set(ACTION_TYPES.values())
        dates = [event.date for event in events]
        topics = sorted(each.topic for each in types)
        for fact in facts.stream.select(topics, min(dates), max(dates), facts.recorded_version):
            self._remember(fact)
        if ids := {event.id for event in events if isinstance(event, Action) and event.id}:
            # An identifier can have had any ex-date.
            needle = b'"id":' + (to_json(min(ids)) if len(ids) == 1 else b"")
            for record in facts.stream.containing(needle, facts.recorded_version, topics):
                self._remember(Fact(record.version, record.event))

    def _remember(self, fact: Fact[Any]) -> None:
        if fact.version not in self._seen:
            self._seen.add(fact.version)
            group = _group(fact.event)
            self._events[group].append(fact)
            if group in self._names:
                self._names[group].update(fact.event.mentions())
            if isinstance(fact.event, Action) and fact.event.id:
                self._by_id[fact.event.id].append(fact)

    def _compare(
        self, reading: FileFacts, position: int, event: Event, corrections: list[str], counts: Counter[tuple[str, str]]
    ) -> Change | None:
        kind = "actions" if isinstance(event, Action) else reading.kind
        earlier = self._same_subject(event)
        if not earlier or (isinstance(event, ClosesRecorded) and self._is_apart(event)):
            counts[kind, "new"] += _size(event)
            return Change(event)
        in_force = self._draft.facts.standing.in_force(earlier)
        if (
            in_force
            and in_force[-1].event == event
            and not self._draft.facts.standing.voided_names(in_force[-1].version)
        ):
            counts[kind, "unchanged"] += _size(event)
            return None
        line = reading.lines.get(position)
        place = f"{reading.source.name}, line {line}" if line else reading.source.name
        standing, withdrawn, rows = self._standing(in_force), self._withdrawn(earlier), rows_of(event)
        kept, fresh, supersedes = set(), set(), set()
        for key, new in rows.items():
            old = standing.get(key)
            changed = differing(old.fields, new, isinstance(event, ADDITIVE)) if old else []
            if old and changed:
                is_drafted = old.version > self._draft.facts.recorded_version
                other = "but another file of this import has" if is_drafted else "recorded as"
                what = "; ".join(
                    f"{name} {file_facts.text(new.get(name))}, {other} {file_facts.text(old.fields.get(name))}"
                    for name in changed[:4]
                )
                if is_drafted:
                    raise refusal([f"{place}: {file_facts.label(event, key)} has {what}. Keep one of them."])
                corrections.append(f"{place}: {file_facts.label(event, key)} has {what} (version {old.version}).")
                supersedes.add(old.version)
            elif old and new.keys() <= old.fields.keys():
                counts[kind, "unchanged"] += 1
                continue
            elif not old and (voided := [v for v, was in withdrawn.get(key, ()) if not differing(was, new, True)]):
                corrections.append(f"{place}: {file_facts.label(event, key)} was voided (version {voided[-1]}).")
                supersedes.add(voided[-1])
                changed = ["voided"]
            counts[kind, "corrected" if changed else "new"] += 1
            kept.add(key)
            if not changed:
                fresh.add(key)
        if not kept:
            return None
        moved_from = sorted({fact.event.date for fact in in_force} - {event.date})
        whole = event if len(kept) == len(rows) else file_facts.only(event, kept)
        new_part = file_facts.only(event, fresh) if supersedes and fresh else None
        return Change(whole, (*sorted(supersedes),), (*moved_from,), new_part)

    def _same_subject(self, event: Event) -> list[Fact[Any]]:
        """The recorded events that this one could supersede."""
        if not isinstance(event, Action):
            return self._events.get(_group(event), [])
        if event.id:
            return self._by_id.get(event.id, [])
        return [fact for fact in self._events.get(_group(event), ()) if fact.event.key() == event.key()]

    def _is_apart(self, event: ClosesRecorded) -> bool:
        """Whether a day's closes are of other names than those recorded, as with one file for each instrument."""
        group = _group(event)
        if len(earlier := self._events[group]) == 1:
            return earlier[0].event.instruments != event.instruments and set(event.mentions()).isdisjoint(
                earlier[0].event.mentions()
            )
        if group not in self._names:
            self._names[group] = {name for fact in earlier for name in fact.event.mentions()}
        return self._names[group].isdisjoint(event.mentions())

    def _standing(self, in_force: Iterable[Fact[Any]]) -> dict[Hashable, RecordedRow]:
        rows: dict[Hashable, RecordedRow] = {}
        for version, event in in_force:
            voided = self._draft.facts.standing.voided_names(version)
            for key, new in rows_of(event).items():
                if key not in voided:
                    adds = key in rows and isinstance(event, ADDITIVE)
                    rows[key] = RecordedRow(version, rows[key].fields | new if adds else new)
        return rows

    def _withdrawn(self, earlier: Iterable[Fact[Any]]) -> dict[Hashable, list[RecordedRow]]:
        standing, rows = self._draft.facts.standing, defaultdict(list)
        for version, event in earlier:
            whole, names = standing.is_voided(version), standing.voided_names(version)
            for key, was in rows_of(event).items() if whole or names else ():
                if whole or key in names:
                    rows[key].append(RecordedRow(version, was))
        return rows

    def _was_imported(self, source: Source) -> bool:
        facts = self._draft.facts
        records = facts.stream.containing(source.sha256.encode(), facts.recorded_version)
        stamps = (record.stamp.source for record in records)
        return any(each and (each.sha256, each.reading) == (source.sha256, source.reading) for each in stamps)


def _group(event: Event) -> _Group:
    return "actions" if isinstance(event, Action) else event.topic, event.date


def _size(event: Event) -> int:
    if isinstance(event, ClosesRecorded):
        return event.count()
    return 1 if isinstance(event, Action | CompositionSet) else len(rows_of(event))
