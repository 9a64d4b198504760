"""The turnover limit, which moves the weights only part of the way to their targets."""

from collections.abc import Mapping
from decimal import Decimal

from ledger.rulebook.weighting import Weighting, percent
from projections.calculation.arithmetic import ZERO
from projections.methodology.screens import Screener, Undecidable
from projections.methodology.weighting import Weigher
from projections.table import percentage

_HALVINGS = 40
_SLACK = Decimal("1e-24")


def one_way(before: Mapping[str, Decimal], after: Mapping[str, Decimal]) -> Decimal:
    """Half the sum of |weight after - weight before|."""
    names = sorted(before.keys() | after.keys())
    return sum((abs(after.get(name, ZERO) - before.get(name, ZERO)) for name in names), ZERO) / 2


def limit_turnover(weigher: Weigher, screener: Screener, rule: Weighting, held: Mapping[str, Decimal]) -> None:
    """weight = present + (target - present) x limit / one-way turnover

    The limits that should still hold are then applied again. Where that takes turnover of its own, the part of the
    way is the largest that leaves room for it.
    """
    most, total, targets = rule.max_turnover or ZERO, sum(held.values(), ZERO), dict(weigher.weights())
    present = {name: weight / total for name, weight in held.items()}
    if not present or (turnover := one_way(present, targets)) <= most + _SLACK:
        return
    label = f"turnover of {percentage(turnover)} limited to {percent(most)}"
    lasting = rule.model_copy(update={"limit": tuple(limit for limit in rule.limit if not limit.once)})

    def moved(part: Decimal) -> dict[str, Decimal]:
        names = sorted(present.keys() | targets.keys())
        return {name: present.get(name, ZERO) * (1 - part) + targets.get(name, ZERO) * part for name in names}

    def limited(part: Decimal) -> Weigher:
        again = Weigher(screener, label, moved(part))
        again.apply(lasting)
        return again

    def fits(part: Decimal) -> bool:
        try:
            return one_way(present, limited(part).weights()) <= most + _SLACK
        except Undecidable:
            return False

    part = most / turnover
    if not fits(part):
        part, too_far = ZERO, part
        for _ in range(_HALVINGS):
            middle = (part + too_far) / 2
            part, too_far = (middle, too_far) if fits(middle) else (part, middle)
        if not fits(part):
            limits = [*(["the tiers"] if rule.tiers else []), *(limit.label() for limit in lasting.limit)]
            problem = f"these limits cannot hold within a turnover of {percent(most)}: {'; '.join(limits)}"
            raise Undecidable(problem + " (a limit with `once = true` need not hold after it)", "weights")
    weigher.follow(label, moved(part), limited(part))
