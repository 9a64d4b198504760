from decimal import Decimal
from fractions import Fraction as F

from tests.projections.calculation.toy import Toy, both_formulas, day, every_formula, held, near, points, three_stocks
from tests.story import rounded


@every_formula
def test_the_level_is_the_value_of_the_shares_over_the_divisor(formula):
    toy = three_stocks(formula).closes("jan03", "A 110, B 49, C 20.5")
    assert toy.level("jan02") == 1000
    assert toy.level("jan03") == points(F(40 * 110 + 80 * 49 + 100 * F("20.5"), 10))
    assert toy.close("jan03") == held(formula, A=4, B=8, C=10)


def test_given_shares_and_factors_set_the_divisor():
    toy = Toy().closes("jan02", "A 100, B 50").shares("jan02", "A 40 0.5 0.9, B 80").closes("jan03", "A 110, B 50")
    divisor = (40 * F("0.5") * F("0.9") * 100 + 80 * 50) / 1000
    assert toy.divisor("jan02") == divisor
    assert toy.level("jan03") == points((18 * 110 + 80 * 50) / divisor)


def test_under_the_standard_formula_both_factors_are_one():
    toy = Toy("standard").closes("jan02", "A 100, B 50").shares("jan02", "A 40 0.5, B 80")
    assert toy.close("jan02") == near({"A": F(40 * 1000, 8000), "B": F(80 * 1000, 8000)})
    assert toy.close("jan02", "free_float") == {"A": 1, "B": 1}


@both_formulas
def test_given_weights_buy_shares_and_a_divisor_starts_at_a_million(formula):
    toy = Toy(formula).closes("jan02", "A 100, B 30").weights("jan02", "A 0.25, B 0.75")
    value = 1000 if formula == "standard" else 1000 * 1_000_000
    assert toy.close("jan02") == near({"A": value * F("0.25") / 100, "B": value * F("0.75") / 30})


def test_weights_that_nearly_sum_to_one_are_normalised():
    toy = Toy().closes("jan02", "A 100, B 50, C 20").weights("jan02", "A 0.3333, B 0.3333, C 0.3333")
    assert toy.close("jan02", "weight") == near(dict.fromkeys("ABC", F(1, 3)))


def test_the_base_level_stands_whatever_the_rounding_of_shares():
    toy = Toy("standard", rounding={"shares": 0}).closes("jan02", "A 300").weights("jan02", "A 1")
    assert toy.level("jan02") == 1000
    assert toy.level("jan03") == 3 * 300


def test_a_base_divisor_takes_over_a_running_index():
    toy = three_stocks(base_level=None, base_divisor="0.3")
    assert toy.level("jan02") == points(10_000 / F("0.3"))


def test_a_base_divisor_needs_shares():
    toy = Toy(base_level=None, base_divisor=2).closes("jan02", "A 100").weights("jan02", "A 1")
    assert "2024-01-02 cannot be calculated (version 3): base_divisor needs" in toy.fault("jan02")


@every_formula
def test_actions_up_to_the_base_date_change_nothing(formula):
    toy = three_stocks(formula).act("jan02", "A", "split", shares=2).act("jan01", "B", "delisting")
    assert toy.open("jan03") == held(formula, A=4, B=8, C=10)


def test_the_first_basket_is_the_last_composition_on_or_before_the_base_date():
    toy = Toy().closes("jan02", "A 100, B 50").weights("2023-11-01", "A 1").weights("2023-12-01", "A 0.2, B 0.8")
    assert toy.close("jan02", "weight") == near({"A": F("0.2"), "B": F("0.8")})


def test_an_index_with_no_first_basket_says_so():
    assert "no composition on or before the base date" in Toy().closes("jan02", "A 1").fault("jan02")


