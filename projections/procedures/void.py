"""Withdrawing a wrong fact or a proposal. The event stays, and what it had superseded applies again."""

from collections.abc import Sequence

from ledger.advice import Call, Option
from ledger.errors import Refused, nearest, refusal
from ledger.events import Event
from ledger.events.actors import ActorChange
from ledger.events.base import counted
from ledger.events.corrections import (
    ActionMoved,
    ChangeApproved,
    ChangeProposed,
    ChangeRejected,
    FactsVoided,
    PublishedDaysMoved,
    covering_date,
)
from ledger.events.editions import IndexCreated
from ledger.events.market import ClosesRecorded
from ledger.events.reference import CalendarRecorded, InstrumentsDescribed, UniverseRecorded
from ledger.events.series import DailyValues, UnderlyingRecorded
from ledger.events.statements import LevelsStated, NoticeIssued
from ledger.records import Record
from projections.corrections.descriptions import in_brief
from projections.corrections.impact import report_impact
from projections.draft import Draft
from projections.facts.known import Facts
from projections.procedures.validation import try_calculation

_BY_INSTRUMENT = (ClosesRecorded, InstrumentsDescribed, UniverseRecorded, DailyValues)


_INSTEAD: dict[type[Event], str] = {
    IndexCreated: "Use " + Call("amend") + " to change the rules, or " + Call("terminate") + " to end the index.",
    LevelsStated: "Correct the facts, and use " + Call("restate") + ".",
    NoticeIssued: "Correct the facts, and use " + Call("restate") + " to issue another.",
    CalendarRecorded: "Import a holidays row for the day that is wrong.",
    UnderlyingRecorded: "Correct the underlying, and use " + Call("restate") + " on it.",
    FactsVoided: "To bring the facts back, import them again with " + Option("reason") + ".",
    ChangeApproved: "Void the events that it approved.",
    ChangeProposed: "It was approved. Void its events, or all of them with " + Option("command", True) + ".",
    ChangeRejected: "Propose the change again.",
    ActorChange: "Revoke the actor, or add them again with other roles or another key.",
    ActionMoved: "Void the action that it belongs to, the event before it.",
}


def draft_void(
    draft: Draft, version: int, instrument: str | None = None, *, whole_command: bool = False, dry_run: bool = False
) -> None:
    """Voids one event, one instrument's row in it, or its whole command. Voiding a proposal withdraws it."""
    record = draft.facts.stream.record(version)
    if isinstance(record.event, PublishedDaysMoved):
        # The version that a command reports has always named its last fact.
        record = draft.facts.stream.record(version - 1)
    if draft.facts.standing.effective_version(record.stamp.command_end) is None:
        _withdraw(draft, record, instrument, whole_command)
    else:
        _void(draft, record, instrument, whole_command)
        if dry_run:
            report_impact(draft)


def _withdraw(draft: Draft, record: Record, instrument: str | None, whole_command: bool) -> None:
    """A proposal never took effect, so taking it back needs nobody's approval."""
    facts, proposal = draft.facts, record.stamp.command
    if facts.standing.is_voided(proposal):
        end = "rejected" if proposal in facts.standing.rejections else "withdrawn"
        raise refusal([f"The proposal at version {proposal} is already {end}."])
    if instrument is not None or not (whole_command or record.version == proposal):
        raise refusal(
            [f"Version {record.version} is part of a proposal, which is approved or withdrawn whole."],
            cure=f"To withdraw it, void version {proposal} with no " + Option("instrument") + ".",
        )
    draft.add(FactsVoided(date=facts.stream.record(proposal).event.date, first=proposal, last=proposal))
    draft.outcome.summary.append(f"The proposal at version {proposal} is withdrawn.")


def _void(draft: Draft, record: Record, instrument: str | None, whole_command: bool) -> None:
    facts, stamp = draft.facts, record.stamp
    named = list(facts.stream.records(stamp.command, stamp.command_end)) if whole_command else [record]
    place = f"the command of version {record.version}" if whole_command else f"version {record.version}"
    targets = [each for each in named if each.event.voidable and not isinstance(each.event, ChangeProposed)]
    if not targets:
        cure = next((text for kind, text in _INSTEAD.items() if isinstance(record.event, kind)), "")
        raise refusal([f"{place.capitalize()} ({record.topic}) cannot be voided."], cure=cure)
    if (source := targets[0].stamp.source) and source.version and facts.base.parent_index:
        raise refusal(
            [f"{place.capitalize()} was taken from the parent index {source.name}, so it cannot be voided here."],
            cure="Correct or void it there, and " + Call("run", facts.base.code) + " follows.",
        )
    if instrument is not None:
        targets = _naming(facts.base.code, targets, instrument, place)
    standing = facts.standing
    targets = [
        t for t in targets if not (standing.is_voided(t.version) or instrument in standing.voided_names(t.version))
    ]
    if not targets:
        raise refusal([f"{f'{instrument} in {place}' if instrument else place.capitalize()} is already voided."])
    first, last = targets[0].version, targets[-1].version
    # An action that a correction had moved goes back to its old ex-date, which may be the earlier one.
    moves = [move for _, move in facts.recorded(ActionMoved) if first <= move.by <= last]
    date = covering_date([*(each.event for each in targets), *moves])
    draft.add(FactsVoided(date=date, first=first, last=last, instrument=instrument))
    what = f"{instrument} in " if instrument else ""
    draft.outcome.summary.append(f"Void of {what}{in_brief(facts.stream, targets)}.")
    draft.outcome.notes += _consequences(
        facts, targets, sum(each.topic != PublishedDaysMoved.topic for each in named), instrument
    )
    try_calculation(draft)


def _naming(code: str, records: Sequence[Record], instrument: str, place: str) -> list[Record]:
    with_rows = [each for each in records if isinstance(each.event, _BY_INSTRUMENT)]
    if not with_rows:
        raise refusal(
            [f"{place.capitalize()} ({records[0].topic}) has no rows by instrument, as closes and descriptions have."],
            cure="Leave out " + Option("instrument") + " to void it whole.",
        )
    naming = [each for each in with_rows if instrument in each.event.mentions()]
    if not naming:
        raise _absent(code, instrument, place, with_rows[0])
    return naming


def _absent(code: str, instrument: str, place: str, record: Record) -> Refused:
    search = Call("log", code, instrument=instrument)
    hint = nearest(instrument, record.event.mentions()) or " " + search + " finds the events that name it."
    return refusal([f'{place.capitalize()} has no row for "{instrument}".' + hint])


def _consequences(facts: Facts, targets: Sequence[Record], named: int, instrument: str | None) -> list[str]:
    notes = []
    if instrument is None and named > len(targets):
        notes.append(f"Left as they are, since they cannot be voided or already are: {named - len(targets):,}.")
    if instrument is not None and named > 1:
        notes.append(f"Only the rows of {instrument} are voided. Its actions and compositions stand.")
    superseded = sorted({v for each in targets for v in each.stamp.supersedes if not facts.standing.is_voided(v)})
    if superseded and instrument is None:
        which = f"version {superseded[0]}" if len(superseded) == 1 else counted(len(superseded), "earlier event")
        notes.append(f"What it had superseded ({which}) applies again, unless a later correction stands.")
    return notes
