"""One proposal, for whoever must decide on it: each value beside the one it replaces, and the levels that it moves."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ledger.actors import Actor
from ledger.advice import Call
from ledger.errors import Refused
from ledger.events import Event
from ledger.events.actors import ActorChange
from ledger.events.compositions import CompositionSet
from ledger.events.corrections import ChangeApproved, ChangeProposed, ChangeRejected, FactsVoided
from ledger.events.editions import Edition
from ledger.events.statements import NoticeIssued
from ledger.index import actors_of
from ledger.records import Record
from ledger.values import Date
from projections.corrections.comparison import Comparison, against_version, basis_points
from projections.corrections.descriptions import INCIDENTAL
from projections.facts.known import Facts
from projections.state_cache import state_cache_of
from projections.table import Cell, Table, dated
from projections.views.history import in_words, values_in_force
from projections.views.log import KINDS

VALUE_COLUMNS = ("date", "kind", "subject", "old_value", "new_value", "version")
LEVEL_COLUMNS = ("date", "variant", "published_level", "before", "after", "difference_bp")

_FATES: dict[type[Event], str] = {ChangeApproved: "approved", ChangeRejected: "rejected", FactsVoided: "withdrawn"}
_KIND_OF = {event: kind for kind, events in KINDS.items() for event in events}


@dataclass
class Proposal:
    """The proposal at `version`. One that was decided is shown against the facts just before the decision."""

    facts: Facts
    version: int

    def __post_init__(self) -> None:
        event = self.facts.stream.record(self.version).event
        if self.version > self.facts.version or not isinstance(event, ChangeProposed):
            code = self.facts.base.code
            raise Refused(f"Version {self.version} is no proposal. " + Call("proposals", code) + " lists what waits.")
        self.event = event

    @cached_property
    def records(self) -> list[Record]:
        return list(self.facts.stream.records(self.version + 1, self.event.last))

    @cached_property
    def decision(self) -> Record | None:
        """The event that approved, rejected or withdrew it."""
        standing, version = self.facts.standing, self.version
        voids = standing.in_force(self.facts.recorded(FactsVoided))
        withdrawals = (v for v, void in voids if void.first <= version <= void.last and not void.instrument)
        found = standing.approvals.get(version) or standing.rejections.get(version) or next(withdrawals, None)
        return self.facts.stream.record(found) if found else None

    @property
    def status(self) -> str:
        if self.decision is None:
            return "waiting"
        return _FATES[type(self.decision.event)]

    @cached_property
    def before(self) -> Facts:
        return Facts(self.facts.stream, self.decision.stamp.command - 1) if self.decision else self.facts

    @cached_property
    def after(self) -> Facts:
        return self.before.with_events([ChangeApproved(date=self.event.date, proposal=self.version)])

    def values(self) -> Table:
        rows: dict[tuple[Cell, ...], int] = {}
        for record in self.records:
            for row in self._changes(record.event):
                rows.setdefault(row, record.version)
        return self._table(VALUE_COLUMNS, [(*row, version) for row, version in rows.items()], "values", [])

    def levels(self) -> Table:
        """A restatement moves the stated levels. Anything else moves those that the facts give for published days."""
        notice = next((each.event for each in self.records if isinstance(each.event, NoticeIssued)), None)
        if notice:
            comparison, moves = None, [(each.date, each.variant, each.old, each.new) for each in notice.restated]
        else:
            comparison = published_days_compared(self.before, self.after)
            moves = [each[:4] for each in comparison.differences]
        stated = dict(self.before.statements.between(moves[0][0], moves[-1][0])) if moves else {}
        rows: list[Sequence[Cell]] = [
            (day, name, stated[day].event.levels.get(name) if day in stated else None, old, new, basis_points(old, new))
            for day, name, old, new in moves
        ]
        table = self._table(LEVEL_COLUMNS, rows, "published levels", [] if rows else ["It moves no published level."])
        table.warnings = [comparison.error.message] if comparison and comparison.error else []
        return table

    def _changes(self, event: Event) -> Iterator[tuple[Cell, ...]]:
        """An event that changes nothing of a known kind is still listed, so that nothing is approved unseen."""
        if isinstance(event, INCIDENTAL):
            return
        if isinstance(event, ActorChange):
            actors = actors_of(self.facts.stream, self.before.version)
            sides = (each.active.get(event.name) for each in (actors, actors.after(event)))
            yield None, "actors", event.name, *(_rights(each) if each else None for each in sides)
            return
        touched = [event]
        if isinstance(event, FactsVoided):
            touched = [each.event for each in self.facts.stream.records(event.first, event.last)]
        is_shown = False
        for kind, day in dict.fromkeys((_kind_of(each), each.date) for each in touched):
            for row in self._differences(kind, day) if kind else ():
                is_shown = True
                yield row
        if not is_shown:
            yield dated(event.date), event.topic.replace("_", " "), None, None, event.summary()

    def _differences(self, kind: str, day: Date) -> list[tuple[Cell, ...]]:
        if (kind, day) not in self._compared:
            old, new = (_in_force(facts, kind, day) for facts in (self.before, self.after))
            self._compared[kind, day] = [
                (dated(day), kind, subject, _only(was, now), _only(now, was))
                for subject in {**old, **new}
                if (was := old.get(subject, [])) != (now := new.get(subject, []))
            ]
        return self._compared[kind, day]

    @cached_property
    def _compared(self) -> dict[tuple[str, Date], list[tuple[Cell, ...]]]:
        return {}

    def _table(self, columns: Sequence[str], rows: list[Sequence[Cell]], what: str, notes: list[str]) -> Table:
        title = f"{self.facts.base.code}: the {what} that the proposal at version {self.version} changes"
        return Table(columns, rows, title, notes, self.facts.version)


def published_days_compared(before: Facts, after: Facts) -> Comparison:
    """How the events between two versions move the levels of the days that were published at the first."""
    if (published := before.published_through()) is None:
        return Comparison(after)
    return against_version(after, before.version, last=published, state_cache=state_cache_of(after))


def _rights(actor: Actor) -> str:
    return f"{' and '.join(actor.roles)}, with {' and '.join(each.summary() for each in actor.credentials.values())}"


def _kind_of(event: Event) -> str | None:
    return "rulebook" if isinstance(event, Edition) else _KIND_OF.get(type(event))


def _in_force(facts: Facts, kind: str, day: Date) -> dict[Cell, list[str]]:
    """By subject, the values of a kind that are in force on a day."""
    if kind == "rulebook":
        return {key: [value] for key, value in _keys(facts.rulebook(day).model_dump(mode="json"))}
    if kind == _KIND_OF[CompositionSet]:
        if not (found := facts.compositions.on(day)):
            return {}
        terms = found.event.model_dump(exclude={"date", "targets"}, exclude_none=True)
        targets = {name: each.model_dump(exclude_defaults=True) for name, each in found.event.targets.items()}
        return {name: [in_words(fields)] for name, fields in {**targets, "the whole basket": terms}.items()}
    values: dict[Cell, list[str]] = {}
    for subject, text in values_in_force(facts, kind, day):
        values.setdefault(subject, []).append(text)
    return values


def _keys(table: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, list) and any(isinstance(each, dict) for each in value):
            value = {str(place): each for place, each in enumerate(value, 1)}
        if isinstance(value, dict):
            yield from _keys(value, "" if key == "rules" else f"{path}{key}.")
        elif value is not None:
            yield f"{path}{key}", ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def _only(these: list[str], others: list[str]) -> str | None:
    """The values that only one side has. Where the other side only adds to them, it is all of them."""
    return "; ".join([each for each in these if each not in others] or these) or None
