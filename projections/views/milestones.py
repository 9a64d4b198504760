"""The days that stand out in an index's history: rebalances, large corporate actions and restatements."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from ledger.events.actions import ACTION_TYPES
from ledger.values import Date
from projections.calculation.arithmetic import half_up
from projections.checkpoints import Checkpoints
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.views.adjustments import adjustments
from projections.views.horizon import horizon
from projections.views.restatements import restatements
from projections.views.table import Cell, Table, variant_of

COLUMNS = ("date", "kind", "instrument", "detail", "version")

LARGE = Decimal("0.05")
"""An action is large if it adjusts a member's price by this much, or brings a member in or takes one out."""


def milestones(
    facts: Facts, last: Date | None = None, variant: str | None = None, checkpoints: Checkpoints | None = None
) -> Table:
    name, last = variant_of(facts, variant), min(last or Date.max, horizon(facts).day)
    rows: list[Sequence[Cell]] = [
        (day, "rebalance", None, event.summary(), version)
        for day, (version, event) in facts.compositions.between(facts.base.base_date + DAY, last)
    ]
    rows += _actions(adjustments(facts, None, last, None, name, checkpoints))
    days: dict[Cell, list[Mapping[str, Cell]]] = {}
    for level in restatements(facts, last=last).records():
        days.setdefault(level["date"], []).append(level)
    rows += [(day, "restatement", None, "; ".join(map(_told, each)), each[0]["version"]) for day, each in days.items()]
    title = f"{facts.base.code} milestones through {last}, as known at version {facts.version}"
    return Table(COLUMNS, sorted(rows, key=lambda row: str(row[0])), title, [], facts.version)


def _actions(steps: Table) -> Iterator[Sequence[Cell]]:
    told = set()
    for step in steps.records():
        before, after = step["price_before"], step["price_after"]
        is_repriced = (
            isinstance(before, Decimal) and isinstance(after, Decimal) and abs(after - before) >= before * LARGE
        )
        changes_members = (step["shares_before"] is None) != (step["shares_after"] is None)
        is_action = step["type"] in ACTION_TYPES or step["type"] == "membership"
        if step["applied"] and is_action and (is_repriced or changes_members) and step["version"] not in told:
            told.add(step["version"])
            yield step["date"], "action", step["instrument"], str(step["type"]).replace("_", " "), step["version"]


def _told(level: Mapping[str, Cell]) -> str:
    old, new = (level[name] for name in ("published_level", "restated_level"))
    size = level["difference_bp"]
    told = " to ".join(f"{each:f}" if isinstance(each, Decimal) else "no level" for each in (old, new))
    return f"{level['variant']} {told}" + (
        f" ({half_up(size, 2 if abs(size) >= 1 else 4):+f} bp)" if isinstance(size, Decimal) else ""
    )
