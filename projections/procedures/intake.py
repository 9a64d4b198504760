"""An index that depends on others records what it needs of theirs, and follows their corrections."""

from collections.abc import Iterator, Sequence

from ledger.errors import Refused, refusal
from ledger.events.base import counted
from ledger.events.parent_index import ParentChangesTaken, ParentMembersRecorded
from ledger.events.waivers import FindingWaived
from ledger.records import Entry
from ledger.rulebook.schema import Rulebook
from ledger.values import ALWAYS
from projections.draft import Draft
from projections.facts.known import Facts
from projections.procedures.calendars import record_calendars
from projections.procedures.sources import Intake, Sources, dependencies, source_version
from projections.state_cache import state_cache_of


def intake_of(facts: Facts, sources: Sources) -> Intake:
    """All that the index has yet to record from the indices that it depends on."""
    if code := facts.base.parent_index:
        from projections.procedures.parent_index import take_parent  # Most indices depend on none.

        parent = sources.facts(code)
        return take_parent(facts, parent, sources, state_cache_of(parent))
    whole = Intake([], [], [])
    for code in dependencies(facts):
        from projections.procedures.underlyings import take_underlying

        part = take_underlying(facts, sources.facts(code), sources)
        whole = Intake(
            whole.corrections + part.corrections, whole.reasons + part.reasons, whole.additions + part.additions
        )
    return whole


def add_corrections(draft: Draft, intake: Intake) -> None:
    """Their reason, which names the source's notice, becomes that of the command."""
    if intake.corrections:
        draft.reason = "; ".join(intake.reasons)
        _add(draft, intake.corrections)
        dates = {each.event.date for each in intake.corrections if not isinstance(each.event, ParentChangesTaken)}
        days = sorted(max(day, draft.facts.base.base_date) if day == ALWAYS else day for day in dates)
        what = f"Corrections of {counted(len(days), 'day')} from {days[0]} on" if days else "No fact is corrected"
        draft.outcome.summary.append(f"{what}: {draft.reason}.")


def add_delivery(draft: Draft, intake: Intake) -> None:
    """A parent's new facts. Only the waivers among them need a reason, and those have theirs in the parent."""
    if intake.delivery and (source := intake.delivery[0].source):
        _add(draft, intake.delivery)
        events = [each.event for each in intake.delivery]
        days, waivers = (sum(isinstance(e, kind) for e in events) for kind in (ParentMembersRecorded, FindingWaived))
        draft.reason = f"waived in {source.name}" if waivers else None
        parts = [counted(days, "day") if days else "new facts", *[counted(waivers, "waiver")] * bool(waivers)]
        draft.outcome.summary.append(f"From {source.name} at version {source.version}: {' and '.join(parts)}.")


def take_delivery(draft: Draft, intake: Intake) -> None:
    """The whole command, which like an import records the calendars that its facts call for."""
    add_delivery(draft, intake)
    if intake.delivery:
        record_calendars(draft)


def waiting_intake(facts: Facts) -> int | None:
    """The proposal in which facts of the parent wait. No more are taken meanwhile, so that none comes out of order."""
    for version, _ in facts.standing.open_proposals if facts.base.parent_index else ():
        if source_version(facts, version + 1):
            return version
    return None


def add_new_days(draft: Draft, intake: Intake) -> None:
    add_delivery(draft, intake)
    _add(draft, intake.additions)
    for source in dict.fromkeys(entry.source for entry in intake.additions if entry.source):
        days = {entry.event.date for entry in intake.additions if entry.source == source}
        draft.outcome.summary.append(f"From {source.name} at version {source.version}: {counted(len(days), 'day')}.")


def _add(draft: Draft, entries: Sequence[Entry]) -> None:
    for entry in entries:
        draft.add(*entry)


def check_dependencies(editions: Sequence[Rulebook], sources: Sources, place: str) -> None:
    """Refuses a rulebook that depends on an index that is not there, on one that does not suit it, or on itself."""
    if problems := [problem for rulebook in editions for problem in _problems(rulebook, sources)]:
        raise refusal([f"{place}: " + problem for problem in dict.fromkeys(problems)])


def _problems(rulebook: Rulebook, sources: Sources) -> Iterator[str]:
    for code in rulebook.depends_on():
        if cycle := _way_to(rulebook.code, code, sources, ()):
            way = " depends on ".join((rulebook.code, *cycle))
            yield f"{way}, which is a cycle. An index cannot depend on itself."
            continue
        try:
            source = sources.facts(code)
        except Refused as error:
            yield f"{rulebook.code} depends on {code}, which must be created first. " + error.message
            continue
        if rulebook.derived:
            from projections.procedures.underlyings import underlying_problems

            yield from underlying_problems(rulebook, source)
        else:
            from projections.procedures.parent_index import parent_problems

            yield from parent_problems(rulebook, source)


def _way_to(goal: str, code: str, sources: Sources, way: tuple[str, ...]) -> tuple[str, ...] | None:
    """The indices through which one depends on another, if it does."""
    if code.upper() == goal.upper():
        return (*way, code)
    try:
        further = [] if code in way else dependencies(sources.facts(code))
    except Refused:
        return None
    return next(filter(None, (_way_to(goal, each, sources, (*way, code)) for each in further)), None)
