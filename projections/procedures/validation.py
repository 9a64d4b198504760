"""Checks of drafted facts, which refuse what is impossible and warn of what is missing."""

from collections.abc import Iterator

from ledger.errors import refusal
from ledger.events.actions import Action, Departure
from ledger.events.compositions import CompositionSet
from ledger.events.series import SeriesRecorded
from ledger.values import Date
from projections.calculation.actions.effective_dates import end_of_notice
from projections.calculation.actions.repricing import missing_amount
from projections.calculation.errors import CalculationError, LastMemberRemoved, NoComposition
from projections.calculation.level_replay import LevelReplay
from projections.calculation.replay import Replay
from projections.draft import Draft
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.findings.announcements import short_notice
from projections.findings.survey import Survey
from projections.methodology.horizon import horizon
from projections.state_cache import keeping, resume_levels, state_cache_of
from projections.table import Progress, reporting


def check_terms(draft: Draft) -> None:
    """Checks the drafted actions and compositions against the other facts, as far as that needs no calculation."""
    facts, problems, warnings = draft.facts, [], draft.outcome.warnings
    for event, source, _ in draft.entries:
        place = f"{source.name}: " if source else ""
        if isinstance(event, Action) and (gap := missing_amount(event, facts)):
            problems.append(place + gap)
        if isinstance(event, Action) and (finding := short_notice(facts, event)):
            warnings.append(place + finding.evidence)
        if isinstance(event, SeriesRecorded) and facts.base.derived:
            problems += [
                f"{place}the level {level:f} of {each.series} on {event.date} must be above zero. Correct it."
                for each in facts.base.derived.underlying
                if (level := event.values.get(each.series or "")) is not None and level <= 0
            ]
        if isinstance(event, CompositionSet):
            warnings += [place + surprise for surprise in _surprises(event, facts)]
    if problems:
        raise refusal(problems)


def _surprises(composition: CompositionSet, facts: Facts) -> Iterator[str]:
    day = composition.date
    if day > facts.base.base_date and (close := facts.calendar().on_or_before(day)) != day:
        yield f"{day} is no calculation day. Its composition takes the close of {close}."
    if facts.base.formula == "standard" and composition.by_shares():
        factored = (name for name, t in composition.targets.items() if t.free_float != 1 or t.cap_factor != 1)
        if name := next(factored, None):
            yield (
                f"the composition of {day} gives {name} a free_float or cap_factor, and the standard formula counts "
                'both as 1. Multiply the shares by them, or use formula = "divisor".'
            )


def try_calculation(draft: Draft, progress: Progress | None = None, survey: Survey | None = None) -> None:
    """Replays the days that the draft touches, and keeps their cached states.

    Files come in any order, so a gap is only a warning here. It is an error when a query needs it.
    """
    facts = draft.facts
    if facts.last_day() is None:
        return
    last = horizon(facts).day
    try:
        replay = resume_levels(facts, last, state_cache_of(facts))
        for _ in reporting(keeping(replay, last, draft.states), replay.day, last, progress):
            if survey:
                survey.see(replay)
        _look_ahead(draft, replay)
    except CalculationError as error:
        if isinstance(error, LastMemberRemoved) and (error.version or 0) > facts.recorded_version:
            event, source, _ = draft.entries[(error.version or 0) - facts.recorded_version - 1]
            what = event.label() if isinstance(event, Action) else event.summary()
            raise refusal([f"{f'{source.name}: ' if source else ''}{what}: " + error.problem]) from None
        if not (isinstance(error, NoComposition) and facts.base.rules):
            draft.outcome.warnings.append(error.message)


def _look_ahead(draft: Draft, replay: LevelReplay) -> None:
    """Removals are recorded before their day has closes, so they are tried at the last prices."""
    facts, state = draft.facts, replay.state
    days = (
        max(event.date, end_of_notice(facts, event) or event.date)
        for event, _, _ in draft.entries
        if isinstance(event, Departure)
    )
    last = min(max(days, default=state.day), facts.terminated_on or Date.max)
    if last <= state.day or not state.baskets:
        return
    coming = sum(isinstance(a, Departure) for _, due in facts.actions.between(state.day + DAY, last) for _, a in due)
    if coming + len(state.postponed) < len(state.first.holdings):
        return
    try:
        Replay(facts, state.copy()).advance_to(facts.calendar().on_or_after(last))
    except CalculationError as error:
        # Any other fault may be gone once the closes are in.
        if isinstance(error, LastMemberRemoved):
            raise
