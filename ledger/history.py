"""What the aggregate looks up in its own events, because it would be too much to keep in its state."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Any

from ledger.events import Event
from ledger.events.actions import ACTION_TYPES, Action
from ledger.events.compositions import CompositionSet, EligibilityDecided
from ledger.events.decisions import WeightsDecided
from ledger.events.editions import Edition, IndexCreated, IndexTerminated, RulebookAmended
from ledger.events.market import ClosesRecorded
from ledger.events.reference import CalendarRecorded
from ledger.events.rows import ADDITIVE, Fields, differing, rows_of
from ledger.events.statements import LevelsPublished, LevelsRestated, LevelsWithdrawn
from ledger.rulebook.schema import CorrectionPolicy, Rulebook
from ledger.standing import STANDING_TYPES, Standing
from ledger.streams import E, Fact, Stream
from ledger.values import Date


class History:
    """A stream through `version`, followed by the events of one `command`. It reads events, and never a cache."""

    def __init__(self, stream: Stream, version: int, command: Sequence[Event] = ()) -> None:
        self._stream, self._version = stream, version
        self._command = [Fact(number, event) for number, event in enumerate(command, version + 1)]

    def policies(self, today: Date) -> list[CorrectionPolicy]:
        """The policy of the edition in force, and that of each later one. A voided or waiting one does not count."""
        editions: list[Fact[Edition]] = self._in_force(IndexCreated, RulebookAmended)
        by_date = {Date.min if isinstance(event, IndexCreated) else event.date: event for _, event in editions}
        since = max((day for day in by_date if day <= today), default=Date.min)
        books = (event.rulebook for day, event in by_date.items() if day >= since)
        return [CorrectionPolicy.model_validate(book.get("corrections", {})) for book in books]

    def dependencies(self) -> set[str]:
        """The codes, in capitals, of the indices that an edition in force takes facts from."""
        editions: list[Fact[Edition]] = self._in_force(IndexCreated, RulebookAmended)
        return {code.upper() for _, each in editions for code in Rulebook.model_validate(each.rulebook).depends_on()}

    def actor_of(self, version: int) -> str:
        return self._stream.record(version).stamp.actor

    @cached_property
    def terminated_on(self) -> Date | None:
        """The date of the termination that took effect last. A voided or waiting one does not count."""
        return next((event.date for _, event in reversed(self._in_force(IndexTerminated))), None)

    def last_level_after(self, day: Date) -> Date | None:
        """The last later day whose level is published or restated, and not withdrawn."""
        statements = self._in_force(LevelsPublished, LevelsRestated, LevelsWithdrawn, first=day)
        levels = {event.date: event.levels for _, event in statements}
        return max((each for each in levels if each > day and levels[each]), default=None)

    def replaces_a_fact(self) -> bool:
        """Whether the command changes a fact in force or brings back a voided one, whatever its entries declare."""
        by_kind: defaultdict[type[Event], list[Fact[Event]]] = defaultdict(list)
        for fact in self._command:
            by_kind[Action if isinstance(fact.event, Action) else type(fact.event)].append(fact)
        if self._overlaps_a_calendar(by_kind.pop(CalendarRecorded, [])):
            return True
        # The rules may well decide again on a composition that was voided.
        decided = {fact.version + 1 for fact in by_kind.get(WeightsDecided, ())}
        for kind, facts in by_kind.items():
            if kind is not ClosesRecorded and not any(_rows(event) for _, event in facts):
                continue
            new, topics = (
                _by_date(facts),
                [each.topic for each in (ACTION_TYPES.values() if kind is Action else [kind])],
            )
            old = _by_date(self._stream.select(topics, min(new), max(new), self._version))
            if any(self._replaces(old[day], new[day], decided) for day in old.keys() & new.keys()):
                return True
        return False

    def _replaces(self, old: list[Fact[Event]], new: list[Fact[Event]], decided: Collection[int]) -> bool:
        """Compares the recorded and the new events of one kind and date, row by row."""
        additive, standing = isinstance(new[0].event, ADDITIVE), self._standing
        if additive:  # Decoding closes is slow, and files of different instruments have no row in common.
            names = {name for _, event in new for name in event.mentions()}
            if not (old := [fact for fact in old if not names.isdisjoint(fact.event.mentions())]):
                return False
        voided: defaultdict[object, list[Fields]] = defaultdict(list)
        for version, event in old:
            is_whole, names = standing.is_voided(version), standing.voided_names(version)
            for key, row in _rows(event).items() if is_whole or names else ():
                if is_whole or key in names:
                    voided[key].append(row)
        rows: dict[object, Fields] = {}
        for version, event in (*standing.in_force(old), *new):
            for key, row in _rows(event).items():
                if version > self._version:
                    if key in rows and differing(rows[key], row, additive):
                        return True
                    returns = key not in rows and any(not differing(was, row, True) for was in voided.get(key, ()))
                    if returns and version not in decided:
                        return True
                if key not in standing.voided_names(version):
                    rows[key] = rows.get(key, {}) | row if additive else row
        return False

    def _overlaps_a_calendar(self, added: list[Fact[Any]]) -> bool:
        return any(
            old.exchange == new.exchange and old.date <= new.through and new.date <= old.through
            for version, old in (self._in_force(CalendarRecorded) if added else ())
            for number, new in added
            if version < number
        )

    @cached_property
    def _standing(self) -> Standing:
        return Standing(self._events(STANDING_TYPES, Date.min))

    def _in_force(self, *types: type[E], first: Date = Date.min) -> list[Fact[E]]:
        facts = self._events(types, first)
        return self._standing.in_force(facts) if facts else []

    def _events(self, types: tuple[type[Event], ...], first: Date) -> list[Fact[Any]]:
        recorded = self._stream.select([kind.topic for kind in types], first, Date.max, self._version)
        return [*recorded, *(fact for fact in self._command if type(fact.event) in types and fact.event.date >= first)]


def _by_date(facts: Iterable[Fact[Event]]) -> dict[Date, list[Fact[Event]]]:
    found = defaultdict(list)
    for fact in facts:
        found[fact.event.date].append(fact)
    return found


def _rows(event: Event) -> dict[Any, Fields]:
    """The rows that a file can give, and also what only a decision can say."""
    match event:
        case CompositionSet():
            return {key: row | {"method": event.method} for key, row in rows_of(event).items()}
        case EligibilityDecided():
            return {event.instrument: {"eligible": event.eligible}}
    return rows_of(event)
