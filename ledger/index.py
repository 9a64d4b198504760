"""The Index aggregate: the head of one stream, and the invariants that no command may break.

It holds no market data. Shares, divisors and levels are derived by the projections.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, Self
from uuid import UUID

from pydantic import Field

from ledger.errors import Refused, refusal
from ledger.events import EVENT_TYPES, Event
from ledger.events.corrections import ChangeApproved, ChangeProposed, FactsVoided
from ledger.events.editions import IndexCreated, RulebookAmended
from ledger.events.statements import LevelsPublished, LevelsRestated
from ledger.records import NO_HASH, Command, Entry, Record, seal, stream_id
from ledger.rulebook.schema import FIXED_KEYS, Rulebook
from ledger.values import Date, Value

_SHAPING = (IndexCreated, LevelsPublished, ChangeProposed, ChangeApproved, FactsVoided)


class Index(Value):
    code: str
    version: int = 0
    hash: str = NO_HASH
    recorded_at: datetime = datetime(1970, 1, 1, tzinfo=UTC)
    identity: dict[str, Any] = Field(default_factory=dict)
    """The rulebook keys that no amendment may change."""
    published_through: Date | None = None
    proposals: dict[int, str] = Field(default_factory=dict)
    """The proposer of each change that waits for approval, by the version of its proposal."""

    @property
    def id(self) -> UUID:
        return stream_id(self.code)

    def record(
        self, entries: Sequence[Entry], actor: str, reason: str | None, now: datetime
    ) -> tuple[Self, Iterator[Record]]:
        """Checks one command whole. Gives the index after it, short of its hash, and its sealed records.

        Each command is later than the one before, even if the clock stepped back, so that a moment
        names exactly one version.
        """
        if not actor.strip():
            raise Refused("The actor is empty. Give --actor NAME. Nothing was recorded.")
        reason = (reason or "").strip() or None
        after = self
        problems: list[str] = []
        for version, (event, _, supersedes) in enumerate(entries, self.version + 1):
            if reason is None and (event.needs_reason or supersedes):
                raise Refused("This changes the record, so it needs a reason. Give --reason. Nothing was recorded.")
            problems += after._objections(event, version, actor)
            after = after._after(event, version, actor)
        if problems:
            raise refusal(problems)
        moment = max(now, self.recorded_at + timedelta(microseconds=1))
        command = Command(self.version + 1, self.version + len(entries), actor, reason, moment)
        return after, self._sealed(entries, command)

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

    def _sealed(self, entries: Sequence[Entry], command: Command) -> Iterator[Record]:
        stream, previous = self.id, self.hash
        for version, entry in enumerate(entries, command.first):
            record, previous = seal(stream, version, entry, command, previous)
            yield record

    def _objections(self, event: Event, version: int, actor: str) -> list[str]:
        if isinstance(event, IndexCreated) != (version == 1):
            return [f"{self.code} is created once, by its first event."]
        if isinstance(event, RulebookAmended):
            changed = [key for key, value in _identity(event.rulebook).items() if value != self.identity[key]]
            return [f"An amendment cannot change {key}. Create another index for that." for key in changed]
        if isinstance(event, LevelsPublished) and event.date <= (self.published_through or Date.min):
            return [f"{self.code} is published through {self.published_through}. Use `restate` to change a level."]
        if isinstance(event, LevelsRestated) and event.date > (self.published_through or Date.min):
            return [f"The level of {event.date} was never published, so it cannot be restated. Use `run`."]
        if isinstance(event, FactsVoided) and not 1 < event.first <= event.last < version:
            return [f"Versions {event.first} to {event.last} cannot be voided. `log` lists the events."]
        if isinstance(event, ChangeApproved):
            proposer = self.proposals.get(event.proposal)
            if proposer is None:
                return [f"No proposal at version {event.proposal} waits for approval."]
            if proposer.strip().casefold() == actor.strip().casefold():
                return [f'"{actor}" proposed this change. Another actor must approve it.']
        return [f"{event.topic} of {event.date}: {problem}" for problem in event.problems()]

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
