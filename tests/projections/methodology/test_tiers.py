"""Weight passes between the tiers, so that limits which can hold do."""

import random
from decimal import Decimal
from types import SimpleNamespace

import pytest

from ledger.rulebook.weighting import Tiers, Weighting
from ledger.values import Date
from projections.calculation.replay import calculating
from projections.methodology.screens import Undecidable
from projections.methodology.weighting import Weigher

DAY, ROUNDING = Date(2024, 1, 2), Decimal("1e-24")
UCITS = {"large_above": "0.05", "least_large": 1, "most_large": 10, "large_total": "0.4"}
UCITS |= {"large_cap": "0.1", "large_floor": "0.05", "small_cap": "0.05"}


def weighed(sizes, tiers):
    """The weights in the order of `sizes`, and the warnings."""
    screener = SimpleNamespace(data=SimpleNamespace(day=DAY, size=lambda name: 0))
    with calculating(DAY):
        weights = {f"N{place:02}": Decimal(size) / sum(sizes) for place, size in enumerate(sizes)}
        weigher = Weigher(screener, "by size", weights)
        weigher.apply(Weighting(tiers=Tiers(**tiers)))
    return list(weigher.weights().values()), weigher.warnings


@pytest.mark.parametrize(
    ("sizes", "expected", "warns"),
    [
        ([250] + [15] * 50, [0.1] + [0.9 / 50] * 50, False),
        ([60] * 2 + [45] * 10 + [43] * 10, [0.06] * 2 + [0.045] * 10 + [0.043] * 10, False),
        ([8] * 9 + [1] * 28, [0.05] * 9 + [0.55 / 28] * 28, True),
    ],
    ids=["the small take the excess", "nothing is over", "nine floors do not fit in 40%"],
)
def test_five_ten_forty(sizes, expected, warns):
    weights, warnings = weighed(sizes, UCITS)
    assert list(map(float, weights)) == pytest.approx(expected)
    assert bool(warnings) == warns


def test_the_large_take_what_the_small_cannot_hold():
    weights, warnings = weighed([80] * 2 + [53] * 8 + [52] * 8, UCITS | {"large_above": "0.06"})
    assert (list(map(float, weights)), warnings) == (pytest.approx([0.1] * 2 + [0.05] * 16), [])


def test_sixteen_names_are_the_fewest_that_five_ten_forty_allows():
    weights, warnings = weighed([25] + [4] * 15, UCITS)
    assert list(map(float, weights)) == pytest.approx([0.1] * 4 + [0.05] * 12)
    assert "so it has 4" in warnings[0]
    with pytest.raises(Undecidable, match="cannot all hold"):
        weighed([25] + [4] * 14, UCITS)


def test_tiers_that_are_kept_apart_keep_their_large_names():
    # Ten large names take 50% at most and ten small ones 45%.
    apart = {"large_above": "0.045", "large_total": "0.5", "large_cap": "0.2", "small_cap": "0.045"}
    with pytest.raises(Undecidable, match="cannot all hold"):
        weighed([1] * 20, UCITS | apart)


def test_only_what_is_infeasible_is_refused():
    chance, outcomes = random.Random(12), set()
    for _ in range(400):
        sizes = [chance.randint(1, 12) ** chance.choice([1, 3]) for _ in range(chance.randint(4, 30))]
        small = chance.randint(3, 8)
        floor, cap, total = chance.randint(2, small), chance.randint(small, 25), chance.randint(25, 60)
        least, most = chance.randint(1, 3), chance.randint(3, 12)
        percents = {"large_above": small, "small_cap": small, "large_floor": floor, "large_cap": cap}
        tiers = {key: Decimal(value) / 100 for key, value in (percents | {"large_total": total}).items()}
        tiers |= {"least_large": least, "most_large": most}
        # All bounds are whole percents, so if any total of the large tier will do, a whole one will.
        is_feasible = any(
            floor * count <= whole <= cap * count and 100 - whole <= small * (len(sizes) - count)
            for count in range(least, min(most, len(sizes)) + 1)
            for whole in range(total + 1)
        )
        outcomes.add(is_feasible)
        if not is_feasible:
            with pytest.raises(Undecidable):
                weighed(sizes, tiers)
            continue
        weights, _ = weighed(sizes, tiers)
        large = [weight for weight in weights if weight > tiers["small_cap"] + ROUNDING]
        assert abs(sum(weights) - 1) < ROUNDING
        assert len(large) <= most
        assert sum(large) < tiers["large_total"] + ROUNDING
        assert max(weights) < tiers["large_cap"] + ROUNDING
    assert outcomes == {True, False}
