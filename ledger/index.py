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

from ledger.actors import Actors, roles_for
from ledger.advice import Call, Option
from ledger.errors import refusal
from ledger.events import EVENT_TYPES, Event
from ledger.events.actors import ActorAdded, ActorChange, ActorRevoked, Role
from ledger.events.compositions import MembershipChanged
from ledger.events.corrections import ChangeApproved, ChangeProposed, ChangeRejected, FactsVoided, PublishedDaysMoved
from ledger.events.editions import Edition, IndexCreated, IndexTerminated, RulebookAmended
from ledger.events.reference import CalendarRecorded
from ledger.events.statements import LevelsPublished, LevelsRestated
from ledger.events.waivers import FindingWaived
from ledger.history import History
from ledger.names import look_alike
from ledger.records import FORMAT_VERSION, NO_HASH, Command, Entry, Record, Signer, anchor_of, seal, stream_id
from ledger.rulebook.schema import FIXED_KEYS, Rulebook
from ledger.signatures import SignedCommand, is_signed_by
from ledger.streams import Stream
from ledger.values import Date, Value

_SHAPING = (IndexCreated, LevelsPublished, ChangeProposed, ChangeApproved, ChangeRejected, FactsVoided, ActorChange)
"""The events that change the aggregate's state. Loading it decodes no others."""


class Breach(NamedTuple):
    """A rule that the event at `version` breaks, in whole sentences.

    One that `was_allowed` by the release that recorded it stays valid, and is only listed for review.
    """

    version: int
    problem: str
    was_allowed: bool = False


