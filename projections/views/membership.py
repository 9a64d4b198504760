"""Composition over time: who was a member when, what changed and why, and the turnover."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.errors import nearest
from ledger.events.compositions import CompositionSet
from ledger.rulebook.schema import Variant
from ledger.values import Date, trimmed
from projections.calculation import rebalance
from projections.calculation.arithmetic import WORKING, ZERO, half_up
from projections.calculation.basket import Basket, State
from projections.calculation.journal import Adjustment
from projections.calculation.morning import Morning
from projections.calculation.replay import Replay, calculating
from projections.facts.known import Facts
from projections.methodology.horizon import horizon, replay_at
from projections.state_cache import StateCache
from projections.table import Cell, Table, shown_weight, span, variant_of

SPELL_COLUMNS = ("instrument", "first_day", "last_day", "joined_by", "left_by", "joined_version", "left_version")
CHANGE_COLUMNS = (
    *("date", "instrument", "change", "cause", "before_weight", "after_weight", "turnover"),
    *("version", "detail"),
)

_NOTHING = Decimal("1e-20")


class Cause(NamedTuple):
    type: str | None
    version: int | None
    detail: str = ""


class _Stage(NamedTuple):
    """One stage of a morning: the rebalance, or all that follows it. Weights are at the evening's prices."""

    evening: Date
    day: Date
    before: Mapping[str, Decimal]
    after: Mapping[str, Decimal]
    steps: Sequence[Adjustment]

    def cause(self, name: str | None) -> Cause:
        """The step that gave the name its shares or took them, else the first that moved any member in or out."""
        moving = [step for step in self.steps if (step.before.shares is None) != (step.after.shares is None)]
        step = next(iter([step for step in moving if step.instrument == name] or moving or self.steps), None)
        return Cause(step.type, step.version, step.note) if step else Cause("adjustment", None)


def spells(
    facts: Facts, instrument: str | None = None, variant: str | None = None, state_cache: StateCache | None = None
) -> Table:
    """A spell runs from the first to the last close that a member had a part in. One that lasts has no last day."""
    name = variant_of(facts, variant)
    start, end = facts.base.base_date_of(name), horizon(facts).day
    replay = replay_at(facts, facts.calendar().on_or_after(start), state_cache)
    first = facts.compositions.on(facts.last_date(CompositionSet, facts.compositions, start) or start)
    founding = Cause("base date", first.version if first else None)
    lasting = dict.fromkeys(replay.state.baskets[name].holdings, (replay.day, founding))
    found: list[tuple[str, Date, Date | None, Cause, Cause]] = []
    for stage in _stages(replay, name, end, weighed=False):
        for member in stage.before.keys() - stage.after.keys():
            since, joining = lasting.pop(member)
            if since < stage.day:
                found.append((member, since, stage.evening, joining, stage.cause(member)))
        lasting |= {member: (stage.day, stage.cause(member)) for member in stage.after.keys() - stage.before.keys()}
    found += [(member, since, None, joining, Cause(None, None)) for member, (since, joining) in lasting.items()]
    rows: list[tuple[Cell, ...]] = [
        (member, since, until, joining.type, leaving.type, joining.version, leaving.version)
        for member, since, until, joining, leaving in sorted(found, key=lambda spell: spell[:2])
        if instrument in (None, member)
    ]
    notes = [f'"{instrument}" was never a member.{nearest(instrument or "", [s[0] for s in found])}'] * (not rows)
    title = f"{facts.base.code} members through {end}, as known at version {facts.version}"
    return Table(SPELL_COLUMNS, list(rows), title, notes, facts.version, SPELL_COLUMNS[:5])


def changes(
    facts: Facts,
    first: Date | None = None,
    last: Date | None = None,
    variant: str | None = None,
    state_cache: StateCache | None = None,
) -> Table:
    """From the basket of the close of `first` to that of `last`. A row's `date` is the first close with the change.

    One-way turnover = the sum of |weight after - weight before| / 2. Drift with prices is no turnover.
    """
    name, (first, last) = variant_of(facts, variant), span(first, last)
    start = max(first, facts.calendar().on_or_after(facts.base.base_date_of(name)))
    replay, last = replay_at(facts, start, state_cache), min(last, horizon(facts).day)
    start, total = replay.day, ZERO
    rows: list[tuple[Cell, ...]] = []
    for stage in _stages(replay, name, last, weighed=True):
        before, after = stage.before, stage.after
        staying = before.keys() & after.keys()
        for member in sorted(before.keys() ^ after.keys()):
            old, new = before.get(member), after.get(member)
            traded = WORKING.divide(old or new or ZERO, 2)
            rows.append(_change(stage, member, "added" if old is None else "removed", old, new, traded))
            total = WORKING.add(total, traded)
        with calculating(stage.day):
            traded = sum((abs(after[member] - before[member]) for member in staying), ZERO) / 2
            old, new = (sum((side[member] for member in staying), ZERO) for side in (before, after))
            total += traded
        if traded > _NOTHING:
            rows.append(_change(stage, None, "reweighted", old, new, traded))
    counts = [sum(row[2] == change for row in rows) for change in ("added", "removed")]
    note = f"Added: {counts[0]:,}. Removed: {counts[1]:,}. One-way turnover: {trimmed(half_up(total * 100, 4))}%."
    title = f"{facts.base.code} {name} changes from {start} to {last}, as known at version {facts.version}"
    brief = ("date", "instrument", "change", "cause", "after_weight", "turnover")
    return Table(CHANGE_COLUMNS, list(rows), title, [note], facts.version, brief, ("turnover",))


def _change(
    stage: _Stage, member: str | None, change: str, old: Decimal | None, new: Decimal | None, traded: Decimal
) -> tuple[Cell, ...]:
    cause = stage.cause(member)
    weights = (None if weight is None else shown_weight(weight) for weight in (old, new, traded))
    return stage.day, member, change, cause.type, *weights, cause.version, cause.detail


def _stages(replay: Replay, variant: Variant, last: Date, *, weighed: bool) -> Iterator[_Stage]:
    replay.load(last)
    while replay.next_day() <= last:
        evening, journal = replay.state.copy(), list[Adjustment]()
        replay.advance(journal)
        steps = [step for step in journal if step.variant == variant and step.applied]
        is_same = evening.baskets[variant].holdings.keys() == replay.state.baskets[variant].holdings.keys()
        if not is_same or any(step.type == "rebalance" for step in steps):
            yield from _stages_of_morning(Replay(replay.facts, evening), variant, replay.state, steps, weighed)


def _stages_of_morning(
    replay: Replay, variant: Variant, next_close: State, steps: list[Adjustment], weighed: bool
) -> list[_Stage]:
    """The rebalance is measured alone, so that a dividend of the same morning does not count as turnover."""

    def weights(basket: Basket) -> dict[str, Decimal]:
        if not weighed:
            return dict.fromkeys(basket.holdings, ZERO)
        return {position.instrument: position.weight for position in replay.positions(basket)}

    evening, day, stages = replay.day, next_close.day, []
    before = weights(replay.state.baskets[variant])
    if rebalances := [step for step in steps if step.type == "rebalance"]:
        basket = replay.with_fixings(variant)
        with calculating(day):
            rebalance.rebalance(Morning(basket, replay.market, evening, day))
        stages.append(_Stage(evening, day, before, before := weights(basket), rebalances))
    if before.keys() != next_close.baskets[variant].holdings.keys():
        others = [step for step in steps if step.type != "rebalance"]
        stages.append(_Stage(evening, day, before, weights(replay.opening().baskets[variant]), others))
    return stages
