"""Actions between the fixing of a composition, on 3 January, and its implementation after the close of the 9th."""

from fractions import Fraction as F

import pytest

from tests.projections.calculation.toy import both_formulas, every_formula, held, near, three_stocks


def fixed(formula, method="target_weights", rules=None):
    """A 40%, B 30%, X 20% and Y 10%. X and Y are not members yet, and C will leave."""
    rebalance = {"method": method, "days": 2 if method == "multiday" else 1}
    toy = three_stocks(formula, rebalance=rebalance, actions=rules or {}).closes("jan03", "X 40, Y 10")
    return toy.weights("jan09", "A 0.4, B 0.3, X 0.2, Y 0.1", fixed="jan03")


def parts(**amounts):
    return near({name: amount / F(sum(amounts.values())) for name, amount in amounts.items()})


MIXED = {"other": "B", "shares": "0.6", "amount": 10}
"""30 in shares and 10 in cash: three quarters stock."""


@both_formulas
@pytest.mark.parametrize("method", ["target_weights", "multiday"])
@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        (MIXED, {"A": 40, "B": 30 + 15, "Y": 10}),
        ({"other": "B", "shares": 1}, {"A": 40, "B": 50, "Y": 10}),
        ({"other": "B", "amount": 40}, {"A": 40, "B": 30, "Y": 10}),
        (MIXED | {"amount": 5, "currency": "EUR"}, {"A": 40, "B": 45, "Y": 10}),
        (MIXED | {"other": "C"}, {"A": 40, "B": 30, "Y": 10}),
        (MIXED | {"reinvest": "proportional"}, {"A": 40, "B": 30, "Y": 10}),
        (MIXED | {"reinvest": "uniform"}, {"A": 40 + F(20, 3), "B": 30 + F(20, 3), "Y": 10 + F(20, 3)}),
        (MIXED | {"reinvest": "member", "reinvest_in": "Y"}, {"A": 40, "B": 30, "Y": 30}),
        (MIXED | {"reinvest": "member", "reinvest_in": "C"}, {"A": 40, "B": 30, "Y": 10}),
        (MIXED | {"reinvest": "stock_terms"}, {"A": 40, "B": 50, "Y": 10}),
        (MIXED | {"reinvest": "cash_and_stock_proportional"}, {"A": 40, "B": 45, "Y": 10}),
        (MIXED | {"reinvest": "cash_and_stock_reinvest", "reinvest_in": "Y"}, {"A": 40, "B": 45, "Y": 15}),
        (
            {"other": "C", "shares": "1.5", "amount": 10, "reinvest": "cash_and_stock_reinvest", "reinvest_in": "Y"},
            {"A": 40, "B": 30, "Y": 15},
        ),
    ],
)
def test_a_targets_weight_is_reinvested_in_one_of_six_ways_and_then_normalised(formula, method, terms, expected):
    toy = fixed(formula, method).fx("jan03", "EUR/USD 2").act("jan05", "X", "merger", **terms)
    assert toy.open("jan11", "weight") == parts(**expected)
    assert toy.level("jan11") == 1000


def test_a_rulebook_can_set_the_way_to_reinvest():
    toy = fixed("divisor", rules={"reinvest": "stock_terms"}).act("jan05", "X", "merger", **MIXED)
    assert toy.pending("jan05") == parts(A=40, B=50, Y=10)


@both_formulas
def test_a_deal_between_the_steps_of_a_multiday_rebalance_moves_its_goal(formula):
    toy = fixed(formula, "multiday").act("jan10", "X", "merger", other="B", shares="0.8")
    assert toy.open("jan10", "weight") == parts(A=40, B=35 + 10, C=10, Y=5)
    assert toy.open("jan11", "weight") == parts(A=40, B=50, Y=10)


@both_formulas
@pytest.mark.parametrize(("buyer", "gain"), [("B", 5 * F("0.6")), ("C", 0)])
def test_a_pending_buyer_gains_the_targets_fixed_shares(formula, buyer, gain):
    toy = fixed(formula, "share_fixing").act("jan05", "X", "merger", **MIXED | {"other": buyer})
    assert toy.pending("jan05", "shares") == held(formula, A=4, B=6 + gain, Y=10)
    assert toy.open("jan10", "weight") == parts(A=400, B=(6 + gain) * 50, Y=100)


@both_formulas
@pytest.mark.parametrize("method", ["target_weights", "share_fixing"])
def test_a_buyer_that_takes_a_members_place_takes_its_pending_place_too(formula, method):
    toy = fixed(formula, method, {"outside_buyer": "replace"}).closes("jan04", "N 25")
    assert toy.act("jan05", "B", "merger", other="N", shares=2).pending("jan05") == parts(A=4, N=3, X=2, Y=1)


@both_formulas
def test_a_buyer_that_was_pending_already_gets_the_stock_part_only(formula):
    toy = fixed(formula, rules={"outside_buyer": "replace"}).act("jan05", "B", "merger", other="X", shares=1, amount=10)
    assert toy.pending("jan05") == parts(A=40, X=20 + 30 * F(40, 50), Y=10)


