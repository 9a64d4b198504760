from fractions import Fraction as F

import pytest

from tests.projections.calculation.toy import both_formulas, every_formula, held, near, points, three_stocks

SHARE_FIXING = {"method": "share_fixing"}


def multiday(formula, days=2, fee=0, **keys):
    return three_stocks(formula, rebalance={"method": "multiday", "days": days, "fee": fee}, **keys)


@every_formula
def test_target_weights_buy_at_the_implementation_close(formula):
    toy = three_stocks(formula).closes("jan03", "X 10").closes("jan04", "A 125, X 11")
    toy.weights("jan04", "A 0.25, X 0.75", fixed="jan03").closes("jan05", "A 130, X 12")
    shares = {"A": 1100 * F("0.25") / 125, "X": 1100 * F("0.75") / 11}
    assert toy.close("jan04") == held(formula, A=4, B=8, C=10)
    assert toy.open("jan05") == held(formula, **shares)
    assert toy.level("jan05") == points(shares["A"] * 130 + shares["X"] * 12)


def test_target_weights_allow_for_fx_and_factors_and_leave_the_divisor():
    toy = three_stocks().describe("X", currency="EUR").fx("jan03", "EUR/USD 1.25").closes("jan03", "X 10")
    toy.weights("jan03", "X 1 0.5 0.8")
    assert toy.open("jan04") == {"X": 10_000 / (10 * F("1.25") * F("0.5") * F("0.8"))}
    assert toy.divisor("jan04") == 10


def test_a_name_with_no_weight_needs_no_price():
    assert three_stocks().weights("jan03", "A 1, X 0").closes("jan04", "A 100").open("jan04") == {"A": 100}


@both_formulas
def test_share_fixing_scales_the_fixed_shares_or_moves_the_divisor(formula):
    toy = three_stocks(formula, rebalance=SHARE_FIXING).weights("jan04", "A 0.5, C 0.5", fixed="jan03")
    toy.closes("jan04", "A 120").closes("jan05", "C 22")
    level, fixed = 4 * 120 + 600, 5 * 120 + 25 * 20
    scale = F(level, fixed) if formula == "standard" else 1
    assert toy.open("jan05") == held(formula, A=5 * scale, C=25 * scale)
    assert toy.level("jan05") == points(F(level * (5 * 120 + 25 * 22), fixed))


@every_formula
def test_given_shares_are_fixed_shares_under_any_method(formula):
    toy = multiday(formula).shares("jan03", "A 1, B 1").closes("jan04", "A 130")
    assert toy.open("jan04", "weight") == near({"A": F(2, 3), "B": F(1, 3)})
    assert toy.level("jan04") == 1000 * F(180, 150)


@every_formula
@pytest.mark.parametrize("name", ["A", "X"])
@pytest.mark.parametrize(
    ("kind", "terms", "standard", "divisor"),
    [
        ("split", {"shares": 2}, 2, 2),
        ("stock_dividend", {"shares": 1, "per": 10}, F("1.1"), F("1.1")),
        ("rights", {"shares": 1, "per": 4, "price": 80}, F(100, 96), F(5, 4)),
        ("buyback", {"shares": 1, "per": 5, "price": 120}, F(100, 95), F(4, 5)),
        ("special_dividend", {"amount": 10}, 1, 1),
        ("shares_change", {"shares": 77}, 1, 1),
    ],
)
def test_fixed_shares_follow_capital_changes_but_not_cash(formula, name, kind, terms, standard, divisor):
    toy = three_stocks(formula, rebalance=SHARE_FIXING).closes("jan03", "X 100")
    toy.weights("jan05", f"{name} 0.5, B 0.5", fixed="jan03").act("jan04", name, kind, **terms).closes("jan08", "B 50")
    factor = {"standard": standard, "divisor": divisor, "price_weighted": 1}[formula]
    assert toy.pending("jan04", "shares") == held(formula, **{name: 5 * factor, "B": 10})
    shares = toy.open("jan08")
    assert shares[name] / shares["B"] == near(F(5, 10) * factor)


def test_fixed_shares_follow_a_split_before_the_first_close():
    toy = three_stocks().shares("jan05", "A 40, X 10", fixed="jan03").act("jan04", "X", "split", shares=3)
    assert toy.closes("jan05", "X 5").open("jan08") == {"A": 40, "X": 30}


