"""Closing levels: recalculated from the facts, or as they were published."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from ledger.advice import Call, Option
from ledger.values import Date
from projections.calculation.errors import CalculationError
from projections.calculation.level_replay import LevelReplay
from projections.calculation.replay import Level, Replay
from projections.facts.known import Facts
from projections.findings.watch import Watch
from projections.methodology.horizon import horizon
from projections.state_cache import StateCache, resume_levels
from projections.table import Cell, Progress, Table, reporting, span, variant_of

COLUMNS = ("date", "variant", "level", "divisor", "back_tested")


def levels(
    facts: Facts,
    first: Date | None = None,
    last: Date | None = None,
    variant: str | None = None,
    state_cache: StateCache | None = None,
    progress: Progress | None = None,
    follow: Callable[[LevelReplay], None] | None = None,
) -> Table:
    """`follow` is shown the replay before it starts."""
    first, last = span(first, last)
    wanted, end = variant and variant_of(facts, variant), horizon(facts)
    notes = [f"The levels end on {end.day}: " + end.why] if end.is_cut_short and last > end.day else []
    found: list[Level] = []
    gaps: list[tuple[Date, str]] = []
    last = min(last, end.day)
    warnings: list[str] = []
    if max(first, facts.base.base_date) <= last:
        watch = Watch(facts, last)
        replay = resume_levels(facts, min(first, watch.first), state_cache)
        if follow:
            follow(replay)
        try:
            for day in reporting(replay.days(last), replay.day, last, progress):
                watch.see(replay)
                if day >= first:
                    found += replay.levels()
                    if missing := missing_closes(replay):
                        gaps += [(day, name) for name in missing]
        except CalculationError as error:
            if error.day and error.day > replay.day:
                error.problem += f" Levels through {replay.day} can be had with " + Option("last", replay.day) + "."
            raise
        warnings, notes = watch.warnings(), notes + watch.notes()
    if gaps:
        day, name = gaps[0]
        notes.append(f"Closes missing, with the last price carried: {len(gaps):,}. The first is {name} on {day}.")
    table = _table(facts, (level for level in found if wanted in (None, level.variant)), "levels", notes)
    table.warnings += warnings
    return table


def with_findings(facts: Facts, published: Table, state_cache: StateCache | None) -> Table:
    """Published levels, with a warning if the facts now have open findings on or before their days."""
    last = published.rows[-1][0] if published.rows else None
    if isinstance(last, Date) and (watch := Watch(facts, last)).first <= last:
        # What was published stands, even where it can no longer be calculated.
        with suppress(CalculationError):
            replay = resume_levels(facts, watch.first, state_cache)
            for _ in replay.days(last):
                watch.see(replay)
        published.warnings += watch.warnings()
        published.notes += watch.notes()
    return published


def published_levels(
    facts: Facts, first: Date | None = None, last: Date | None = None, variant: str | None = None
) -> Table:
    """The levels that stand as published or restated."""
    variants = [variant_of(facts, variant)] if variant else facts.base.variants
    stated = [
        Level(day, name, statement.levels[name], statement.divisors.get(name))
        for day, (_, statement) in facts.statements.between(*span(first, last))
        for name in variants
        if name in statement.levels
    ]
    notes: list[str] = (
        [] if facts.published_through() else ["Nothing is published yet. " + Call("run") + " publishes the levels."]
    )
    return _table(facts, stated, "published levels", notes)


def missing_closes(replay: LevelReplay) -> list[str]:
    """The members that have no close on the replay's day although their exchange was open, or such underlyings."""
    if not isinstance(replay, Replay):
        from projections.calculation.derived.replay import DerivedReplay

        return replay.missing_levels() if isinstance(replay, DerivedReplay) else []
    facts, day, basket = replay.facts, replay.day, replay.state.first
    return [
        name
        for name in basket.carried
        if name not in basket.children and facts.calendar(facts.instruments.get(name, day).exchange).is_session(day)
    ]


def _table(facts: Facts, found: Iterable[Level], what: str, notes: list[str]) -> Table:
    rulebook = facts.rulebook(Date.max)
    rows: list[tuple[Cell, ...]] = [(*level, rulebook.is_back_tested(level.variant, level.date)) for level in found]
    brief = [*COLUMNS[: 4 if rulebook.has_divisor else 3], *(COLUMNS[4:] if any(r[4] for r in rows) else ())]
    return Table(
        COLUMNS, list(rows), f"{rulebook.code} {what}, as known at version {facts.version}", notes, facts.version, brief
    )
