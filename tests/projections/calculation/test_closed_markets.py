"""Suspensions, closures, China Connect and sanctions."""

from fractions import Fraction as F

import pytest

from tests.projections.calculation.toy import both_formulas, every_formula, held, near, points, three_stocks


@every_formula
def test_a_suspended_member_is_carried_until_it_resumes(formula):
    toy = three_stocks(formula).act("jan03", "C", "suspension").closes("feb20", "A 110")
    toy.act("feb21", "C", "resumption").closes("feb21", "C 12")
    assert [toy.level("feb20"), toy.level("feb21")] == [440 + 400 + 200, 440 + 400 + 120]


@every_formula
def test_a_person_can_remove_a_suspended_member(formula):
    toy = three_stocks(formula).act("jan03", "C", "suspension").act("feb21", "C", "delisting", price=2)
    assert toy.level("feb21") == 800 + 10 * 2


@every_formula
def test_the_members_of_an_exchange_that_closes_unplanned_are_carried(formula):
    toy = three_stocks(formula).describe("A", exchange="XHKG").closed("XHKG", "jan03").closes("jan03", "B 55, C 20")
    assert toy.level("jan03") == 400 + 440 + 200


def connect(formula, variants="GTR"):
    """A trades through Connect, which is closed on 3 and 4 January while its home market H is open."""
    toy = three_stocks(formula, variants).describe("A", exchange="XSSC", domestic="H")
    return toy.closed("XSSC", "jan03", "jan04")


@every_formula
def test_domestic_prices_stand_in_on_connect_holidays_only(formula):
    toy = connect(formula).closes("jan03", "H 110").closes("jan05", "H 150")
    assert [toy.level(on) for on in ("jan03", "jan04", "jan05")] == [1040] * 3


def test_a_connect_line_is_bought_at_the_domestic_price_on_a_connect_holiday():
    toy = connect("standard").shares("jan02", "B 1").closes("jan03", "H 125").weights("jan04", "A 1")
    assert toy.closes("jan05", "A 125").open("jan05") == {"A": F(1000, 125)}


@every_formula
@pytest.mark.parametrize(
    ("kind", "terms", "closes"),
    [
        ("split", {"shares": 2}, "H 50"),
        ("stock_dividend", {"shares": 1, "per": 4}, "H 80"),
        ("spin_off", {"shares": 1, "other": "K"}, "H 80, K 20"),
    ],
)
def test_a_passive_action_takes_effect_on_its_ex_date(formula, kind, terms, closes):
    toy = connect(formula).act("jan03", "A", kind, **terms).closes("jan03", closes)
    assert (toy.ignored("jan03"), toy.level("jan03")) == ([], 1000)


@both_formulas
@pytest.mark.parametrize(
    ("kind", "terms"),
    [
        ("dividend", {"amount": 4}),
        ("rights", {"shares": 1, "per": 4, "price": 80}),
        ("buyback", {"shares": 1, "per": 5, "price": 116}),
    ],
)
def test_an_action_that_needs_a_trade_waits_for_connect_to_open(formula, kind, terms):
    """Each takes the price from 100 to 96."""
    toy = connect(formula).act("jan03", "A", kind, **terms).closes("jan03", "H 96").closes("jan05", "A 96")
    assert toy.ignored("jan03") == ["postponed to 2024-01-05: China Connect is closed"]
    assert toy.close("jan04") == held(formula, A=4, B=8, C=10)
    assert [toy.level(on) for on in ("jan04", "jan05")] == [1000 - 4 * 4, 1000]
    assert toy.open("jan05", "price")["A"] == 96


@both_formulas
def test_a_postponed_dividend_is_spread_over_the_shares_of_a_split_that_did_not_wait(formula):
    toy = connect(formula).act("jan03", "A", "dividend", amount=4).act("jan03", "A", "split", shares=2)
    assert toy.closes("jan03", "H 48").closes("jan05", "A 48").level("jan05") == 1000


@every_formula
@pytest.mark.parametrize(("price", "level"), [(None, 1000), (0, 800)])
def test_a_sanction_can_delete_a_member(formula, price, level):
    toy = three_stocks(formula).act("jan03", "C", "sanction", treatment="delete", price=price)
    assert (toy.open("jan03").keys(), toy.level("jan03")) == ({"A", "B"}, level)


def frozen(formula, **keys):
    return three_stocks(formula, **keys).act("jan03", "C", "sanction", treatment="freeze")


@both_formulas
@pytest.mark.parametrize("weights", ["A 0.75, B 0.25", "A 0.3, B 0.1, C 0.6"])
def test_frozen_shares_stay_through_a_rebalance(formula, weights):
    toy = frozen(formula).weights("jan04", weights)
    assert toy.open("jan05") == held(formula, A=F(800 * 3, 4 * 100), B=F(800, 4 * 50), C=10)
    assert toy.level("jan05") == 1000


def test_frozen_shares_stay_when_shares_are_given():
    toy = frozen("divisor").shares("jan04", "A 10, C 5").act("jan08", "C", "shares_change", shares=7)
    assert toy.close("jan08") == {"A": 10, "C": 100}
    assert toy.level("jan08") == 1000


def test_frozen_shares_take_no_part_in_a_spread_but_follow_a_split():
    toy = frozen("standard").act("jan04", "B", "delisting").act("jan05", "C", "split", shares=2)
    assert toy.open("jan05") == near({"A": 8, "C": 20})


@both_formulas
def test_a_rebalance_of_an_index_that_is_all_frozen_buys_nothing(formula):
    toy = frozen(formula).shares("jan02", "C 7").closes("jan03", "C 21.7").weights("jan04", "A 1")
    assert toy.open("jan05", "weight") == {"C": 1}
    assert toy.level("jan05") == points(1000 * F("21.7") / 20)


@both_formulas
def test_a_lifted_sanction_frees_the_shares(formula):
    toy = frozen(formula).act("jan05", "C", "sanction_lifted").weights("jan05", "A 1")
    assert toy.open("jan08") == held(formula, A=10)


def test_an_ineligible_member_stays_until_it_is_rebalanced_away():
    toy = three_stocks().act("jan03", "C", "sanction", treatment="ineligible").weights("jan04", "A 1")
    assert "C" in toy.closes("jan05", "A 100").close("jan04")
    assert "C" not in toy.open("jan05")


def test_a_composition_cannot_add_a_name_under_sanctions_until_they_are_lifted():
    toy = three_stocks().closes("jan03", "X 10").act("jan03", "X", "sanction", treatment="ineligible")
    assert "adds X, which is under sanctions" in toy.weights("jan05", "X 1").fault("jan08")
    assert toy.act("jan04", "X", "sanction_lifted").level("jan08") == 1000


@pytest.mark.parametrize("order", [1, -1])
def test_a_sanction_that_is_lifted_and_imposed_on_one_day_stands_whichever_came_first(order):
    toy = three_stocks().weights("jan04", "A 1").closes("jan05", "A 100")
    for kind, terms in [("sanction", {"treatment": "freeze"}), ("sanction_lifted", {})][::order]:
        toy.act("jan03", "C", kind, **terms)
    assert toy.open("jan05") == {"A": 80, "C": 100}
