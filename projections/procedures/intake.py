"""An index that depends on others records what it needs of theirs, and follows their corrections."""

from collections.abc import Iterator, Sequence

from ledger.errors import Refused, refusal
from ledger.events.base import counted
from ledger.records import Entry
from ledger.rulebook.schema import Rulebook
from projections.draft import Draft
from projections.facts.known import Facts
from projections.procedures.sources import Intake, Sources, dependencies


def intake_of(facts: Facts, sources: Sources) -> Intake:
    """All that the index has yet to record from the indices that it depends on."""
    whole = Intake([], [], [])
    for code in dependencies(facts):
        from projections.procedures.underlyings import take_underlying  # Most indices depend on none.

        part = take_underlying(facts, sources.facts(code))
        whole = Intake(
            whole.corrections + part.corrections, whole.reasons + part.reasons, whole.additions + part.additions
        )
    return whole


def add_corrections(draft: Draft, intake: Intake) -> None:
    """Their reason, which names the source's notice, becomes that of the command."""
    if intake.corrections:
        draft.reason = "; ".join(intake.reasons)
        _add(draft, intake.corrections)
        days = sorted({entry.event.date for entry in intake.corrections})
        draft.outcome.summary.append(f"Corrections of {counted(len(days), 'day')} from {days[0]} on: {draft.reason}.")


def add_new_days(draft: Draft, intake: Intake) -> None:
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


def _way_to(goal: str, code: str, sources: Sources, way: tuple[str, ...]) -> tuple[str, ...] | None:
    """The indices through which one depends on another, if it does."""
    if code.upper() == goal.upper():
        return (*way, code)
    try:
        further = [] if code in way else dependencies(sources.facts(code))
    except Refused:
        return None
    return next(filter(None, (_way_to(goal, each, sources, (*way, code)) for each in further)), None)
