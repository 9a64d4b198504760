"""Restating published levels, or correcting them forward, with a notice."""

from collections.abc import Collection, Sequence
from typing import Literal

from ledger.advice import Call, Option
from ledger.errors import refusal
from ledger.events.base import counted
from ledger.events.statements import (
    DifferenceAccepted,
    LevelsRestated,
    LevelsWithdrawn,
    NoticedLevel,
    NoticeIssued,
)
from ledger.values import Date
from projections.calculation import ENGINE
from projections.corrections.causes import assumed_commands, late_commands, parts_of
from projections.corrections.comparison import (
    Comparison,
    Difference,
    Recalculation,
    against_statements,
    days_to_restate,
    policy_of,
    policy_text,
)
from projections.corrections.notices import Notice
from projections.corrections.watermarks import first_day_in_doubt
from projections.draft import Draft
from projections.facts.known import Facts
from projections.findings.gate import warn_of_open_findings
from projections.methodology.horizon import open_decision
from projections.procedures.publication import statement
from projections.state_cache import state_cache_of
from projections.table import Progress

Outside = Literal["leave", "forward", "restate"]
"""What is done with the differences outside the policy."""


_MOST_REPLAYS = 20


def draft_restatement(
    draft: Draft, first: Date, outside: Outside, progress: Progress | None = None, *, is_one_of_many: bool = False
) -> Notice | None:
    """Adds the restated levels from `first` on, and their notice. It returns None if there is nothing to record."""
    facts, outcome = draft.facts, draft.outcome
    published = facts.published_through()
    if published is None:
        raise refusal(
            [f"{facts.base.code} has no published level to restate."], cure=Call("run") + " publishes the levels."
        )
    if problem := open_decision(facts):
        raise refusal([problem], cure="Restate after that.")
    start = max(first, first_day_in_doubt(facts))
    comparison = against_statements(facts, start, state_cache=state_cache_of(facts), progress=progress)
    if comparison.error:
        raise refusal([comparison.error.message], cure="Mend the facts first: a level is restated by recalculating it.")
    differences = comparison.open()
    if not differences:
        outcome.summary.append(f"No published level{'' if first == Date.min else f' from {first} on'} differs.")
        return None
    restated, accepted = _treatment(draft, differences, outside)
    if outside == "forward" and not (accepted or is_one_of_many):
        raise refusal(
            [f"No difference is outside the policy, by which {policy_text(policy_of(facts))}."],
            cure="Leave out " + Option("forward", True) + ", or amend the rulebook's [corrections].",
        )
    if not (restated or accepted):
        return None
    treated = [each for each in differences if each.date in restated or each.date in accepted]
    warn_of_open_findings(draft, treated[0].date, treated[-1].date)
    corrections, engines = _causes(facts, treated)
    notice = NoticeIssued(
        date=treated[0].date,
        restated=_lines(treated, restated),
        accepted=_lines(treated, accepted),
        corrections=corrections,
        engines=engines,
        published_through=published,
    )
    known = Facts(facts.stream, facts.recorded_version)
    _add_statements(draft, comparison, restated)
    for day in sorted(accepted):
        draft.add(DifferenceAccepted(date=day, levels=dict(comparison.levels.get(day, {}))))
    draft.add(notice)
    return Notice(known, notice, draft.reason or "")


def _treatment(draft: Draft, differences: Sequence[Difference], outside: Outside) -> tuple[set[Date], set[Date]]:
    """The days to restate, and those to correct forward."""
    due, policy = days_to_restate(draft.facts, differences), policy_text(policy_of(draft.facts))
    rest = {each.date for each in differences} - due
    if outside == "leave" and rest:
        draft.outcome.notes.append(
            f"Left open, outside the policy ({policy}): {counted(len(rest), 'day')}. "
            "Give "
            + Option("forward", True)
            + " to keep their levels as published, or "
            + Option("beyond_policy", True)
            + " to restate them too."
        )
    return due | rest if outside == "restate" else due, rest if outside == "forward" else set()


def _add_statements(draft: Draft, comparison: Comparison, days: Collection[Date]) -> None:
    if not days:
        return
    facts = draft.facts
    replays = Recalculation(facts, state_cache_of(facts)).closes(min(days), max(days))
    statements = {replay.day: statement(LevelsRestated, replay) for replay in replays if replay.day in days}
    for day in sorted(days):
        stated = facts.statements.on(day)
        event = statements[day] if day in comparison.levels else LevelsWithdrawn(date=day, levels={}, engine=ENGINE)
        draft.add(event, supersedes=(stated.version,) if stated else ())


def _causes(facts: Facts, differences: Sequence[Difference]) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """The commands and the earlier engines that moved these levels.

    It takes a replay to find whether a command moved a level. If there are too many, every candidate is named.
    """
    late = [*late_commands(facts, differences), *assumed_commands(facts)]
    engines = {each.engine for each in differences}
    if len(late) <= _MOST_REPLAYS:
        parts = parts_of(facts, differences, late, state_cache_of(facts))
        moving = {part.correction.through for part in parts if part.correction}
        late = [each for each in late if each.through in moving]
        engines = {part.difference.engine for part in parts if part.correction is None}
    return tuple(each.version for each in late if each.version), tuple(sorted(engines - {ENGINE}))


def _lines(differences: Sequence[Difference], days: Collection[Date]) -> tuple[NoticedLevel, ...]:
    return tuple(
        NoticedLevel(date=each.date, variant=each.variant, old=each.before, new=each.after)
        for each in differences
        if each.date in days
    )
