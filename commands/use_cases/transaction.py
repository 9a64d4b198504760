"""What every recording command does: work out its events from the facts, then append them whole."""

import random
import time
from collections.abc import Callable
from contextlib import suppress

from ledger.advice import Call, Option
from ledger.errors import StoreError, refusal
from ledger.events.corrections import ActionMoved, ChangeProposed, covering_date
from ledger.records import Entry
from ledger.store.store import Overtaken, Store
from projections.catalogue import update_projections
from projections.corrections.proposals import proposal_of
from projections.draft import Draft, Outcome
from projections.facts.known import Facts
from projections.state_cache import StoredStateCache

_ATTEMPTS = 200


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
        work(draft)
        outcome, entries = draft.outcome, draft.entries
        if index.needs_approval(stream, entries, draft.reason):
            if waiting := proposal_of(Facts(stream, index.version), (entry.event for entry in entries)):
                outcome.notes.append("This waits for a second actor already: " + Call("approve", code, waiting))
                outcome.dry_run = dry_run
                return outcome
            entries, outcome.proposal = _proposed(entries, index.version + 1), index.version + 1
        outcome.events, outcome.dry_run = len(entries), dry_run
        if dry_run:
            index.check(stream, entries, actor, draft.reason)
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
                StoredStateCache(stream).save(outcome.version, draft.states)
        update_projections(store, code, outcome.version)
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


def require_reason(reason: str | None, what: str) -> None:
    if not (reason or "").strip():
        raise refusal([f"{what} needs a reason."], cure="Give " + Option("reason", ...) + ".")
