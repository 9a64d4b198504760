"""Every adjustment that a morning made, and every action that it ignored."""

from ledger.values import Date
from projections.calculation.journal import Adjustment
from projections.checkpoints import Checkpoints, resume
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.views.horizon import horizon
from projections.views.table import Cell, Table, shown, span, variant_of

COLUMNS = (
    *("date", "variant", "instrument", "type", "version", "applied"),
    *("price_before", "price_after", "shares_before", "shares_after", "divisor_before", "divisor_after", "note"),
)


def adjustments(
    facts: Facts,
    first: Date | None = None,
    last: Date | None = None,
    instrument: str | None = None,
    variant: str | None = None,
    checkpoints: Checkpoints | None = None,
) -> Table:
    """Shares and divisors are as each step left them. A `rounding` row ends a morning that rounded them."""
    first, last = span(first, last)
    variants = [variant_of(facts, variant)] if variant else facts.base.variants
    base_date, end = facts.base.base_date, horizon(facts).day
    rows: list[tuple[Cell, ...]] = [
        (day, name, action.instrument, action.type, version, False, *[None] * 6, "on or before the base date")
        for day, actions in facts.actions.between(first, min(last, base_date))
        for version, action in actions
        for name in variants
        if instrument in (None, *action.mentions())
    ]
    replay = resume(facts, max(first, base_date) - DAY, checkpoints)
    replay.load(min(last, end))
    has_divisor = facts.base.formula != "standard"
    while replay.next_day() <= min(last, end):
        journal: list[Adjustment] = []
        replay.advance(journal if replay.next_day() >= first else None)
        actions = {
            version: action for _, day in facts.actions.between(replay.day, replay.day) for version, action in day
        }
        rows += [
            _row(step, has_divisor)
            for step in journal
            if step.variant in variants
            and instrument
            in (None, step.instrument, *(actions[step.version].mentions() if step.version in actions else ()))
        ]
    later = sum(len(actions) for _, actions in facts.actions.between(max(first, end + DAY), last))
    notes = [f"Actions that go ex after {end}, the last day with a level, are not listed: {later:,}."] if later else []
    title = f"{facts.base.code} adjustments, as known at version {facts.version}"
    return Table(COLUMNS, list(rows), title, notes, facts.version, ("date", "variant", "instrument", "type", "note"))


def _row(step: Adjustment, has_divisor: bool) -> tuple[Cell, ...]:
    before, after = step.before, step.after
    divisors = (before.divisor, after.divisor) if has_divisor else (None, None)
    figures = map(shown, (before.price, after.price, before.shares, after.shares, *divisors))
    note = step.note if step.applied or step.note.startswith("postponed") else f"ignored: {step.note}"
    return (step.day, step.variant, step.instrument, step.type, step.version, step.applied, *figures, note)