class Index(Value):
    """The fields are those of the stored snapshot."""

    code: str
    version: int = 0
    hash: str = NO_HASH
    recorded_at: datetime = datetime(1970, 1, 1, tzinfo=UTC)
    format: int = 1
    identity: dict[str, Any] = Field(default_factory=dict)
    """The rulebook keys that no amendment may change."""
    published_through: Date | None = None
    proposals: dict[int, str] = Field(default_factory=dict)
    """The proposer of each change that waits for approval, by the version of its proposal."""
    actors: Actors = Field(default_factory=Actors)
    actor_proposals: dict[int, ActorAdded | ActorRevoked] = Field(default_factory=dict)
    """The changes of actors among the proposals that wait."""

    _pending: Sequence[Record] = PrivateAttr(default=())

    @property
    def id(self) -> UUID:
        return stream_id(self.code)

    def anchor(self) -> str:
        """The digest of the snapshot, without the fields that the last event itself gives."""
        own = self.model_dump_json(exclude={"version", "hash", "recorded_at", "format"}, exclude_defaults=True)
        return anchor_of("snapshot", "", own.encode())

    # Recording and loading

    def record(
        self,
        stream: Stream,
        entries: Sequence[Entry],
        actor: str,
        reason: str | None,
        now: datetime,
        anchors: Sequence[str] = (),
        signer: Signer | None = None,
    ) -> Self:
        """Refuses a command that breaks a rule. Otherwise it gives the index after it, ready to be saved.

        Each command is later than the one before, even if the clock stepped back, so that a moment
        names exactly one version. `anchors` are the digests of the values that the caller will cache.
        """
        actors = self._signatories(entries)
        signer = signer if actors.owners else None
        if actors.owners and signer is None:
            raise refusal([self._unsigned()])
        after, records, previous = self.check(stream, entries, actor, reason, signer), [], self.hash
        moment = max(now, self.recorded_at + timedelta(microseconds=1))
        command, identifier = self._command(entries, actor, reason, moment), self.id
        for version, entry in enumerate(entries[:-1], command.first):
            record, previous = seal(identifier, version, entry, command, previous)
            records.append(record)
        vouched = [after.anchor(), *anchors]
        records.append(seal(identifier, command.last, entries[-1], command, previous, vouched, signer)[0])
        if problems := list(self._signature_problems(stream, entries, records)):
            raise refusal(problems)
        after = after.at(records[-1])
        after._pending = records
        return after

    def check(
        self, stream: Stream, entries: Sequence[Entry], actor: str, reason: str | None, signer: Signer | None = None
    ) -> Self:
        """Refuses a command that breaks a rule, and seals nothing. A dry run calls this, and needs no signer."""
        if signer and (problems := list(self._key_problems(entries, actor, signer.key))):
            raise refusal(problems)
        after, breaches = self._examine(stream, entries, self._command(entries, actor, reason, self.recorded_at))
        if breaches:
            raise refusal(list(dict.fromkeys(breach.problem for breach in breaches)))
        return after

    def check_events(self, stream: Stream, entries: Sequence[Entry]) -> None:
        """Refuses events that nobody could record, whoever signed or approved them."""
        command = self._command(entries, "", None, self.recorded_at)
        history = History(stream, self.version, [entry.event for entry in entries])
        numbered = enumerate(entries, command.first)
        if problems := [
            p for version, each in numbered for p in self._event_problems(each.event, version, command, history)
        ]:
            raise refusal(list(dict.fromkeys(problems)))

    def actor_with(self, signer: Signer | None, asserted: str) -> str:
        """The name to record: that of the key's owner once the index has actors, else the one that is asserted."""
        return self.actors.owners.get(signer.key, asserted) if signer and self.actors.owners else asserted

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
        place = {"version": head.version, "hash": stamp.hash, "recorded_at": stamp.recorded_at}
        return self.model_copy(update=place | {"format": max(self.format, stamp.format)})

    @classmethod
    def breaches_in(cls, stream: Stream) -> Iterator[Breach]:
        """Applies the rules again to every recorded command, from the events alone."""
        index = cls(code=stream.code)
        for _, group in groupby(stream.records(), lambda record: record.stamp.command):
            records = list(group)
            entries, stamp = [Entry(r.event, r.stamp.source, r.stamp.supersedes) for r in records], records[0].stamp
            command = index._command(entries, stamp.actor, stamp.reason, stamp.recorded_at)
            if not index.format <= stamp.format <= FORMAT_VERSION:
                yield Breach(command.first, f"It claims format {stamp.format} after format {index.format}.")
            yield from (Breach(command.first, each) for each in index._signature_problems(stream, entries, records))
            index, breaches = index._examine(stream, entries, command._replace(format=max(stamp.format, index.format)))
            index = index.at(records[-1])
            yield from breaches

    # The rules

    def needs_approval(self, stream: Stream, entries: Sequence[Entry], reason: str | None, actor: str = "") -> bool:
        """Whether these events may be recorded only behind a proposal, which a second actor must approve.

        The edition in force is that of the day of the last recording, so the events alone say which it was.
        """
        return self._needs_approval(stream, entries, reason, actor, self.recorded_at.date())

    def _needs_approval(
        self, stream: Stream, entries: Sequence[Entry], reason: str | None, actor: str, today: Date
    ) -> bool:
        events = [entry.event for entry in entries]
        if changes := [event for event in events if isinstance(event, ActorChange)]:
            return any(self.actors.needs_approval(change, actor) for change in changes)
        policies = History(stream, self.version).policies(today) if self.version and entries else []
        # An amendment, or the void of one, could otherwise lift the rule on waivers.
        if any(policy.approve_waivers for policy in policies) and any(
            isinstance(each.event, FindingWaived | RulebookAmended | FactsVoided)
            and not (self._withdrawn_by(each.event) or _is_approved_at_source(each))
            for each in entries
        ):
            return True
        if not any(policy.approval for policy in policies):
            return False
        if len(own := [each for each in entries if not _is_approved_at_source(each)]) < len(entries):
            if not any(each.event.moves_levels and not isinstance(each.event, CalendarRecorded) for each in own):
                own = [each for each in own if not isinstance(each.event, PublishedDaysMoved)]
            entries, events = own, [each.event for each in own]
        # A run changes members by the rules, and gives a reason only with a waiver. A person always gives one.
        is_judgement = bool(reason) and not any(isinstance(each, LevelsPublished | FindingWaived) for each in events)
        return (
            any(entry.supersedes for entry in entries)
            or any(isinstance(event, PublishedDaysMoved) for event in events)
            or any(event.needs_reason and not self._is_exempt(event) for event in events)
            or (is_judgement and any(isinstance(event, MembershipChanged) for event in events))
            or History(stream, self.version, events).replaces_a_fact()
        )

    def _is_exempt(self, event: Event) -> bool:
        """A waiver, and the end of a proposal that never took effect, need a reason but no approval."""
        return isinstance(event, FindingWaived | ChangeRejected) or bool(self._withdrawn_by(event))

    def _withdrawn_by(self, event: Event) -> int | None:
        """The waiting proposal that an event withdraws, if that is all it does."""
        if isinstance(event, FactsVoided) and event.first == event.last and event.instrument is None:
            return event.first if event.first in self.proposals else None
        return None

    def _examine(self, stream: Stream, entries: Sequence[Entry], command: Command) -> tuple[Self, list[Breach]]:
        """The state after a command, and every rule that the command breaks."""
        breaches = [Breach(command.first, problem) for problem in self._command_problems(entries, command)]
        after, history = self, History(stream, self.version, [entry.event for entry in entries])
        breaches += self._approval_breaches(stream, entries, command, history)
        for version, (event, _, _) in enumerate(entries, command.first):
            breaches += [Breach(version, each) for each in after._event_problems(event, version, command, history)]
            after = after._after(event, version, command.actor)
        return after, breaches

    def _command_problems(self, entries: Sequence[Entry], command: Command) -> Iterator[str]:
        events = [entry.event for entry in entries]
        if not command.actor.strip():
            yield "The actor is empty. Give " + Option("actor", "NAME") + "."
        if command.reason is None and any(entry.event.needs_reason or entry.supersedes for entry in entries):
            yield "This changes the record, so it needs a reason. Give " + Option("reason") + "."
        is_proposal = bool(events) and isinstance(events[0], ChangeProposed)
        if is_proposal and any(isinstance(each, LevelsPublished | ChangeApproved | ChangeRejected) for each in events):
            yield "A publication, an approval or a rejection takes effect at once, so it cannot be part of a proposal."
        if len(events) > 1 + is_proposal and any(isinstance(each, ActorChange) for each in events):
            yield "A change of actors must be a command of its own."

    def _approval_breaches(
        self, stream: Stream, entries: Sequence[Entry], command: Command, history: History
    ) -> Iterator[Breach]:
        """Format 1 asked only the last edition for its policy, and told names apart by all but letter case.

        A run of that release could also give a reason with nothing but a change of members.
        """
        is_old, actor = command.format == 1, command.actor
        is_proposal = bool(entries) and isinstance(entries[0].event, ChangeProposed)
        if not is_proposal and self.needs_approval(stream, entries, command.reason, actor):
            is_of_actors = isinstance(entries[0].event, ActorChange)
            why = f"{self.code} has an approver" if is_of_actors else f"The rulebook of {self.code} asks for approval"
            problem = f"{why}, so this change must be proposed to a second actor."
            was_allowed = is_old and not self._needs_approval(stream, entries, None, actor, Date.max)
            yield Breach(command.first, problem, was_allowed)
        claims = {entry.source for entry in entries if entry.source and entry.source.approved}
        known = History(stream, self.version).dependencies() if claims else set()
        for name in sorted({each.name for each in claims if each.version is None or each.name.upper() not in known}):
            yield Breach(command.first, f'It claims an approval in "{name}", but {self.code} follows no such index.')
        for version, (event, _, _) in enumerate(entries, command.first):
            if not (isinstance(event, ChangeApproved) and event.proposal in self.proposals):
                continue
            proposer, cure = history.actor_of(event.proposal), "Another actor must approve it."
            if proposer.strip().casefold() == actor.strip().casefold():
                yield Breach(version, f'"{actor}" proposed this change. {cure}')
            elif look_alike(proposer, actor):
                yield Breach(
                    version, f"{proposer!a} proposed this change, and {actor!a} looks the same. {cure}", is_old
                )

    def _event_problems(self, event: Event, version: int, command: Command, history: History) -> Iterator[str]:
        code, published = self.code, self.published_through or Date.min
        if isinstance(event, IndexCreated) != (version == 1):
            yield f"{code} is created once, by its first event."
            return
        match event:
            case RulebookAmended():
                identity = _identity(event.rulebook)
                for key in (key for key in identity | self.identity if identity.get(key) != self.identity.get(key)):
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
            case ChangeProposed() if (version, event.last) != (command.first, command.last) or version == event.last:
                yield "A proposal must be the first event of its command, and cover exactly the rest of it."
            case ChangeApproved() | ChangeRejected() if event.proposal not in self.proposals:
                yield f"No proposal at version {event.proposal} waits for approval."
            case ChangeApproved() if change := self.actor_proposals.get(event.proposal):
                yield from self.actors.problems(change, self.proposals[event.proposal])
            case ActorChange():
                yield from self.actors.problems(event, command.actor)
        for problem in event.problems():
            yield f"{event.topic} of {event.date}: " + problem

    # Who acted

    def _signatories(self, entries: Sequence[Entry]) -> Actors:
        """Those who may sign a command. The first actor signs their own entry."""
        first = next((event for event, _, _ in entries if isinstance(event, ActorAdded)), None)
        return self.actors.after(first) if first and not self.actors.owners else self.actors

    def _unsigned(self) -> str:
        why = f"{self.code} has registered actors" if self.actors.owners else "The first actor signs their own entry"
        return f"{why}, so this command must be signed. Give " + Option("identity", "KEY_FILE") + "."

    def _signature_problems(self, stream: Stream, entries: Sequence[Entry], records: Sequence[Record]) -> Iterator[str]:
        actors, stamp = self._signatories(entries), records[-1].stamp
        if stamp.signature is None:
            yield from [self._unsigned()] if actors.owners else []
            return
        yield from self._key_problems(entries, stamp.actor, stamp.signature.key)
        if not actors.owners:
            yield f"It has a signature, but {self.code} has no registered actor whose key could prove it."
        elif (credential := actors.credential(stamp.signature.key)) and not is_signed_by(
            credential, stamp.signature, SignedCommand(stream, records)
        ):
            yield f"The signature of {stamp.actor} does not fit this command in this place of the chain."

    def _key_problems(self, entries: Sequence[Entry], actor: str, key: str) -> Iterator[str]:
        """Whether this key may sign these events in this actor's name."""
        actors, events = self._signatories(entries), [entry.event for entry in entries]
        if not actors.owners:
            return
        owner, credential = actors.owners.get(key), actors.credential(key)
        if owner is None and not self.actors.owners:
            yield "The first actor signs their own entry. Give " + Option("identity") + " their private key."
        elif owner is None:
            yield f"The key {key} belongs to no actor of {self.code}. An administrator must register it first."
        elif credential is None:
            yield f"This key of {owner} was revoked or replaced. An administrator must register a new one."
        elif owner != actor:
            yield f'The command is in the name of "{actor}", but the key belongs to "{owner}".'
        elif not self.actors.owners:
            return  # The rules for actors say which role the first one needs.
        elif missing := sorted(self._roles_for(events, owner) - set(actors.active[owner].roles)):
            has = " and ".join(actors.active[owner].roles)
            yield f"This needs the role of {' and '.join(missing)}, and {owner} is {has} of {self.code}."
        elif credential.kind != "ed25519" and [type(e) for e in events] not in ([ChangeApproved], [ChangeRejected]):
            yield "A passkey signs one approval or one rejection, and nothing else."

    def _roles_for(self, events: Sequence[Event], actor: str) -> set[Role]:
        """A proposal is withdrawn by its proposer, or by anybody who could have proposed it."""
        if len(events) == 1 and (proposal := self._withdrawn_by(events[0])):
            if self.proposals[proposal] == actor:
                return set()
            return {"administrator" if proposal in self.actor_proposals else "operator"}
        return roles_for(events)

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
        elif isinstance(event, ActorChange) and version - 1 in self.proposals:
            change = {"actor_proposals": self.actor_proposals | {version - 1: event}}
        elif isinstance(event, ActorChange):
            change = {"actors": self.actors.after(event)}
        elif isinstance(event, ChangeApproved | ChangeRejected):
            change = self._without(event.proposal, event.proposal)
            if isinstance(event, ChangeApproved) and event.proposal in self.actor_proposals:
                change["actors"] = self.actors.after(self.actor_proposals[event.proposal])
        elif isinstance(event, FactsVoided) and not event.instrument:
            change = self._without(event.first, event.last)
        else:
            return self
        return self.model_copy(update=change)

    def _without(self, first: int, last: int) -> dict[str, Any]:
        """The change of state by which the proposals in a range of versions stop waiting."""
        return {
            field: {version: each for version, each in getattr(self, field).items() if not first <= version <= last}
            for field in ("proposals", "actor_proposals")
        }


