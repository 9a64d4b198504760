"""Japan and Korea: a dividend goes ex at an estimate, and the difference comes on a Friday."""

from fractions import Fraction as F

import pytest

from tests.projections.calculation.toy import both_formulas, near, points, three_stocks


def japanese(formula="divisor", variants="NTR", **keys):
    return three_stocks(formula, variants, **keys).describe("A", country="JP", exchange="XTKS").tax("JP", "0.2")


def confirmed(formula, final=8, on="jan09", variants="NTR", **terms):
    """A goes ex 5 on Wednesday 3 January, 4 after tax, and no price moves."""
    toy = japanese(formula, variants).act("jan03", "A", "dividend", amount=5, **terms)
    return toy.act("jan03", "A", "dividend_confirmation", amount=final, confirmed_date=on)


def with_difference(formula, level, net):
    """Standard: level x (1 + d x shares before / level before). Divisor: level + d x shares / ex-date's divisor."""
    return level * (1 + F(net) * 4 / 1000) if formula == "standard" else level + F(net) * 40 / F("9.84")


def estimate(toy, variant=None):
    return 100 - toy.open("jan03", "price", variant)["A"]


@both_formulas
@pytest.mark.parametrize("final", [8, 2, 0])
def test_the_net_difference_comes_on_friday_and_history_is_not_restated(formula, final):
    toy = confirmed(formula, final)
    assert toy.level("jan11") == 1000
    assert toy.level("jan12") == toy.level("jan15") == points(with_difference(formula, 1000, (final - 5) * F("0.8")))


def test_the_standard_formula_multiplies_the_level_and_the_divisor_formula_adds_to_it():
    standard, divisor = (confirmed(formula).closes("jan10", "B 100") for formula in ("standard", "divisor"))
    assert standard.level("jan12") == points(with_difference("standard", 1400, F("2.4")))
    assert divisor.level("jan12") == points(with_difference("divisor", (9840 + 4000) / F("9.84"), F("2.4")))


def test_a_confirmation_on_a_friday_waits_for_the_next():
    toy = confirmed("divisor", on="jan12")
    assert toy.level("jan18") == 1000 < toy.level("jan19")


def test_a_friday_on_which_the_payers_market_is_closed_gives_way_to_monday():
    toy = confirmed("divisor").closed("XTKS", "jan12")
    assert toy.level("jan12") == 1000 < toy.level("jan15")


@both_formulas
def test_the_difference_comes_although_the_payer_has_left(formula):
    toy = confirmed(formula).act("jan05", "A", "delisting")
    assert toy.level("jan12") == points(with_difference(formula, 1000, F("2.4")))


@both_formulas
def test_the_difference_is_converted_at_the_rate_of_the_day_before_it_comes(formula):
    toy = confirmed(formula).describe("A", currency="JPY").fx("jan02", "JPY/USD 1").act("jan05", "A", "delisting")
    toy.fx("jan11", "JPY/USD 2").fx("jan12", "JPY/USD 7")
    assert toy.level("jan12") == points(with_difference(formula, 1000, F("2.4") * 2))


@both_formulas
def test_a_numbered_dividend_is_confirmed_on_the_shares_that_were_paid_it(formula):
    toy = confirmed(formula, sequence=1).act("jan03", "A", "split", shares=2, sequence=2)
    assert toy.level("jan12") == points(with_difference(formula, 1000, F("2.4")))


@both_formulas
def test_a_difference_that_is_due_on_the_morning_of_its_dividend_comes_then(formula):
    toy = japanese(formula).closed("weekdays", "jan04").act("jan04", "A", "dividend", amount=5)
    toy.act("jan04", "A", "dividend_confirmation", amount=8, confirmed_date="jan04")
    assert toy.level("jan05") == points(with_difference(formula, 1000, F("2.4")))


def test_the_differences_of_one_friday_add_up():
    toy = confirmed("standard", variants="GTR").act("jan03", "B", "dividend", amount=1)
    toy.act("jan03", "B", "dividend_confirmation", amount=3, confirmed_date="jan10")
    assert toy.level("jan12") == points(1000 * (1 + F(3 * 4, 1000) + F(2 * 8, 1000)))


def test_the_price_index_ignores_the_confirmation_of_an_ordinary_dividend():
    assert confirmed("divisor", variants="PR").level("jan12") == 1000


def test_a_payer_that_joined_after_the_ex_date_brings_no_difference():
    toy = confirmed("divisor").shares("jan02", "B 80").weights("jan05", "A 1")
    assert toy.level("jan12") == 1000


