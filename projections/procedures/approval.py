"""A second actor's approval or rejection of a proposal."""

from ledger.advice import Call
from ledger.errors import Refused, refusal
from ledger.events.corrections import ChangeApproved, ChangeProposed, ChangeRejected
from ledger.events.statements import NoticeIssued
from ledger.streams import Fact
from projections.corrections.comparison import against_statements
from projections.corrections.descriptions import in_brief
from projections.corrections.impact import report_impact
from projections.corrections.notices import notice_of
from projections.corrections.proposals import proposed_records
from projections.corrections.staleness import staleness
from projections.draft import Draft
from projections.facts.known import Facts
from projections.procedures.premises import require_premises
from projections.procedures.sources import Sources
from projections.procedures.validation import try_calculation
from projections.state_cache import state_cache_of


def draft_approval(draft: Draft, version: int, sources: Sources, *, with_impact: bool = False) -> bool:
    """Approves the proposal that contains `version`, and returns whether that is a restatement."""
    facts = draft.facts
    proposal = _waiting(facts, version)
    require_premises(facts, proposal, sources)
    command, records = proposal.version, proposed_records(facts, proposal)
    if is_restatement := isinstance(records[-1].event, NoticeIssued):
        _refuse_if_stale(facts, command)
    elif problem := staleness(facts, proposal):
        raise refusal(
            [f"The proposal at version {command} is out of date: {problem}."],
            cure="Turn it down with "
            + Call("reject", facts.base.code, command, reason=...)
            + ", and propose it again.",
        )
    draft.add(ChangeApproved(date=proposal.event.date, proposal=command))
    what = in_brief(facts.stream, records)
    draft.outcome.summary.append(f"Approval of version {command}, proposed by {records[0].stamp.actor}: {what}.")
    try_calculation(draft)
    if with_impact and not is_restatement:
        report_impact(draft)
    return is_restatement


def draft_rejection(draft: Draft, version: int) -> None:
    """Rejects the proposal that contains `version`."""
    facts = draft.facts
    proposal = _waiting(facts, version)
    records = proposed_records(facts, proposal)
    draft.add(ChangeRejected(date=proposal.event.date, proposal=proposal.version))
    who, what = records[0].stamp.actor, in_brief(facts.stream, records)
    draft.outcome.summary.append(f"Rejection of version {proposal.version}, proposed by {who}: {what}.")


def _waiting(facts: Facts, version: int) -> Fact[ChangeProposed]:
    command = facts.stream.record(version).stamp.command
    proposal = next((each for each in facts.standing.open_proposals if each.version == command), None)
    if proposal is None:
        raise _not_waiting(facts, version, command)
    return proposal


def _not_waiting(facts: Facts, version: int, command: int) -> Refused:
    if not isinstance(facts.stream.record(command).event, ChangeProposed):
        problem = f"Version {version} is no proposal."
    elif approval := facts.standing.effective_version(command + 1):
        problem = f"The proposal at version {command} was already approved, at version {approval}."
    elif rejection := facts.standing.rejections.get(command):
        problem = f"The proposal at version {command} was rejected, at version {rejection}."
    else:
        problem = f"The proposal at version {command} was withdrawn."
    return refusal([problem], cure=Call("proposals", facts.base.code) + " lists what waits.")


def _refuse_if_stale(facts: Facts, proposal: int) -> None:
    """Refuses a restatement if a published or a recalculated level of its days has changed since it was proposed."""
    notice = notice_of(facts, proposal).event
    proposed = {(each.date, each.variant, each.old, each.new) for each in (*notice.restated, *notice.accepted)}
    days = {line[0] for line in proposed}
    comparison = against_statements(facts, min(days), max(days), state_cache_of(facts))
    present = {(d.date, d.variant, d.before, d.after) for d in comparison.open() if d.date in days}
    if stale := proposed ^ present:
        day, variant = min(line[:2] for line in stale)
        raise refusal(
            [f"The restatement at version {proposal} is out of date: {variant} on {day} has changed since."],
            cure="Withdraw it with "
            + Call("void", facts.base.code, proposal, reason=...)
            + ", and run "
            + Call("restate")
            + " again.",
        )