def _is_approved_at_source(entry: Entry) -> bool:
    """A change that was approved in the index that it comes from is not approved again. `verify` checks the claim."""
    return bool(entry.source and entry.source.approved) and not isinstance(entry.event, Edition | IndexTerminated)


def actors_of(stream: Stream, version: int) -> Actors:
    """The actors as known at a version, from the few events that bear on them."""
    kinds = (ActorAdded, ActorRevoked, ChangeProposed, ChangeApproved)
    index = Index(code=stream.code)
    for number, event in sorted(stream.select([kind.topic for kind in kinds], Date.min, Date.max, version)):
        index = index._after(event, number, "")
    return index.actors


def _identity(stored: dict[str, Any]) -> dict[str, Any]:
    rulebook = Rulebook.model_validate(stored)
    identity = rulebook.model_dump(mode="json", include=set(FIXED_KEYS))
    # 1000 and 1000.0 are one base level.
    bases = {key: getattr(rulebook, key) for key in ("base_level", "base_divisor")}
    if rulebook.derived:
        identity["underlying"] = [[each.index, each.series, each.currency] for each in rulebook.derived.underlying]
    if rulebook.parent_index:
        identity["universe.index"] = rulebook.parent_index.upper()
    return identity | {key: None if value is None else str(value.normalize()) for key, value in bases.items()}
