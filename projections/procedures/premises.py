"""Premises: the waiting proposals on which another proposal rests.

A cascade of restatements is proposed whole, so that one approval settles it. Each step is worked out as if the steps
before it had been approved. It names them as its premises, and cannot be approved before they are.
"""

from collections.abc import Callable, Iterable

from ledger.advice import Call
from ledger.errors import refusal
from ledger.events.corrections import ChangeApproved, ChangeProposed, Premise
from ledger.records import Record
from ledger.streams import Fact
from projections.draft import Draft
from projections.facts.known import Facts
from projections.procedures.sources import Sources

Choice = Callable[[Facts], Iterable[int]]
"""Gives the versions of those proposals of an index that count as approved."""


def label_in(proposal: Record) -> str:
    """A proposal that has no label begins a batch of its own."""
    event = proposal.event
    return (event.batch if isinstance(event, ChangeProposed) else None) or proposal.stamp.hash[:16]


def waiting_under(label: str | None) -> Choice:
    def chosen(facts: Facts) -> list[int]:
        waiting = facts.standing.open_proposals
        return [version for version, _ in waiting if label_in(facts.stream.record(version)) == label]

    return chosen


def as_if_approved(facts: Facts, proposals: Iterable[int]) -> Facts:
    wanted = set(proposals)
    approvals = [ChangeApproved(date=e.date, proposal=v) for v, e in facts.standing.open_proposals if v in wanted]
    return facts.with_events(approvals) if approvals else facts


def premises_of(facts: Facts) -> list[Premise]:
    """The proposals that these facts take to be approved, although they are not."""
    assumed = (each for each in facts.unrecorded if isinstance(each, ChangeApproved))
    return [Premise(index=facts.base.code, proposal=each.proposal) for each in assumed]


def assume(draft: Draft, choice: Choice) -> None:
    """Lets a draft that has no events yet rest on some proposals of its own index."""
    draft.facts = as_if_approved(draft.facts, choice(draft.facts))
    draft.premises += premises_of(draft.facts)


class Prospects(Sources):
    """The other indices as they will be once some of their proposals are approved."""

    def __init__(self, sources: Sources, choice: Choice) -> None:
        self._sources, self._choice = sources, choice
        self._assumed: dict[str, Facts] = {}

    def facts(self, code: str) -> Facts:
        if code.upper() not in self._assumed:
            facts = self._sources.facts(code)
            self._assumed[code.upper()] = as_if_approved(facts, self._choice(facts))
        return self._assumed[code.upper()]


def require_premises(facts: Facts, proposal: Fact[ChangeProposed], sources: Sources) -> None:
    """Refuses a proposal unless all that it rests on is approved."""
    code = facts.base.code
    for premise in proposal.event.premises:
        standing = (facts if premise.index == code else sources.facts(premise.index)).standing
        if premise.proposal in standing.approvals:
            continue
        rests = (
            f"The proposal at version {proposal.version} rests on that of {premise.index} at version {premise.proposal}"
        )
        if standing.is_voided(premise.proposal):
            raise refusal(
                [f"{rests}, which will never take effect."],
                cure="Turn it down with " + Call("reject", code, proposal.version, reason=...) + ".",
            )
        raise refusal([f"{rests}, which still waits."], cure="Approve that one first, or their whole batch.")
