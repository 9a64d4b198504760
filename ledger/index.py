"""The Index aggregate: the one home of the rules about what may be recorded.

Its state is the head of one stream and a few figures. What else a rule needs, it looks up in the events through
`History`. It contains no market data: shares, divisors and levels are derived by the projections.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby
from typing import Any, NamedTuple, Self
from uuid import UUID

from pydantic import Field, PrivateAttr

from ledger.advice import Call, Option
from ledger.errors import refusal
from ledger.events import EVENT_TYPES, Event
from ledger.events.compositions import MembershipChanged
from ledger.events.corrections import ChangeApproved, ChangeProposed, FactsVoided
from ledger.events.editions import IndexCreated, IndexTerminated, RulebookAmended
from ledger.events.statements import LevelsPublished, LevelsRestated
from ledger.events.waivers import FindingWaived
from ledger.history import History
from ledger.records import NO_HASH, Command, Entry, Record, seal, stream_id
from ledger.rulebook.schema import FIXED_KEYS, Rulebook
from ledger.streams import Stream
from ledger.values import Date, Value

_SHAPING = (IndexCreated, LevelsPublished, ChangeProposed, ChangeApproved, FactsVoided)
"""The events that change the aggregate's state. Loading it decodes no others."""


class Breach(NamedTuple):
    """A rule that the event at `version` breaks, in whole sentences."""

    version: int
    problem: str