@every_formula
@pytest.mark.parametrize("method", ["target_weights", "share_fixing", "multiday"])
@pytest.mark.parametrize(("kind", "terms"), [("delisting", {"price": 1}), ("sanction", {"treatment": "ineligible"})])
def test_a_removed_name_drops_out_of_weights_and_shares(formula, method, kind, terms):
    toy = fixed(formula, method).act("jan05", "X", kind, **terms)
    assert toy.open("jan11", "weight") == parts(A=4, B=3, Y=1)
    assert toy.level("jan11") == 1000


def test_the_removal_of_the_last_pending_name_is_an_error():
    toy = three_stocks().weights("jan09", "C 1", fixed="jan03").act("jan05", "C", "delisting")
    assert "nothing is left of the composition of 2024-01-09" in toy.fault("jan05")


@both_formulas
@pytest.mark.parametrize("parent", ["A", "X"])
@pytest.mark.parametrize(("quotes", "ratio"), [("30 32, K 14 16", F(16, 2 * 32)), ("30, K 14", F(14, 2 * 30))])
def test_a_spin_off_splits_the_parents_weight_by_the_opens_or_else_the_closes(formula, parent, quotes, ratio):
    toy = fixed(formula).act("jan05", parent, "spin_off", other="K", shares=1, per=2)
    weights = {"A": 40, "B": 30, "X": 20, "Y": 10}
    weights |= {parent: weights[parent] / (1 + ratio), "K": weights[parent] * ratio / (1 + ratio)}
    assert toy.closes("jan05", f"{parent} {quotes}").open("jan10", "weight") == parts(**weights)


def test_the_ratio_allows_for_fx_and_adds_to_a_weight_that_the_child_had():
    toy = fixed("divisor").describe("Y", currency="EUR").fx("jan02", "EUR/USD 2").fx("jan05", "EUR/USD 9")
    toy.act("jan05", "A", "spin_off", other="Y", shares=1).closes("jan05", "A 80, Y 10")
    assert toy.pending("jan05") == parts(A=32, B=30, X=20, Y=10 + 8)


def test_a_pending_parent_with_no_close_loses_the_value_of_a_child_that_is_a_member():
    toy = fixed("divisor").act("jan05", "X", "spin_off", other="C", shares=1, per=2).closes("jan05", "C 20")
    assert toy.open("jan10", "weight") == parts(A=40, B=30, C=5, X=15, Y=10)
    assert toy.open("jan10", "price")["X"] == 40 - 10


@both_formulas
def test_a_child_gets_the_parents_fixed_shares(formula):
    toy = fixed(formula, "share_fixing").act("jan05", "X", "spin_off", other="K", shares=2).closes("jan05", "X 30, K 5")
    assert toy.pending("jan05", "shares") == held(formula, A=4, B=6, X=5, Y=10, K=10)
    assert toy.open("jan10", "weight") == parts(A=400, B=300, X=150, Y=100, K=50)


@both_formulas
@pytest.mark.parametrize("method", ["target_weights", "share_fixing"])
def test_a_child_that_has_not_traded_by_implementation_is_left_out(formula, method):
    toy = fixed(formula, method).act("jan05", "A", "spin_off", other="K", shares=1).closes("jan05", "A 75 75")
    # A weight is split only at the child's first close. Fixed shares of the parent are worth less without it.
    is_weight = method == "target_weights"
    child = {"A": 40} if is_weight else {"A": 30, "K": 10}
    assert toy.pending("jan05") == parts(**child, B=30, X=20, Y=10)
    assert toy.open("jan10", "weight") == parts(A=child["A"], B=30, X=20, Y=10)


@both_formulas
def test_the_child_of_a_parent_that_is_leaving_leaves_with_it(formula):
    toy = fixed(formula, "multiday").act("jan10", "C", "spin_off", other="K", shares=1).closes("jan10", "C 15, K 5")
    assert "K" in toy.close("jan10")
    assert toy.open("jan11", "weight") == parts(A=4, B=3, X=2, Y=1)


@both_formulas
@pytest.mark.parametrize("method", ["target_weights", "share_fixing"])
def test_a_child_that_was_chosen_on_its_own_keeps_its_place(formula, method):
    toy = fixed(formula, method, {"remove_spin_offs_after": 1}).act("jan05", "C", "spin_off", other="Y", shares=1)
    toy.closes("jan05", "C 10, Y 10")
    assert toy.pending("jan05", at="open") == toy.open("jan10", "weight") == parts(A=4, B=3, X=2, Y=1)


def test_a_temporary_child_stays_out_of_the_pending_composition():
    toy = fixed("divisor").act("jan05", "A", "spin_off", other="K", shares=1, treatment="temporary")
    assert toy.closes("jan05", "A 75, K 25").pending("jan05") == parts(A=4, B=3, X=2, Y=1)