@both_formulas
def test_a_variant_with_a_base_date_of_its_own_starts_there_at_the_base_level(formula):
    toy = three_stocks(formula, "PR GTR", variant_base_dates={"GTR": day("jan03")})
    toy.closes("jan03", "A 150, B 50, C 20").closes("jan04", "A 150, B 65, C 20")
    assert toy.level("jan03", "GTR") == 1000
    assert toy.level("jan04", "GTR") == points(F(1000 * (600 + 520 + 200), 1200))
    assert toy.level("jan04", "PR") == 600 + 520 + 200


def test_a_level_on_an_exact_tie_rounds_up():
    toy = Toy(rounding={"level": 2}).closes("jan02", "A 1000").shares("jan02", "A 1").closes("jan03", "A 1000.125")
    assert toy.level("jan03") == Decimal("1000.13")


@both_formulas
def test_a_tie_rounds_up_although_the_shares_are_an_endless_fraction(formula):
    toy = Toy(formula, rounding={"level": 2}).closes("jan02", "A 3").weights("jan02", "A 1")
    assert F(1000, 3) * F("3.000015") == F("1000.005")
    assert toy.closes("jan03", "A 3.000015").level("jan03") == Decimal("1000.01")


def test_a_level_just_under_a_tie_rounds_down():
    toy = Toy(rounding={"level": 2}).closes("jan02", "A 1000").shares("jan02", "A 1")
    assert toy.closes("jan03", "A 1000.004999999999").level("jan03") == 1000


def test_prices_and_factors_are_rounded_half_up_when_they_are_used():
    toy = Toy(rounding={"price": 2, "free_float": 2, "cap_factor": 1})
    toy.closes("jan02", "A 100.005, B 50.004").shares("jan02", "A 10 0.845 0.25, B 10")
    assert toy.divisor("jan02") == (10 * F("0.85") * F("0.3") * F("100.01") + 10 * 50) / 1000


def test_shares_are_rounded_once_after_all_adjustments():
    toy = three_stocks("standard", "GTR", rounding={"shares": 1})
    toy.act("jan03", "A", "dividend", amount=1).act("jan03", "A", "split", shares=10)
    assert toy.open("jan03")["A"] == rounded(4 * F(100, 99) * 10, 1) != rounded(4 * F(100, 99), 1) * 10


def test_the_divisor_is_rounded_once_after_all_adjustments():
    toy = three_stocks("divisor", "GTR", rounding={"divisor": 1})
    toy.act("jan03", "A", "dividend", amount=1).act("jan03", "B", "dividend", amount="0.5")
    assert rounded(10 * F(9960, 10_000), 1) == 10
    assert toy.divisor("jan03") == rounded(10 * F(10_000 - 40 - 40, 10_000), 1) == F("9.9")


def test_a_rebalance_uses_the_unrounded_level():
    toy = three_stocks("standard", rounding={"level": 0}).closes("jan03", "A 100.1, B 50, C 20").weights("jan03", "B 1")
    assert toy.level("jan03") == 1000
    assert toy.open("jan04") == near({"B": F("1000.4") / 50})


def test_a_divisor_that_rounds_to_zero_is_an_error():
    toy = Toy(rounding={"divisor": 2}).closes("jan02", "A 1").shares("jan02", "A 1")
    assert "rounds to zero" in toy.fault("jan02")


def test_an_edition_applies_from_the_morning_of_its_date():
    toy = three_stocks().describe("A", country="DE").tax("DE", "0.25").amend("jan04", tax_price_return=True)
    toy.act("jan03", "A", "special_dividend", amount=4).act("jan04", "A", "special_dividend", amount=4)
    assert toy.closes("jan03", "A 96, B 50, C 20").open("jan03", "price")["A"] == 100 - 4
    assert toy.open("jan04", "price")["A"] == 96 - 3


def test_an_edition_that_rounds_shares_rounds_those_already_held():
    toy = Toy("standard").closes("jan02", "A 300").weights("jan02", "A 1")
    toy.amend("jan04", rounding={"shares": 2, "level": 2})
    assert toy.level("jan03") == 1000
    assert toy.level("jan04") == F("3.33") * 300