class Index(Value):
    """The fields are those of the stored snapshot, which earlier releases read too."""

    code: str
    version: int = 0
    hash: str = NO_HASH
    recorded_at: datetime = datetime(1970, 1, 1, tzinfo=UTC)
    identity: dict[str, Any] = Field(default_factory=dict)
    """The rulebook keys that no amendment may change."""
    published_through: Date | None = None
    proposals: dict[int, str] = Field(default_factory=dict)
    """The proposer of each change that waits for approval, by the version of its proposal."""

    _pending: Sequence[Record] = PrivateAttr(default=())

    @property
    def id(self) -> UUID:
        return stream_id(self.code)

    # Recording and loading

    def record(self, stream: Stream, entries: Sequence[Entry], actor: str, reason: str | None, now: datetime) -> Self:
        """Refuses a command that breaks a rule. Otherwise it gives the index after it, ready to be saved.

        Each command is later than the one before, even if the clock stepped back, so that a moment
        names exactly one version.
        """
        after, records, previous = self.check(stream, entries, actor, reason), [], self.hash
        moment = max(now, self.recorded_at + timedelta(microseconds=1))
        command, identifier = self._command(entries, actor, reason, moment), self.id
        for version, entry in enumerate(entries, command.first):
            record, previous = seal(identifier, version, entry, command, previous)
            records.append(record)
        after = after.at(records[-1])
        after._pending = records
        return after

    def check(self, stream: Stream, entries: Sequence[Entry], actor: str, reason: str | None) -> Self:
        """Refuses a command that breaks a rule, and seals nothing. A dry run calls this."""
        after, breaches = self._examine(stream, entries, self._command(entries, actor, reason, self.recorded_at))
        if breaches:
            raise refusal(list(dict.fromkeys(breach.problem for breach in breaches)))
        return after

    def collect_events(self) -> Sequence[Record]:
        """Hands the unsaved events to the application, as eventsourcing expects of an aggregate."""
        pending, self._pending = self._pending, ()
        return pending

    def replayed(self, records: Iterable[Record]) -> Self:
        """The index after further stored events."""
        index, last = self, None
        for last in records:
            if issubclass(EVENT_TYPES.get(last.topic, Event), _SHAPING):
                index = index._after(last.event, last.version, last.stamp.actor)
        return index.at(last) if last else index

    def at(self, head: Record) -> Self:
        stamp = head.stamp
        return self.model_copy(update={"version": head.version, "hash": stamp.hash, "recorded_at": stamp.recorded_at})

    @classmethod
    def breaches_in(cls, stream: Stream) -> Iterator[Breach]:
        """Applies the rules again to every recorded command, from the events alone."""
        index = cls(code=stream.code)
        for _, group in groupby(stream.records(), lambda record: record.stamp.command):
            records = list(group)
            entries, stamp = [Entry(r.event, r.stamp.source, r.stamp.supersedes) for r in records], records[0].stamp
            command = index._command(entries, stamp.actor, stamp.reason, stamp.recorded_at)
            index, breaches = index._examine(stream, entries, command)
            index = index.at(records[-1])
            yield from breaches

    # The rules

    def needs_approval(self, stream: Stream, entries: Sequence[Entry], reason: str | None) -> bool:
        """Whether these events may be recorded only behind a proposal, which a second actor must approve."""
        if not (self.version and entries and History(stream, self.version).asks_for_approval()):
            return False
        events = [entry.event for entry in entries]
        # A run changes members by the rules, and gives a reason only with a waiver. A person always gives one.
        is_judgement = bool(reason) and not any(isinstance(each, LevelsPublished | FindingWaived) for each in events)
        return (
            any(entry.supersedes for entry in entries)
            or any(event.needs_reason and not self._is_exempt(event) for event in events)
            or (is_judgement and any(isinstance(event, MembershipChanged) for event in events))
            or History(stream, self.version, events).replaces_a_fact()
        )

    def _is_exempt(self, event: Event) -> bool:
        """A waiver, and the withdrawal of a proposal that never took effect, need a reason but no approval."""
        if isinstance(event, FactsVoided):
            return event.first == event.last and event.first in self.proposals and event.instrument is None
        return isinstance(event, FindingWaived)

    def _examine(self, stream: Stream, entries: Sequence[Entry], command: Command) -> tuple[Self, list[Breach]]:
        """The state after a command, and every rule that the command breaks."""
        breaches = [Breach(command.first, problem) for problem in self._command_problems(stream, entries, command)]
        after, history = self, History(stream, self.version, [entry.event for entry in entries])
        for version, (event, _, _) in enumerate(entries, command.first):
            breaches += [Breach(version, each) for each in after._event_problems(event, version, command, history)]
            after = after._after(event, version, command.actor)
        return after, breaches

    def _command_problems(self, stream: Stream, entries: Sequence[Entry], command: Command) -> Iterator[str]:
        if not command.actor.strip():
            yield "The actor is empty. Give " + Option("actor", "NAME") + "."
        if command.reason is None and any(entry.event.needs_reason or entry.supersedes for entry in entries):
            yield "This changes the record, so it needs a reason. Give " + Option("reason") + "."
        if entries and isinstance(entries[0].event, ChangeProposed):
            if any(isinstance(entry.event, LevelsPublished | ChangeApproved) for entry in entries):
                yield "A publication or an approval takes effect at once, so it cannot be part of a proposal."
        elif self.needs_approval(stream, entries, command.reason):
            yield f"The rulebook of {self.code} asks for approval, so this change must be proposed to a second actor."

    def _event_problems(self, event: Event, version: int, command: Command, history: History) -> Iterator[str]:
        code, published = self.code, self.published_through or Date.min
        if isinstance(event, IndexCreated) != (version == 1):
            yield f"{code} is created once, by its first event."
            return
        match event:
            case RulebookAmended():
                for key in (key for key, value in _identity(event.rulebook).items() if value != self.identity[key]):
                    yield f"An amendment cannot change {key}. Create another index for that."
            case LevelsPublished() if event.date <= published:
                yield f"{code} is published through {published}. Use " + Call("restate") + " to change a level."
            case LevelsRestated() if event.date > published:
                yield (
                    f"The level of {event.date} was never published, so it cannot be restated. Use " + Call("run") + "."
                )
            case LevelsPublished() | LevelsRestated() if event.date > (history.terminated_on or Date.max):
                yield f"{code} was terminated on {history.terminated_on}, so it has no level after that day."
            case IndexTerminated():
                base_date = Date.fromisoformat(self.identity["base_date"])
                if event.date < (day := history.last_level_after(event.date) or base_date):
                    yield f"{code} has a level for {day}. Terminate it on that day or later."
            case FactsVoided() if not 1 < event.first <= event.last < version:
                yield f"Versions {event.first} to {event.last} cannot be voided. " + Call("log") + " lists the events."
            case ChangeProposed() if (version, event.last) != (command.first, command.last):
                yield "A proposal must be the first event of its command, and cover exactly the rest of it."
            case ChangeApproved() if event.proposal not in self.proposals:
                yield f"No proposal at version {event.proposal} waits for approval."
            case ChangeApproved() if _is_same_actor(self.proposals[event.proposal], command.actor):
                yield f'"{command.actor}" proposed this change. Another actor must approve it.'
        for problem in event.problems():
            yield f"{event.topic} of {event.date}: " + problem

    # The state

    def _command(self, entries: Sequence[Entry], actor: str, reason: str | None, moment: datetime) -> Command:
        return Command(self.version + 1, self.version + len(entries), actor, (reason or "").strip() or None, moment)

    def _after(self, event: Event, version: int, actor: str) -> Self:
        change: dict[str, Any]
        if isinstance(event, IndexCreated):
            change = {"code": event.rulebook["code"], "identity": _identity(event.rulebook)}
        elif isinstance(event, LevelsPublished):
            change = {"published_through": event.date}
        elif isinstance(event, ChangeProposed):
            change = {"proposals": self.proposals | {version: actor}}
        elif isinstance(event, ChangeApproved):
            change = {"proposals": {v: who for v, who in self.proposals.items() if v != event.proposal}}
        elif isinstance(event, FactsVoided) and not event.instrument:
            change = {"proposals": {v: who for v, who in self.proposals.items() if not event.first <= v <= event.last}}
        else:
            return self
        return self.model_copy(update=change)


def _identity(stored: dict[str, Any]) -> dict[str, Any]:
    rulebook = Rulebook.model_validate(stored)
    identity = rulebook.model_dump(mode="json", include=set(FIXED_KEYS))
    # 1000 and 1000.0 are one base level.
    bases = {key: getattr(rulebook, key) for key in ("base_level", "base_divisor")}
    return identity | {key: value and str(value.normalize()) for key, value in bases.items()}


def _is_same_actor(one: str, other: str) -> bool:
    return one.strip().casefold() == other.strip().casefold()
