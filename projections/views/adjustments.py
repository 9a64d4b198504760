"""Every adjustment that a morning made, and every action that it ignored."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from ledger.advice import Option
from ledger.events.actions import Action
from ledger.rulebook.schema import Variant
from ledger.values import Date, trimmed
from projections.calculation.arithmetic import half_up
from projections.calculation.errors import CalculationError
from projections.calculation.journal import Adjustment, Figures
from projections.calculation.replay import Replay
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.methodology.horizon import horizon
from projections.state_cache import StateCache, resume
from projections.table import Cell, Table, shown, span, variant_of

COLUMNS = (
    *("date", "variant", "instrument", "type", "version", "applied"),
    *("price_before", "price_after", "shares_before", "shares_after", "divisor_before", "divisor_after", "note"),
    *("level_before", "level_after", "ex_date", "summary"),
)
_BRIEF = ("date", "variant", "instrument", "type", "summary")
_BEFORE_THE_START = "ignored: on or before the base date"


def adjustments(
    facts: Facts,
    first: Date | None = None,
    last: Date | None = None,
    instrument: str | None = None,
    variant: str | None = None,
    state_cache: StateCache | None = None,
) -> Table:
    """Shares and divisors are as each step left them. A `rounding` row ends a morning that rounded them.

    With an `instrument`, the rows are the actions that name it and every other step that changed its shares.
    """
    first, last = span(first, last)
    variants = [variant_of(facts, variant)] if variant else facts.base.variants
    base_date, end = facts.base.base_date, horizon(facts).day
    rows: list[tuple[Cell, ...]] = [
        (
            *(day, name, action.instrument, action.type, version, False, *[None] * 6, _BEFORE_THE_START),
            *(None, None, day, f"version {version}: {_BEFORE_THE_START}"),
        )
        for day, actions in facts.actions.between(first, min(last, base_date))
        for version, action in actions
        for name in variants
        if instrument in (None, *action.mentions())
    ]
    replay = resume(facts, max(first, base_date) - DAY, state_cache)
    replay.load(min(last, end))
    has_divisor = facts.base.formula != "standard"
    while (day := replay.next_day()) <= min(last, end):
        journal, actions = _Journal(replay, instrument), _actions_in_play(replay, day)
        try:
            replay.advance(journal if day >= first else None)
        except CalculationError as error:
            error.problem += f" The days through {replay.day} can be had with " + Option("last", replay.day) + "."
            raise
        rows += [
            _row(step, actions.get(step.version or 0), has_divisor)
            for step in journal.steps(actions)
            if step.variant in variants
        ]
    later = sum(len(actions) for _, actions in facts.actions.between(max(first, end + DAY), last))
    notes = [f"Actions that go ex after {end}, the last day with a level, are not listed: {later:,}."] if later else []
    if instrument and not rows:
        notes.append(f'Nothing was adjusted or ignored for "{instrument}" on these days.')
    title = f"{facts.base.code} adjustments, as known at version {facts.version}"
    return Table(COLUMNS, list(rows), title, notes, facts.version, _BRIEF)


def _actions_in_play(replay: Replay, day: Date) -> dict[int, Action]:
    """By version, the actions that can take effect on the next morning: its own, and those that have waited."""
    state, actions = replay.state, replay.facts.actions
    dates = {postponed.ex_date for postponed in state.postponed}
    dates |= {entitlement.ex_date for basket in state.baskets.values() for entitlement in basket.entitlements}
    dates |= {date for date, _ in actions.between(state.day + DAY, day)}
    return {version: action for date in dates for version, action in actions.on(date) or ()}


class _Journal(list[Adjustment]):
    """One morning's steps. It watches an instrument, whose shares a step can change without naming it."""

    def __init__(self, replay: Replay, instrument: str | None) -> None:
        self._replay, self._name = replay, instrument
        self._shares = {variant: self._held(variant) for variant in replay.state.baskets}
        self._side_effects: dict[int, Adjustment] = {}

    def _held(self, variant: Variant) -> Decimal | None:
        holding = self._replay.state.baskets[variant].holdings.get(self._name or "")
        return holding.shares if holding else None

    def append(self, step: Adjustment) -> None:
        before, after = self._shares[step.variant], self._held(step.variant)
        if self._name and before != after:
            replay, self._shares[step.variant] = self._replay, after
            carried = replay.state.baskets[step.variant].carried
            price = carried.get(self._name, replay.market.prices(replay.day).close(self._name))
            self._side_effects[len(self)] = step._replace(
                instrument=self._name,
                note=f"{step.instrument}: {step.note}" if step.instrument else step.note,
                before=step.before._replace(price=price, shares=before),
                after=step.after._replace(price=price, shares=after),
            )
        super().append(step)

    def steps(self, actions: Mapping[int, Action]) -> Iterator[Adjustment]:
        own = {(step.variant, step.version) for step in self if step.instrument == self._name and step.version}
        for place, step in enumerate(self):
            action = actions.get(step.version or 0)
            if self._name in (None, step.instrument) or (step.variant, step.version) in own:
                yield step
            elif place in self._side_effects:
                yield self._side_effects[place]
            elif action and self._name in action.mentions():
                yield step


def _row(step: Adjustment, action: Action | None, has_divisor: bool) -> tuple[Cell, ...]:
    before, after = step.before, step.after
    divisors = (before.divisor, after.divisor) if has_divisor else (None, None)
    figures = map(shown, (before.price, after.price, before.shares, after.shares, *divisors))
    note = step.told()
    return (
        *(step.day, step.variant, step.instrument, step.type, step.version, step.applied, *figures, note),
        *(shown(before.level), shown(after.level), action.date if action else None, _summary(step, note)),
    )


def _summary(step: Adjustment, note: str) -> str:
    """The row in words, since a terminal has no room for its columns."""
    texts = [["none" if n is None else trimmed(half_up(n, 6)) for n in side] for side in (step.before, step.after)]
    moves = [f"{name} {old} to {new}" for name, old, new in zip(Figures._fields, *texts, strict=True) if old != new]
    return "; ".join([f"version {step.version}: {note}" if step.version else note, *moves])
