"""The days that stand out in an index's history: rebalances, large corporate actions and restatements."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from ledger.events.actions import ACTION_TYPES
from ledger.events.effects import Cash
from ledger.values import Date
from projections.calculation.arithmetic import half_up
from projections.calculation.journal import Adjustment
from projections.calculation.replay import Replay
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.methodology.horizon import horizon
from projections.state_cache import StateCache, resume
from projections.table import Cell, Table, variant_of
from projections.views.restatements import restatements

COLUMNS = ("date", "kind", "instrument", "detail", "version")

LARGE = Decimal("0.05")
"""An action is large if it adjusts a member's price by this much, or brings a member in or takes one out."""


def milestones(
    facts: Facts, last: Date | None = None, variant: str | None = None, state_cache: StateCache | None = None
) -> Table:
    name, last = variant_of(facts, variant), min(last or Date.max, horizon(facts).day)
    rows: list[Sequence[Cell]] = [
        (day, "rebalance", None, event.summary(), version)
        for day, (version, event) in facts.compositions.between(facts.base.base_date + DAY, last)
    ]
    if facts.base.derived is None:
        rows += _actions(resume(facts, facts.base.base_date, state_cache), last, name)
    days: dict[Cell, list[Mapping[str, Cell]]] = {}
    for level in restatements(facts, last=last).records():
        if variant is None or level["variant"] == name:
            days.setdefault(level["date"], []).append(level)
    rows += [
        (day, "restatement", None, "; ".join(map(_described, each)), each[0]["version"]) for day, each in days.items()
    ]
    title = f"{facts.base.code} milestones through {last}, as known at version {facts.version}"
    return Table(COLUMNS, sorted(rows, key=lambda row: str(row[0])), title, [], facts.version)


def _actions(replay: Replay, last: Date, variant: str) -> Iterator[Sequence[Cell]]:
    replay.load(last)
    while (day := replay.next_day()) <= last:
        journal: list[Adjustment] = []
        replay.advance(journal if _may_be_large(replay, day) else None)
        large = (step for step in reversed(journal) if step.variant == variant and _is_large(step))
        for step in reversed({step.version: step for step in large}.values()):
            yield step.day, "action", step.instrument, step.type.replace("_", " "), step.version


def _may_be_large(replay: Replay, day: Date) -> bool:
    """Whether a morning needs a journal. Keeping one for every small dividend would take most of the time."""
    facts, state, first = replay.facts, replay.state, replay.day + DAY
    if state.postponed or state.first.children or any(facts.membership_changes.between(first, day)):
        return True
    actions = [action for _, found in facts.actions.between(first, day) for _, action in found]
    closes = replay.market.prices(replay.day)
    return len({action.instrument for action in actions}) < len(actions) or not all(
        isinstance(cash := action.effect(), Cash)
        and cash.amount is not None
        and not cash.currency
        and cash.amount < (closes.close(action.instrument) or 0) * LARGE
        for action in actions
    )


def _is_large(step: Adjustment) -> bool:
    before, after = step.before, step.after
    is_repriced = (
        before.price is not None and after.price is not None and abs(after.price - before.price) >= before.price * LARGE
    )
    changes_members = (before.shares is None) != (after.shares is None)
    return step.applied and step.type in (*ACTION_TYPES, "membership") and (is_repriced or changes_members)


def _described(level: Mapping[str, Cell]) -> str:
    old, new = (level[name] for name in ("published_level", "restated_level"))
    size = level["difference_bp"]
    change = " to ".join(f"{each:f}" if isinstance(each, Decimal) else "no level" for each in (old, new))
    return f"{level['variant']} {change}" + (
        f" ({half_up(size, 2 if abs(size) >= 1 else 4):+f} bp)" if isinstance(size, Decimal) else ""
    )
