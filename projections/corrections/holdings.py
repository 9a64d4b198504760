"""Which compositions a correction changes: who is held, and with how many shares."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from ledger.rulebook.schema import Variant
from ledger.values import Date
from projections.calculation.basket import Holding
from projections.calculation.replay import Replay
from projections.corrections.causes import Correction, facts_through
from projections.corrections.comparison import Recalculation
from projections.facts.known import Facts
from projections.state_cache import StateCache
from projections.table import Cell, shown, shown_weight

COLUMNS = (
    *("date", "variant", "instrument", "shares_before", "shares_after", "before_weight", "after_weight"),
    *("correction", "source"),
)

_NOISE = Decimal("1e-25")
"""Two ways to the same shares can differ in the last working digits."""


def changed_holdings(
    facts: Facts,
    corrections: Sequence[Correction],
    variant: Variant,
    first: Date,
    last: Date,
    state_cache: StateCache | None,
) -> Iterator[tuple[Cell, ...]]:
    """For each correction, the closes at which a holding starts to differ, or is set anew and still differs."""
    for correction in corrections:
        seen: dict[str, tuple[Holding | None, Holding | None]] = {}
        earlier: tuple[dict[str, Holding], ...] = ()
        sides = [facts_through(facts, version) for version in (correction.after, correction.through)]
        walks = [Recalculation(side, state_cache).baskets(max(first, correction.date), last) for side in sides]
        for before, after in _in_step(*walks):
            if variant not in before.state.baskets or variant not in after.state.baskets:
                continue
            old, new = before.state.baskets[variant].holdings, after.state.baskets[variant].holdings
            if (old, new) == earlier:
                continue
            earlier = dict(old), dict(new)
            pairs = {name: (old.get(name), new.get(name)) for name in sorted(old.keys() | new.keys())}
            changed = [name for name, pair in pairs.items() if pair != seen.get(name) and _differ(*pair)]
            seen = pairs
            weights = [_weights(replay, variant) if changed else {} for replay in (before, after)]
            for name in changed:
                shares = [shown(holding.shares) if holding else None for holding in pairs[name]]
                cause = correction.version, correction.source
                yield (before.day, variant, name, *shares, *(side.get(name) for side in weights), *cause)


def _in_step(one: Iterator[Replay], other: Iterator[Replay]) -> Iterator[tuple[Replay, Replay]]:
    """The closes that both have. A corrected holiday gives one of them a day more."""
    left, right = next(one, None), next(other, None)
    while left and right:
        left_day, right_day = left.day, right.day
        if left_day == right_day:
            yield left, right
        if left_day <= right_day:
            left = next(one, None)
        if right_day <= left_day:
            right = next(other, None)


def _differ(old: Holding | None, new: Holding | None) -> bool:
    if old is None or new is None:
        return old is not new
    return old[1:] != new[1:] or abs(old.shares - new.shares) > old.shares * _NOISE


def _weights(replay: Replay, variant: Variant) -> dict[str, Decimal]:
    return {each.instrument: shown_weight(each.weight) for each in replay.positions(replay.state.baskets[variant])}