def test_shares_that_are_fixed_before_the_base_date_follow_the_splits_since():
    toy = three_stocks("standard", rebalance=SHARE_FIXING).closes("2023-12-27", "A 400, B 25")
    toy.weights("jan04", "A 0.5, B 0.5", fixed="2023-12-27").act("2023-12-29", "A", "split", shares=4)
    assert toy.open("jan05", "weight") == near({"A": F(1, 3), "B": F(2, 3)})


def test_an_action_of_the_fixing_day_is_already_in_the_fixed_shares():
    toy = three_stocks().shares("jan05", "A 80", fixed="jan03").act("jan03", "A", "split", shares=2)
    assert toy.closes("jan05", "A 50").open("jan08") == {"A": 80}


@both_formulas
def test_the_actions_of_the_morning_after_meet_the_new_basket(formula):
    toy = three_stocks(formula).closes("jan03", "X 10").weights("jan03", "X 1").act("jan04", "X", "split", shares=2)
    assert toy.open("jan04") == held(formula, X=200)


@both_formulas
def test_share_fixing_reinvests_the_pocket(formula):
    toy = three_stocks(formula, "GTR", rebalance=SHARE_FIXING, cash_pocket=True).weights("jan04", "B 1", fixed="jan02")
    toy.act("jan03", "A", "dividend", amount=10).closes("jan05", "B 55")
    assert toy.level("jan05") == 1100


@every_formula
def test_with_still_prices_a_multiday_rebalance_takes_equal_steps(formula):
    toy = multiday(formula, 4).closes("jan03", "X 10").weights("jan03", "B 0.2, X 0.8").closes("jan10", "X 10")
    for step, on in enumerate(["jan04", "jan05", "jan08"], 1):
        left = 1 - F(step, 4)
        expected = {"A": F("0.4") * left, "B": F("0.2") * (1 + left), "C": F("0.2") * left, "X": F("0.8") * (1 - left)}
        assert toy.open(on, "weight") == near(expected)
    assert toy.open("jan09", "weight") == near({"B": F("0.2"), "X": F("0.8")})


@both_formulas
def test_with_moving_prices_the_line_is_drawn_anew_each_day(formula):
    toy = multiday(formula, 3).weights("jan03", "A 1").closes("jan04", "A 150")
    present = F(600 * 150, 100) / (900 + 400)
    assert toy.open("jan05", "weight")["A"] == near(present + (1 - present) / 2)


@both_formulas
def test_a_multiday_rebalance_reinvests_the_pocket_at_its_first_step_only(formula):
    toy = multiday(formula, variants="GTR", cash_pocket=True).act("jan03", "A", "dividend", amount=10)
    toy.weights("jan03", "B 1").act("jan04", "B", "dividend", amount=5).closes("jan05", "B 45")
    shares = 1000 * (F(400, 960) + 1) / 2 / 50
    assert toy.open("jan05") == held(formula, B=(1000 - shares * 5) / 45)
    assert toy.level("jan05") == 1000


def test_a_later_composition_replaces_what_is_left_of_an_earlier_one():
    toy = multiday("divisor", 5).weights("jan03", "A 1").shares("jan04", "C 7").closes("jan10", "C 20")
    assert toy.close("jan10") == {"C": 7}


def test_a_composition_of_a_weekend_takes_fridays_close():
    toy = three_stocks("standard").closes("jan05", "A 125").weights("jan06", "A 1")
    assert toy.open("jan08") == {"A": F(1100, 125)}


@every_formula
@pytest.mark.parametrize("method", ["target_weights", "share_fixing"])
def test_the_fee_counts_each_names_change_of_weight_once(formula, method):
    toy = three_stocks(formula, rebalance={"method": method, "fee": "0.01"}).closes("jan03", "X 10")
    toy.weights("jan03", "A 0.5, B 0.2, X 0.3")
    assert toy.level("jan04") == 1000 * (1 - F("0.01") * (F("0.1") + F("0.2") + F("0.2") + F("0.3")))


@both_formulas
def test_the_fee_is_charged_at_each_step(formula):
    toy = multiday(formula, fee="0.01").weights("jan03", "A 1")
    step = 1 - F("0.01") * F("0.6")
    assert [toy.level(on) for on in ("jan04", "jan05", "jan08")] == [1000 * step, 1000 * step**2, 1000 * step**2]
