"""What every recording command does: work out its events from the facts, then append them whole."""

import random
import time
from collections.abc import Callable
from contextlib import suppress

from ledger.advice import Option
from ledger.errors import StoreError, refusal
from ledger.events.statements import NoticeIssued
from ledger.index import Index
from ledger.store.store import Overtaken, Store
from ledger.store.stored_stream import StoredStream
from projections.catalogue import update_projections
from projections.corrections.watermarks import check_published, mark_anchor, save_mark
from projections.draft import Draft, Outcome
from projections.facts.known import Facts
from projections.procedures.submission import Submission, submission_of
from projections.state_cache import StoredStateCache, encoded_states, state_anchor

_ATTEMPTS = 200


def carry_out(
    store: Store,
    code: str,
    work: Callable[[Draft], None],
    actor: str,
    reason: str | None = None,
    *,
    dry_run: bool = False,
    compare: bool = False,
) -> Outcome:
    """Lets `work` draft a command, and records it. If another writer came first, it starts again.

    Where only a part must wait for approval, the rest is recorded first, and that part is then proposed as a command
    of its own. With `compare`, the outcome warns of published levels that the facts no longer give.
    """
    stream, attempts = store.stream(code), 0
    at_once: Outcome | None = None
    while True:
        index = store.load(code)
        draft = Draft(Facts(stream, index.version), index.actor_with(store.signer, actor), reason, store.batch)
        work(draft)
        submission, outcome = submission_of(draft, index, may_divide=at_once is None), draft.outcome
        outcome.events, outcome.dry_run = len(submission.entries), dry_run
        outcome.proposal = index.version + 1 if submission.is_proposal and submission.entries else None
        try:
            _record(store, stream, index, draft, submission, compare=compare and not submission.has_rest)
        except Overtaken:
            if (attempts := attempts + 1) == _ATTEMPTS:
                raise
            time.sleep(random.uniform(0, 0.02 * min(attempts, 25)))
            continue
        outcome = _together(at_once, outcome) if at_once else outcome
        if not submission.has_rest:
            return outcome
        if dry_run:
            outcome.notes.append("Only a part would take effect at once. The rest would wait for a second actor.")
            return outcome
        at_once = outcome


def _record(
    store: Store, stream: StoredStream, index: Index, draft: Draft, submission: Submission, *, compare: bool
) -> None:
    """Whatever will be cached is worked out first, so that the command's last event can vouch for it."""
    outcome, entries = draft.outcome, submission.entries
    is_whole = not (submission.is_proposal or submission.has_rest or draft.premises)
    matched = None
    if compare and not draft.premises:
        facts = draft.facts if is_whole and not outcome.dry_run else Facts(stream, index.version)
        # A restatement that waits, or is only tried, says itself what differs.
        if facts is draft.facts or not any(isinstance(each.event, NoticeIssued) for each in draft.entries):
            matched = check_published(facts, index.published_through, outcome)
    if outcome.dry_run:
        index.check(stream, entries, draft.actor, submission.reason, store.signer if entries else None)
        return
    states = encoded_states(draft.states if is_whole else [])
    anchors = [*(state_anchor(*each) for each in states.items()), *([mark_anchor(matched)] if matched else [])]
    outcome.version = store.append(index, entries, draft.actor, submission.reason, anchors).version
    outcome.first = index.version + 1 if entries else None
    # The command is recorded. Losing the database now loses only speed.
    with suppress(StoreError), stream.cache.together():
        StoredStateCache(stream).save_encoded(outcome.version, states)
        if matched:
            save_mark(stream, outcome.version, matched)
        update_projections(store, stream, outcome.version)


def _together(at_once: Outcome, rest: Outcome) -> Outcome:
    """One outcome for a command that was divided."""
    rest.summary = at_once.summary + rest.summary * rest.is_held
    rest.notes = list(dict.fromkeys(at_once.notes + rest.notes))
    rest.warnings = list(dict.fromkeys(at_once.warnings + rest.warnings))
    rest.first, rest.events, rest.at_once = at_once.first, at_once.events + rest.events, at_once.events
    return rest


def require_reason(reason: str | None, what: str) -> None:
    if not (reason or "").strip():
        raise refusal([f"{what} needs a reason."], cure="Give " + Option("reason", ...) + ".")