def test_a_confirmation_settles_the_estimate_among_two_dividends():
    toy = japanese("standard", "GTR").act("jan03", "A", "dividend", amount=1, id="a")
    toy.act("jan03", "A", "dividend", amount=5, id="b", treatment="estimated")
    toy.act("jan03", "A", "dividend_confirmation", amount=8, confirmed_date="jan09")
    assert toy.level("jan12") == 1000 + 3 * 4


def test_a_dividend_that_is_confirmed_twice_is_an_error():
    toy = confirmed("divisor").act("jan03", "A", "dividend_confirmation", amount=8, confirmed_date="jan10", id="again")
    assert "is confirmed twice" in toy.fault("jan12")


def test_a_confirmed_amount_that_is_not_below_the_price_is_an_error():
    assert "pays 800, which is not below the price of 100" in confirmed("divisor", 800).fault("jan12")


def test_a_confirmation_with_no_dividend_counts_from_an_estimate_of_zero():
    toy = japanese(variants="PR GTR").act("jan03", "A", "dividend_confirmation", amount=8, confirmed_date="jan09")
    assert (toy.level("jan11", "GTR"), toy.level("jan12", "GTR"), toy.level("jan12", "PR")) == (1000, 1032, 1000)
    assert toy.findings("jan03") == [("assumed_dividend", "A", False)]


@pytest.mark.parametrize(("ids", "special", "findings"), [(("x", "y"), 3, 1), (("s-final", "o-final"), 4, 0)])
def test_two_confirmations_of_a_day_are_paired_by_their_ids_or_else_by_size(ids, special, findings):
    toy = japanese("standard", "PR GTR").act("jan03", "A", "dividend", amount=3, id="o")
    toy.act("jan03", "A", "special_dividend", amount=2, id="s")
    for name, amount in zip(ids, (4, 3), strict=True):
        toy.act("jan03", "A", "dividend_confirmation", amount=amount, confirmed_date="jan09", id=name)
    assert (toy.level("jan12", "PR"), toy.level("jan12", "GTR")) == (1000 + 4 * (special - 2), 1000 + 4 * (7 - 5))
    assert {step.version for step in toy.steps("jan12", "GTR")} == {toy.version - 1, toy.version}
    assert toy.findings("jan03") == [("assumed_dividend", "A", False)] * findings


def test_with_no_amount_the_estimate_is_last_years_of_the_same_period():
    toy = japanese(variants="GTR").act("2023-01-05", "A", "dividend", amount=6).act("jan03", "A", "dividend")
    assert estimate(toy.act("2023-07-05", "A", "dividend", amount=9)) == 6


def test_last_years_confirmed_amount_comes_before_its_estimate():
    toy = japanese(variants="GTR").act("2023-01-05", "A", "dividend", amount=6).act("jan03", "A", "dividend")
    assert estimate(toy.act("2023-01-05", "A", "dividend_confirmation", amount=7, confirmed_date="2023-03-01")) == 7


def test_the_estimate_follows_the_share_changes_since():
    toy = japanese(variants="GTR").act("2023-01-05", "A", "dividend", amount=6).act("jan03", "A", "dividend")
    toy.act("2023-03-01", "A", "split", shares=2).act("2023-04-03", "A", "stock_dividend", shares=1, per=4)
    toy.closes("2023-05-01", "A 120").act("2023-05-02", "A", "rights", shares=1, per=2, price=60)
    assert estimate(toy) == near(F(6, 2) / F(5, 4) * ((120 + 30) / F(3, 2) / 120))


def test_with_no_dividend_last_year_the_estimate_is_zero_and_all_of_it_comes_later():
    toy = japanese("standard").act("jan03", "A", "dividend")
    toy.act("jan03", "A", "dividend_confirmation", amount=5, confirmed_date="jan09")
    assert estimate(toy) == 0
    assert toy.level("jan12") == 1000 + 4 * 5 * F("0.8")


def test_a_listing_in_japan_is_enough_for_an_estimate():
    toy = three_stocks(variants="GTR").describe("A", country="KY", exchange="XTKS")
    toy.act("2023-01-04", "A", "dividend", amount=4).act("jan03", "A", "dividend")
    assert toy.open("jan03", "price")["A"] == 100 - 4


def test_a_dividend_marked_as_estimated_is_last_years_in_any_country():
    toy = three_stocks(variants="GTR").act("2023-01-05", "A", "dividend", amount=6)
    assert estimate(toy.act("jan03", "A", "dividend", treatment="estimated")) == 6


@pytest.mark.parametrize("rule", ["zero", "refuse"])
def test_elsewhere_a_missing_amount_is_zero_only_where_the_rulebook_says_so(rule):
    toy = three_stocks(variants="GTR", actions={"missing_dividend": rule})
    toy.act("2023-01-05", "A", "dividend", amount=6).act("jan03", "A", "dividend")
    assert estimate(toy) == 0 if rule == "zero" else "has no amount" in toy.fault("jan03")
