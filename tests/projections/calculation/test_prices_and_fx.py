from fractions import Fraction as F

import pytest

from tests.projections.calculation.toy import Toy, both_formulas, every_formula, held, near, points, three_stocks


def foreign(currency, formula="divisor", **keys):
    """One member, at a price of 100 that never moves."""
    return Toy(formula, **keys).describe("A", currency=currency).closes("jan02", "A 100").shares("jan02", "A 10")


@every_formula
@pytest.mark.parametrize(
    ("currency", "rates", "rate"),
    [
        ("EUR", "EUR/USD 1.1", F("1.1")),
        ("JPY", "USD/JPY 150", F(1, 150)),
        ("GBP", "EUR/GBP 0.85, EUR/USD 1.1", F("1.1") / F("0.85")),
        ("SEK", "SEK/CHF 0.08, USD/CHF 0.9", F("0.08") / F("0.9")),
        ("GBX", "GBP/USD 1.27", F("0.0127")),
        ("ZAC", "USD/ZAR 18", F(1, 1800)),
        ("EUR", "EUR/USD 1.1, USD/EUR 0.5, EUR/CHF 1, USD/CHF 1", F("1.1")),
    ],
)
def test_a_rate_is_direct_inverse_crossed_or_that_of_a_minor_unit(formula, currency, rates, rate):
    major = {"GBX": "GBP", "ZAC": "ZAR"}.get(currency, currency)
    toy = foreign(currency, formula).fx("jan02", f"{major}/USD 2").fx("jan03", rates)
    assert toy.level("jan03") == points(1000 * rate / (2 if major == currency else F(2, 100)))


def test_pence_need_no_rate_in_a_sterling_index():
    toy = Toy(currency="GBP").describe("A", currency="GBX").closes("jan02", "A 250").shares("jan02", "A 1000")
    assert toy.divisor("jan02") == F(1000 * 250, 100) / 1000


def test_a_missing_rate_is_the_last_one_known():
    toy = foreign("EUR").fx("2023-06-01", "EUR/USD 1").fx("jan04", "EUR/USD 1.2").fx("jan09", "EUR/USD 5")
    assert [toy.level(on) for on in ("jan03", "jan04", "jan08")] == [1000, 1200, 1200]


def test_the_legs_of_a_cross_are_of_one_day():
    toy = foreign("GBP").fx("jan02", "EUR/GBP 0.8, EUR/USD 1").fx("jan03", "EUR/USD 2").fx("jan04", "EUR/GBP 0.1")
    assert toy.level("jan04") == 1000


def test_a_currency_with_no_rate_is_an_error():
    toy = foreign("EUR").fx("jan03", "EUR/USD 1.1")
    assert "2024-01-02 cannot be calculated: there is no rate from EUR to USD" in toy.fault("jan03")


def test_a_rate_is_rounded_after_it_is_inverted():
    toy = foreign("JPY", rounding={"fx": 4}).fx("jan02", "USD/JPY 150")
    assert toy.close("jan02", "fx") == {"A": F("0.0067")}


def test_a_dividend_is_converted_by_the_rounded_rates_of_the_previous_close():
    toy = foreign("EUR", variants="GTR", rounding={"fx": 2}).fx("jan02", "EUR/USD 1.104, GBP/USD 1.266")
    toy.fx("jan03", "EUR/USD 9, GBP/USD 3").act("jan03", "A", "dividend", amount=2, currency="GBP")
    assert toy.open("jan03", "price") == near({"A": 100 - 2 * F("1.27") / F("1.10")})


def test_a_dividend_in_pounds_comes_off_a_price_in_pence():
    toy = foreign("GBX", variants="GTR").fx("jan02", "GBP/USD 1.27")
    assert toy.act("jan03", "A", "dividend", amount="0.05", currency="GBP").open("jan03", "price") == {"A": 95}


@every_formula
def test_a_missing_close_is_the_last_one_known(formula):
    toy = three_stocks(formula).closes("jan03", "A 110, B 50, C 20").closes("jan05", "B 55")
    assert toy.level("jan04") == 440 + 400 + 200
    assert toy.level("jan05") == 440 + 440 + 200


