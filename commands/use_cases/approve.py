"""A second actor's approval of a correction, a judgement or a restatement."""

from commands.use_cases.published_history import foresee, watch_published
from commands.use_cases.restate import Noticed, notice_text
from commands.use_cases.transaction import carry_out
from ledger.errors import Refused, refusal
from ledger.events.corrections import ChangeApproved, ChangeProposed
from ledger.events.statements import NoticeIssued
from ledger.store.store import Store
from projections.corrections.comparison import against_statements
from projections.corrections.descriptions import in_brief
from projections.corrections.notices import notice_of
from projections.corrections.proposals import held_by
from projections.draft import Draft
from projections.facts.known import Facts
from projections.procedures.calendars import record_calendars
from projections.procedures.validation import try_calculation
from projections.state_cache import state_cache_of


def approve_change(
    store: Store, code: str, version: int, actor: str, reason: str | None = None, *, dry_run: bool = False
) -> Noticed:
    """Lets the proposal that holds `version` take effect. Its proposer cannot approve it."""
    is_restatement = False

    def work(draft: Draft) -> None:
        nonlocal is_restatement
        facts = draft.facts
        command = facts.stream.record(version).stamp.command
        proposal = next((each for each in facts.standing.open_proposals if each.version == command), None)
        if proposal is None:
            raise _not_waiting(facts, version, command)
        held = held_by(facts, proposal)
        if is_restatement := isinstance(held[-1].event, NoticeIssued):
            _refuse_if_stale(facts, command)
        draft.add(ChangeApproved(date=proposal.event.date, proposal=command))
        what = in_brief(facts.stream, held)
        draft.outcome.summary.append(f"Approval of version {command}, proposed by {held[0].stamp.actor}: {what}.")
        record_calendars(draft)
        try_calculation(draft)
        if dry_run and not is_restatement:
            foresee(draft)

    outcome = watch_published(store, carry_out(store, code, work, actor, reason, dry_run=dry_run))
    if dry_run or not is_restatement:
        return Noticed(**vars(outcome))
    return Noticed(**vars(outcome), notice=notice_text(notice_of(Facts(store.stream(code), outcome.version), version)))


def _not_waiting(facts: Facts, version: int, command: int) -> Refused:
    if not isinstance(facts.stream.record(command).event, ChangeProposed):
        problem = f"Version {version} is no proposal."
    elif approval := facts.standing.effective_version(command + 1):
        problem = f"The proposal at version {command} was already approved, at version {approval}."
    else:
        problem = f"The proposal at version {command} was withdrawn."
    return refusal([problem], cure=f"`indexledger proposals {facts.base.code}` lists what waits.")


def _refuse_if_stale(facts: Facts, proposal: int) -> None:
    """On the notice's days, both what stands published and what the facts give must still be as it says."""
    notice = notice_of(facts, proposal).event
    proposed = {(each.date, each.variant, each.old, each.new) for each in (*notice.restated, *notice.accepted)}
    days = {line[0] for line in proposed}
    comparison = against_statements(facts, min(days), max(days), state_cache_of(facts))
    present = {(d.date, d.variant, d.before, d.after) for d in comparison.open() if d.date in days}
    if stale := proposed ^ present:
        day, variant = min(line[:2] for line in stale)
        raise refusal(
            [f"The restatement at version {proposal} is out of date: {variant} on {day} has changed since."],
            cure=f"Withdraw it with `void {facts.base.code} {proposal} --reason ...`, and run `restate` again.",
        )
