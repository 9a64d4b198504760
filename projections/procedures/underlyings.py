"""What a derived index records of the indices that it follows, so that its own stream can be audited alone."""

from collections.abc import Iterator
from typing import NamedTuple

from ledger.events.corrections import ChangeApproved
from ledger.events.series import UnderlyingRecorded
from ledger.events.statements import NoticeIssued
from ledger.records import Entry
from ledger.rulebook.formulas.base import DerivedFormula
from ledger.rulebook.schema import Rulebook
from ledger.streams import Fact, earliest_by_topic
from ledger.values import Date
from projections.calculation import ENGINE
from projections.calculation.basket import State
from projections.calculation.derived.figures import advance_with_points, currency_weights
from projections.calculation.errors import CalculationError
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.facts.underlyings import underlying_on
from projections.procedures.sources import RESTATING, Intake, Sources, is_approved_at, source_of, source_version
from projections.state_cache import StateCache, is_worth_keeping, resume, state_cache_of


class UnderlyingDay(NamedTuple):
    """`is_settled` is false while the underlying's facts give other levels than those that stand published."""

    event: UnderlyingRecorded
    is_settled: bool


def take_underlying(facts: Facts, source: Facts, sources: Sources) -> Intake:
    """Compares only the days that the underlying's events since the last intake can have changed."""
    code, formula, intake = source.base.code, _formula(facts.base), Intake([], [], [])
    latest = last_recorded(facts, code)
    if latest is None:
        after, known = 0, Date.min
        first = Date.min if "history" in formula.needs else _start(source, facts.base.base_date)
    else:
        after, known = source_version(facts, latest.version), latest.event.date
        first = max(_first_day_changed(source, after, formula), source.base.base_date)
        if "history" not in formula.needs:
            first = max(first, _start(source, facts.base.base_date))
        first = min(first, known + DAY)
    corrected: list[tuple[UnderlyingRecorded, tuple[int, ...]]] = []
    for event, is_settled in underlying_days(facts.base, source, first, Date.max, state_cache_of(source)):
        old = underlying_on(facts, code, event.date)
        if event.date > known:
            intake.additions.append(Entry(event))
        elif old is None:
            corrected += [(event, ())] * bool(event.levels)
        elif old.event.levels != event.levels or (is_settled and _figures(old.event) != _figures(event)):
            corrected.append((event, (old.version,)))
    if corrected:
        days = {event.date for event, _ in corrected}
        origin = source_of(source, approved=is_approved(facts, source, max(days), sources))
        intake.corrections.extend(Entry(event, origin, supersedes) for event, supersedes in corrected)
        intake.reasons.append(_reason(source, after, days))
    origin = source_of(source)
    return intake._replace(additions=[entry._replace(source=origin) for entry in intake.additions])


def is_approved(facts: Facts, source: Facts, last: Date, sources: Sources) -> bool:
    """Whether the underlying's corrections through a day, since the last intake, need no further approval."""
    latest = last_recorded(facts, source.base.code)
    after = source_version(facts, latest.version) if latest else source.version
    return is_approved_at(source, after, last, facts, sources, with_facts=needs_basket(_formula(facts.base)))


def underlying_days(
    rulebook: Rulebook,
    source: Facts,
    first: Date,
    last: Date,
    state_cache: StateCache | None,
    kept: list[State] | None = None,
) -> Iterator[UnderlyingDay]:
    """What an underlying gives a derived index for each day that it has stated. States worth keeping go to `kept`."""
    formula, stated = _formula(rulebook), dict(source.statements.between(first, last))
    followed, replay = formula.source_variants(rulebook.variants), None
    for day, (_, statement) in stated.items():
        levels = {variant: level for variant, level in statement.levels.items() if variant in followed}
        event = UnderlyingRecorded(date=day, index=source.base.code, currency=source.base.currency, levels=levels)
        if not (levels and needs_basket(formula)):
            yield UnderlyingDay(event, True)
            continue
        figures: dict[str, object] = {"engine": ENGINE}
        try:
            replay = (replay or resume(source, day - DAY, state_cache)).advance_to(day - DAY)
            replay.load(max(stated))
            if "dividends" in formula.needs and replay.next_day() == day:
                figures["points"], figures["withheld"] = advance_with_points(replay, rulebook.variants)
            replay.advance_to(day)
            if "currencies" in formula.needs:
                figures["weights"] = {variant: currency_weights(replay, variant) for variant in levels}
        except CalculationError as error:
            raise CalculationError(
                f"The underlying {source.base.code} must be mended first. " + error.message
            ) from None
        if kept is not None and is_worth_keeping(replay, max(stated)):
            kept.append(replay.state.copy())
        is_settled = all(levels.get(each.variant, each.level) == each.level for each in replay.levels())
        yield UnderlyingDay(event.model_copy(update=figures), is_settled and replay.day == day)


def last_recorded(facts: Facts, code: str) -> Fact[UnderlyingRecorded] | None:
    """What is recorded of an underlying for its latest day."""
    timeline = facts.timeline(UnderlyingRecorded)
    last = facts.last_date(UnderlyingRecorded, timeline)
    found = (underlying_on(facts, code, day) for day, _ in (timeline.back_from(last) if last else ()))
    return next(filter(None, found), None)


def underlying_problems(rulebook: Rulebook, source: Facts) -> Iterator[str]:
    """Why an index cannot be the underlying of a derived one."""
    formula, other = _formula(rulebook), source.base
    for variant in dict.fromkeys(formula.source_variants(rulebook.variants)):
        if variant not in other.variants:
            yield f"the underlying {other.code} has no variant {variant} to follow. It has {', '.join(other.variants)}."
        elif (start := other.base_date_of(variant)) > rulebook.base_date:
            yield f"the {variant} level of {other.code} starts on {start}. Take that or a later day as the base date."
    if other.derived and needs_basket(formula):
        yield f'the formula "{formula.name}" reads its underlying\'s constituents, but {other.code} has none.'


def _formula(rulebook: Rulebook) -> DerivedFormula:
    assert rulebook.derived is not None
    return rulebook.derived


def needs_basket(formula: DerivedFormula) -> bool:
    return "dividends" in formula.needs or "currencies" in formula.needs


def _figures(event: UnderlyingRecorded) -> tuple[object, ...]:
    return event.points, event.withheld, event.weights


def _start(source: Facts, base_date: Date) -> Date:
    """The day whose level the base date uses."""
    stated = source.statements.back_from(base_date, source.base.base_date)
    return next((day for day, (_, statement) in stated if statement.levels), Date.min)


def _first_day_changed(source: Facts, after: int, formula: DerivedFormula) -> Date:
    dates = [
        *source.stream.earliest_dates(after, source.recorded_version).items(),
        *earliest_by_topic(source.unrecorded).items(),
    ]
    restated = min((day for topic, day in dates if topic in (*RESTATING, ChangeApproved.topic)), default=Date.max)
    return min(restated, source.first_day_moved(after, source.version)) if needs_basket(formula) else restated


def _reason(source: Facts, after: int, days: set[Date]) -> str:
    code, notices = source.base.code, []
    for version, notice in source.recorded(NoticeIssued):
        if (source.standing.effective_version(version) or 0) > after and any(
            each.date in days for each in notice.restated
        ):
            if version > source.recorded_version:
                return f"{code} would be restated"
            why = source.stream.record(version).stamp.reason
            notices.append(f"the notice at version {version} ({why})")
    if notices:
        return f"{code} was restated by {' and '.join(notices)}"
    return f"{code} corrected the facts behind its dividend points or currency weights, as of version {source.version}"