@every_formula
def test_a_carried_price_keeps_its_adjustments(formula):
    toy = three_stocks(formula, "PR NTR GTR").describe("A", country="DE").tax("DE", "0.25")
    toy.act("jan03", "A", "split", shares=2).act("jan05", "A", "dividend", amount=4).closes("jan09", "B 50")
    assert [toy.close("jan09", "price", variant)["A"] for variant in ("PR", "NTR", "GTR")] == [50, 47, 46]
    assert {toy.level("jan09", variant) for variant in ("PR", "NTR", "GTR")} == {1000}


def test_a_member_that_never_had_a_price_is_an_error():
    toy = three_stocks().weights("jan03", "A 0.5, X 0.5").closes("jan04", "X 10")
    assert toy.level("jan03") == 1000
    assert "2024-01-04 cannot be calculated (version 4): X has no close on or before 2024-01-03" in toy.fault("jan04")


def test_a_newcomer_is_bought_at_its_last_close_with_the_adjustments_since():
    toy = three_stocks("standard").closes("jan03", "X 90").act("jan04", "X", "split", shares=3).weights("jan05", "X 1")
    assert toy.closes("jan08", "X 30").open("jan08") == near({"X": F(1000, 30)})


def test_a_newcomers_carried_dividend_is_converted_at_the_rate_before_its_ex_date():
    toy = three_stocks("standard", "GTR").closes("jan03", "X 90").fx("jan03", "EUR/USD 1.5").fx("jan04", "EUR/USD 3")
    toy.act("jan04", "X", "dividend", amount=10, currency="EUR").weights("jan05", "X 1").closes("jan08", "X 75")
    assert toy.open("jan08", "price") == {"X": 90 - 15}


def test_a_newcomers_carried_price_loses_what_it_spun_off():
    toy = three_stocks("standard").closes("jan03", "X 90").act("jan04", "X", "spin_off", other="K", shares=1, per=2)
    toy.closes("jan04", "K 40").weights("jan05", "X 1").closes("jan08", "X 70")
    assert toy.open("jan08", "price") == {"X": 90 - 20}


@every_formula
@pytest.mark.parametrize("ex_date", ["jan06", "jan08"])
def test_an_ex_date_on_a_weekend_or_holiday_takes_effect_on_the_next_calculation_day(formula, ex_date):
    toy = three_stocks(formula).closed("weekdays", "jan08").act(ex_date, "A", "split", shares=4)
    toy.closes("jan09", "A 25, B 50, C 20")
    assert toy.close("jan05", "price")["A"] == 100
    assert toy.open("jan09", "price")["A"] == 25
    assert toy.level("jan09") == 1000


@both_formulas
def test_a_close_of_an_index_holiday_is_the_last_one_known(formula):
    toy = three_stocks(formula).closed("weekdays", "jan03").closes("jan03", "A 120")
    toy.act("jan04", "A", "split", shares=2).closes("jan04", "B 50, C 20")
    assert toy.level("jan04") == 8 * 60 + 400 + 200


@both_formulas
def test_a_close_of_an_index_holiday_is_already_ex_that_days_action(formula):
    toy = three_stocks(formula).closed("weekdays", "jan03").closes("jan03", "A 60").act("jan03", "A", "split", shares=2)
    assert toy.level("jan04") == 8 * 60 + 400 + 200


@both_formulas
def test_a_parent_last_traded_on_an_index_holiday_does_not_count_its_child_twice(formula):
    toy = three_stocks(formula).closed("weekdays", "jan03").closes("jan03", "A 110")
    toy.act("jan04", "A", "spin_off", other="K", shares=1).closes("jan04", "B 50, C 20, K 30")
    assert toy.level("jan04") == 4 * 80 + 4 * 30 + 400 + 200


@both_formulas
def test_a_new_trading_currency_keeps_the_position_and_its_value(formula):
    toy = three_stocks(formula).fx("jan02", "EUR/USD 1.25").act("jan04", "A", "listing_change", currency="EUR")
    toy.closes("jan05", "A 88, B 50, C 20")
    assert toy.close("jan04", "price")["A"] == 100 / F("1.25")
    assert toy.close("jan05") == held(formula, A=4, B=8, C=10)
    assert [toy.level("jan04"), toy.level("jan05")] == [1000, 4 * 88 * F("1.25") + 600]
