"""What becomes of a drafted command: it takes effect, it waits behind a proposal, or it is divided into both."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ledger.advice import Call
from ledger.events.actions import Action
from ledger.events.base import counted
from ledger.events.compositions import CompositionSet
from ledger.events.corrections import ActionMoved, ChangeApproved, ChangeProposed, PublishedDaysMoved, covering_date
from ledger.events.decisions import WeightsDecided
from ledger.events.statements import LevelsPublished
from ledger.events.waivers import FindingWaived
from ledger.index import Index
from ledger.records import Entry
from ledger.values import Date
from projections.corrections.late_facts import can_reach, lateness
from projections.corrections.proposals import proposal_of
from projections.draft import Draft
from projections.facts.known import Facts
from projections.state_cache import state_cache_of


class Submission(NamedTuple):
    """The entries to record now. With `has_rest`, the command is then drafted again for the part that must wait."""

    entries: Sequence[Entry]
    reason: str | None
    is_proposal: bool = False
    has_rest: bool = False


def submission_of(draft: Draft, index: Index, *, may_divide: bool = True) -> Submission:
    """Marks late facts, and proposes what the aggregate would refuse to record at once."""
    facts, outcome = draft.facts, draft.outcome
    entries = _marked(draft, index, draft.entries)
    moved = entries[-1].event if len(entries) > len(draft.entries) else None
    if draft.premises and entries and not isinstance(entries[0].event, ChangeApproved):
        return _proposal(draft, index, entries, draft.reason)
    if not index.needs_approval(facts.stream, entries, draft.reason, draft.actor):
        if moved:
            outcome.notes.append(
                f"These facts go back to {moved.date}, and levels are published through {index.published_through}, "
                f"so {moved.summary()}. Those stand until they are restated: "
                + Call("impact", outcome.code)
                + " lists the levels that differ."
            )
        return Submission(entries, draft.reason)
    if any(isinstance(entry.event, LevelsPublished) for entry in entries):
        return _of_run(draft, index, is_late=bool(moved))
    if moved:
        outcome.notes.append(f"This needs a second actor, because its {moved.summary()}.")
    if may_divide and (timely := _timely(draft, index)):
        return Submission(timely, draft.reason, has_rest=True)
    return _proposal(draft, index, entries, draft.reason)


def _marked(draft: Draft, index: Index, entries: Sequence[Entry]) -> list[Entry]:
    """The entries, followed by the event that says what they do to the published days, if they do anything."""
    moved = _lateness(draft, entries) if entries and can_reach(draft.facts, index.published_through) else None
    return [*entries, Entry(moved)] if moved else list(entries)


def _lateness(draft: Draft, entries: Sequence[Entry]) -> PublishedDaysMoved | None:
    recorded = Facts(draft.facts.stream, draft.facts.recorded_version)
    return lateness(recorded, entries, state_cache_of(recorded))


def _proposal(draft: Draft, index: Index, entries: Sequence[Entry], reason: str | None) -> Submission:
    """The entries behind a proposal, which moves each of them one version on."""
    events = [entry.event for entry in entries]
    if waiting := proposal_of(Facts(draft.facts.stream, index.version), events):
        draft.outcome.notes.append("This waits for a second actor already: " + Call("approve", index.code, waiting))
        return Submission([], None, is_proposal=True)
    proposal = ChangeProposed(
        date=covering_date(events),
        last=index.version + 1 + len(entries),
        batch=draft.batch,
        premises=tuple(draft.premises),
    )
    # The approvals that were only assumed took up versions in the draft.
    shift = 1 - sum(each.index == draft.outcome.code for each in draft.premises)
    moved = [
        entry._replace(event=entry.event.model_copy(update={"by": entry.event.by + shift}))
        if isinstance(entry.event, ActionMoved)
        else entry
        for entry in entries
    ]
    return Submission([Entry(proposal), *moved], reason, is_proposal=True)


def _timely(draft: Draft, index: Index) -> list[Entry]:
    """The new facts of an import that move no published day, alone or together.

    Those that are dated after the last published day are tried first, and then the earlier ones kind by kind.
    """
    published = index.published_through or Date.min
    groups: defaultdict[str, list[int]] = defaultdict(list)
    for position, (event, _, _) in enumerate(draft.separable):
        is_earlier = index.published_through and covering_date([event]) <= published
        groups[("actions" if isinstance(event, Action) else event.topic) if is_earlier else ""].append(position)

    def is_timely(positions: list[int]) -> bool:
        entries = [draft.separable[position] for position in sorted(positions)]
        waits = index.needs_approval(draft.facts.stream, entries, draft.reason, draft.actor)
        return not (waits or _lateness(draft, entries))

    chosen = list(range(len(draft.separable)))
    if chosen and not is_timely(chosen):
        chosen = []
        for _, group in sorted(groups.items()):
            chosen += group if is_timely(chosen + group) else []
    timely = [draft.separable[position] for position in sorted(chosen)]
    # A calendar has no source. Without a fact from a file, it waits with the facts that called for it.
    return timely if any(entry.source for entry in timely) else []


def _of_run(draft: Draft, index: Index, *, is_late: bool) -> Submission:
    """A run publishes up to the first decision or waiver that must wait, and then proposes that."""
    entries, outcome = draft.entries, draft.outcome
    published = [position for position, entry in enumerate(entries) if isinstance(entry.event, LevelsPublished)]
    waivers = [position for position, entry in enumerate(entries) if isinstance(entry.event, FindingWaived)]
    outcome.summary, outcome.notes, outcome.error = [], [], None
    is_overdue = is_late or index.needs_approval(
        draft.facts.stream, [entry for entry in entries if not isinstance(entry.event, FindingWaived)], None
    )
    if not is_overdue and (free := [position for position in published if position < waivers[0]]):
        outcome.summary.append(f"Levels of {counted(len(free), 'day')}, through {entries[free[-1]].event.date}.")
        return Submission(entries[: free[-1] + 1], None, has_rest=True)
    outcome.is_held = True
    what = "a decision that changes published days" if is_overdue else counted(len(waivers), "waiver")
    outcome.summary.append(f"Held before {entries[published[0]].event.date}, until a second actor approves {what}.")
    if is_overdue:
        overdue = _overdue(entries[: published[0]], index.published_through or Date.min)
        return _proposal(draft, index, _marked(draft, index, overdue), None)
    return _proposal(draft, index, [entries[position] for position in waivers], draft.reason)


def _overdue(entries: Sequence[Entry], published: Date) -> list[Entry]:
    """The decisions that a run took for published days, without those for the first day that it would publish."""
    decisions = [entry for entry in entries if not isinstance(entry.event, FindingWaived)]
    end = max((number for number, entry in enumerate(decisions, 1) if entry.event.date <= published), default=None)
    if end and [type(each.event) for each in decisions[end - 1 : end + 1]] == [WeightsDecided, CompositionSet]:
        end += 1
    return decisions[:end]
