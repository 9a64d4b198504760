"""Whether approving a proposal would now do something other than what was proposed."""

from collections.abc import Iterator

from ledger.events import Event
from ledger.events.corrections import ChangeApproved, ChangeProposed, covering_date, voids_of
from ledger.events.parent_index import ParentChangesTaken, ParentFactsTaken
from ledger.events.rows import ADDITIVE, differing, rows_of
from ledger.events.statements import LevelsPublished
from ledger.records import Record
from ledger.streams import Fact
from ledger.values import Date
from projections.corrections.late_facts import days_moved
from projections.corrections.proposals import proposed_records
from projections.facts.known import Facts
from projections.state_cache import state_cache_of


def staleness(facts: Facts, proposal: Fact[ChangeProposed]) -> str | None:
    """Why a proposal is out of date, or None if it is not."""
    return _taken_since(facts, proposal) or _overtaken(facts, proposal) or _altered(facts, proposal)


def _taken_since(facts: Facts, proposal: Fact[ChangeProposed]) -> str | None:
    """What a child index proposes to take is the difference from its parent at that time, so none may come between."""
    kinds = (ParentFactsTaken, ParentChangesTaken)
    taken: list[Fact[Event]] = facts.recorded(*kinds) if facts.base.parent_index else []
    if not any(facts.standing.proposal_of(version) == proposal.version for version, _ in taken):
        return None
    premises = {each.proposal for each in proposal.event.premises if each.index == facts.base.code}
    for version, _ in taken:
        is_later = (facts.standing.effective_version(version) or 0) > proposal.version
        if is_later and facts.standing.proposal_of(version) not in premises:
            return f"version {version} has since taken facts from the parent index"
    return None


def _overtaken(facts: Facts, proposal: Fact[ChangeProposed]) -> str | None:
    """The approver is shown the values that stood at the proposal, so it must not replace a later one unseen."""
    standing, proposed = facts.standing, [record.event for record in proposed_records(facts, proposal)]
    for kind in dict.fromkeys(map(type, proposed)):
        own = [event for event in proposed if type(event) is kind]
        recorded: list[Fact[Event]] = facts.recorded(
            kind, first=min(e.date for e in own), last=max(e.date for e in own)
        )
        for version, later in standing.in_force(recorded):
            if (standing.effective_version(version) or 0) < proposal.version:
                continue
            theirs = {key: row for key, row in rows_of(later).items() if key not in standing.voided_names(version)}
            for ours in (rows_of(event) for event in own if event.date == later.date):
                if any(differing(theirs[key], ours[key], kind in ADDITIVE) for key in ours.keys() & theirs.keys()):
                    return f"version {version} has since given another value for the same fact"
    return None


def _altered(facts: Facts, proposal: Fact[ChangeProposed]) -> str | None:
    """A backdated fact that moved nothing needed no approval, and must not gain an effect through this one."""
    backdated = list(_backdated_since(facts, proposal))
    if not backdated:
        return None
    approved = facts.with_events([ChangeApproved(date=proposal.event.date, proposal=proposal.version)])
    # A fact may rightly move the days that were published after it, so each is judged on the days before.
    for published in sorted({day for day, _ in backdated}):
        records = [record for day, record in backdated if day >= published]
        without = approved.with_events(voids_of((each.version, each.event) for each in records))
        if moved := days_moved(approved, without, state_cache_of(facts), through=published):
            return (
                f"facts for published days were recorded since, from version {records[0].version} on, and change "
                f"what it does to {moved.date}"
            )
    return None


def _backdated_since(facts: Facts, proposal: Fact[ChangeProposed]) -> Iterator[tuple[Date, Record]]:
    """The facts that one actor has since recorded for published days, each with the last day published by then."""
    published = Facts(facts.stream, proposal.version).published_through()
    for record in facts.stream.records(proposal.event.last + 1, facts.recorded_version):
        event, is_direct = record.event, facts.standing.effective_version(record.version) == record.version
        if isinstance(event, LevelsPublished):
            published = event.date
        elif published and is_direct and event.moves_levels and event.voidable and covering_date([event]) <= published:
            yield published, record
