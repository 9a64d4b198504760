"""The days that stand out in an index's history: rebalances, large corporate actions and restatements."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import partial

from ledger.events.actions import ACTION_TYPES
from ledger.events.effects import Cash
from ledger.values import Date
from projections.calculation.arithmetic import half_up
from projections.calculation.journal import Adjustment
from projections.calculation.level_replay import LevelReplay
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


class LargeActions:
    """Notes the large actions of a replay, so that the one which gives the levels can give the milestones too."""

    def __init__(self) -> None:
        self._replay: Replay | None = None
        self._journal: list[Adjustment] = []
        self._found: list[Adjustment] = []

    def follow(self, replay: LevelReplay) -> None:
        """It takes only a replay of constituents that stands on the base date."""
        if isinstance(replay, Replay) and replay.day == replay.facts.base.base_date:
            self._replay, self._journal, self._found = replay, [], []
            replay.journal_for = partial(self._journal_for, replay)

    def through(self, facts: Facts, last: Date, variant: str, state_cache: StateCache | None) -> list[Adjustment]:
        """It replays the index itself unless it has followed a replay of these facts that far."""
        if not (self._replay and self._replay.facts is facts and last <= self._replay.day):
            self.follow(replay := resume(facts, facts.base.base_date, state_cache))
            replay.advance_to(last)
        self._sift()
        return [step for step in self._found if step.variant == variant and step.day <= last]

    def _journal_for(self, replay: Replay, day: Date) -> list[Adjustment] | None:
        if not _may_be_large(replay, day):
            return None
        self._sift()
        return self._journal

    def _sift(self) -> None:
        """Keeps one step of the last journal for each variant and large action."""
        large = {(step.variant, step.version): step for step in reversed(self._journal) if _is_large(step)}
        self._found += reversed(large.values())
        self._journal = []


def milestones(
    facts: Facts,
    last: Date | None = None,
    variant: str | None = None,
    state_cache: StateCache | None = None,
    large_actions: LargeActions | None = None,
) -> Table:
    name, last = variant_of(facts, variant), min(last or Date.max, horizon(facts).day)
    rows: list[Sequence[Cell]] = [
        (day, "rebalance", None, event.summary(), version)
        for day, (version, event) in facts.compositions.between(facts.base.base_date + DAY, last)
    ]
    if facts.base.derived is None:
        steps = (large_actions or LargeActions()).through(facts, last, name, state_cache)
        rows += [(step.day, "action", step.instrument, step.type.replace("_", " "), step.version) for step in steps]
    days: dict[Cell, list[Mapping[str, Cell]]] = {}
    for level in restatements(facts, last=last).records():
        if variant is None or level["variant"] == name:
            days.setdefault(level["date"], []).append(level)
    rows += [
        (day, "restatement", None, "; ".join(map(_described, each)), each[0]["version"]) for day, each in days.items()
    ]
    title = f"{facts.base.code} milestones through {last}, as known at version {facts.version}"
    return Table(COLUMNS, sorted(rows, key=lambda row: str(row[0])), title, [], facts.version)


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
