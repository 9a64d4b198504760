"""What every recording command does: work out its events from the facts, then append them whole."""

import random
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from ledger.errors import StoreError
from ledger.events import Event
from ledger.events.corrections import ActionMoved, ChangeProposed, covering_date
from ledger.records import Entry, Source
from ledger.store.store import Overtaken, Store, utc_now
from ledger.values import Date
from projections.calculation.basket import State
from projections.checkpoints import StoredCheckpoints
from projections.corrections.proposals import proposal_of
from projections.facts.known import Facts

_ATTEMPTS = 200


@dataclass
class Outcome:
    """What a command recorded, or with `dry_run` would record. `first` to `version` are its events."""

    code: str
    version: int
    first: int | None = None
    events: int = 0
    dry_run: bool = False
    proposal: int | None = None
    """The version to approve, where the events wait for a second actor."""
    summary: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_held: bool = False
    """Whether a finding stopped the command short."""
    error: str | None = None
    """The fault that stopped the command short, after it recorded the days before."""


class Draft:
    """A command being worked out. `facts` include the events added so far, at the versions they will get."""

    def __init__(self, facts: Facts, actor: str, reason: str | None) -> None:
        self.facts, self.actor = facts, actor
        self.reason = (reason or "").strip() or None
        self.outcome = Outcome(facts.base.code, facts.version)
        self.entries: list[Entry] = []
        self.states: list[State] = []
        """States calculated from the finished facts, to be kept as checkpoints."""
        self.is_correction = False
        """Set for a correction, judgement or restatement, which a rulebook may want approved."""

    def add(self, event: Event, source: Source | None = None, supersedes: tuple[int, ...] = ()) -> None:
        self.entries.append(Entry(event, source, supersedes))
        self.facts = self.facts.plus(event)

    def cut(self, entries: int) -> None:
        """Keeps only the first entries, as when a day cannot be finished."""
        if entries < len(self.entries):
            del self.entries[entries:]
            self.facts = Facts(self.facts.stream, self.facts.recorded_version, [each.event for each in self.entries])


def carry_out(
    store: Store,
    code: str,
    work: Callable[[Draft], None],
    actor: str,
    reason: str | None = None,
    *,
    dry_run: bool = False,
) -> Outcome:
    """Lets `work` draft a command, and records it. If another writer came first, it starts again."""
    stream, attempts = store.stream(code), 0
    while True:
        index = store.load(code)
        draft = Draft(Facts(stream, index.version), actor, reason)
        wants_approval = draft.facts.rulebook(Date.max).corrections.approval
        work(draft)
        outcome, entries = draft.outcome, draft.entries
        if entries and draft.is_correction and wants_approval:
            if waiting := proposal_of(Facts(stream, index.version), (entry.event for entry in entries)):
                outcome.notes.append(f"This waits for a second actor already: indexledger approve {code} {waiting}")
                outcome.dry_run = dry_run
                return outcome
            entries, outcome.proposal = _proposed(entries, index.version + 1), index.version + 1
        outcome.events, outcome.dry_run = len(entries), dry_run
        if dry_run:
            index.record(entries, actor, draft.reason, utc_now())
            return outcome
        try:
            outcome.version = store.append(index, entries, actor, draft.reason).version
        except Overtaken:
            if (attempts := attempts + 1) == _ATTEMPTS:
                raise
            time.sleep(random.uniform(0, 0.02 * min(attempts, 25)))
            continue
        outcome.first = index.version + 1 if entries else None
        if outcome.proposal is None:
            # The command is recorded. Losing the database now loses only speed.
            with suppress(StoreError):
                StoredCheckpoints(stream).save(outcome.version, draft.states)
        return outcome


def _proposed(entries: list[Entry], version: int) -> list[Entry]:
    """The entries behind a proposal, which moves each of them one version on."""
    proposal = ChangeProposed(date=covering_date(entry.event for entry in entries), last=version + len(entries))
    moved = [
        entry._replace(event=entry.event.model_copy(update={"by": entry.event.by + 1}))
        if isinstance(entry.event, ActionMoved)
        else entry
        for entry in entries
    ]
    return [Entry(proposal), *moved]
