from fractions import Fraction as F

import pytest

from tests.projections.calculation.toy import both_formulas, every_formula, held, near, points, three_stocks

CHANGES = [
    # The type and its terms; A's adjusted price from 100; the shares that one becomes.
    ("split", {"shares": 3}, F(100, 3), 3),
    ("split", {"shares": 1, "per": 8}, 800, F(1, 8)),
    ("split", {"shares": 5, "per": 2}, 40, F(5, 2)),
    ("stock_dividend", {"shares": 1, "per": 50}, 100 / F("1.02"), F("1.02")),
    ("rights", {"shares": 1, "per": 4, "price": 80}, (100 + F(80, 4)) / F(5, 4), F(5, 4)),
    ("rights", {"shares": 1, "per": 4, "price": 80, "dividend_disadvantage": 5}, 100 - F(100 - 80 - 5, 4 + 1), F(5, 4)),
    ("rights", {"shares": 1, "per": 4, "price": 40, "currency": "EUR"}, (100 + F(60, 4)) / F(5, 4), F(5, 4)),
    ("rights", {"shares": 1, "per": 4, "price": 0}, 80, F(5, 4)),
    ("bonus_issue", {"shares": 1, "per": 4}, 80, F(5, 4)),
    ("bonus_issue", {"shares": 1, "per": 4, "dividend_disadvantage": 5}, 100 - F(100 - 5, 4 + 1), F(5, 4)),
    ("buyback", {"shares": 1, "per": 10, "price": 130}, (100 - F(130, 10)) / F(9, 10), F(9, 10)),
]


@every_formula
@pytest.mark.parametrize(("kind", "terms", "price", "ratio"), CHANGES)
def test_a_capital_change_adjusts_price_shares_and_divisor_in_every_variant(formula, kind, terms, price, ratio):
    toy = three_stocks(formula, "PR NTR GTR AR", decrement={"percent": 0}).fx("jan02", "EUR/USD 1.5")
    toy.act("jan03", "A", kind, **terms).closes("jan03", "A 90, B 51, C 20")
    shares = {"standard": 4 * F(100) / price, "divisor": 4 * ratio, "price_weighted": 4}[formula]
    opening = shares * price + 600
    assert toy.open("jan03") == held(formula, A=shares, B=8, C=10)
    assert toy.open("jan03", "price")["A"] == near(price)
    for variant in ("PR", "NTR", "GTR", "AR"):
        assert toy.level("jan03", variant) == points(F(1000) * (shares * 90 + 8 * 51 + 200) / opening)
    if formula != "standard":
        assert toy.divisor("jan03") == near(F(10) * opening / 1000)


@every_formula
@pytest.mark.parametrize(
    ("kind", "terms", "why"),
    [
        ("rights", {"price": 120}, "rights at 120 are not below the close of 100"),
        ("rights", {"price": 100}, "rights at 100 are not below the close of 100"),
        ("rights", {"price": 98, "dividend_disadvantage": 2}, "rights at 100 are not below the close of 100"),
        ("rights", {}, "rights with no price"),
        ("buyback", {"price": 100}, "a buyback at 100 is not above the close of 100"),
    ],
)
def test_an_offer_that_nobody_would_take_is_ignored(formula, kind, terms, why):
    toy = three_stocks(formula).act("jan03", "A", kind, shares=1, per=4, **terms)
    assert toy.ignored("jan03") == [why]
    assert toy.open("jan03") == held(formula, A=4, B=8, C=10)


def test_a_buyback_that_pays_out_the_whole_company_is_an_error():
    toy = three_stocks().act("jan03", "A", "buyback", shares=1, per=2, price=200)
    assert "pays out the whole company" in toy.fault("jan03")


@both_formulas
def test_a_taxed_stock_dividend_costs_the_net_index_its_tax(formula):
    toy = three_stocks(formula, "NTR GTR").act("jan03", "A", "stock_dividend", shares=1, per=4, tax_rate="0.25")
    toy.closes("jan03", "A 80, B 50, C 20")
    tax = 80 * F(1, 5) * F("0.25")  # on each share afterwards, a fifth of which are new
    net = 5 * 80 / (80 + tax) * 80 + 600 if formula == "standard" else 1000 * 1000 / (1000 + 5 * tax)
    assert (toy.level("jan03", "NTR"), toy.level("jan03", "GTR")) == (points(net), 1000)


@pytest.mark.parametrize(
    ("terms", "units"), [({"shares": 60}, 60), ({"free_float": "0.5"}, 20), ({"shares": 60, "free_float": "0.5"}, 30)]
)
def test_the_divisor_absorbs_a_change_of_shares_or_free_float(terms, units):
    toy = three_stocks().act("jan03", "A", "shares_change", **terms).closes("jan03", "A 110, B 50, C 20")
    assert toy.level("jan03") == points(F(1000 * (units * 110 + 6000), units * 100 + 6000))


@pytest.mark.parametrize("formula", ["standard", "price_weighted"])
def test_a_change_of_shares_has_no_effect_under_the_other_formulas(formula):
    toy = three_stocks(formula).act("jan03", "A", "shares_change", shares=60)
    assert toy.ignored("jan03") == [f"no effect under the {formula} formula"]
    assert toy.open("jan03") == held(formula, A=4, B=8, C=10)


def waiting_rule():
    return three_stocks(actions={"share_change_threshold": "0.1"})


@pytest.mark.parametrize(("on", "before", "first"), [("jan10", "jan31", "feb01"), ("jan30", "feb29", "mar01")])
def test_a_large_change_of_shares_can_wait_for_the_first_month_that_leaves_notice(on, before, first):
    toy = waiting_rule().act(on, "A", "shares_change", shares=50)
    assert (toy.close(before)["A"], toy.open(first)["A"]) == (40, 50)


def test_a_small_change_of_shares_can_wait_for_the_rebalance_unless_it_is_immediate():
    toy = waiting_rule().act("jan10", "A", "shares_change", shares=44)
    toy.act("jan10", "B", "shares_change", shares=81, treatment="immediate")
    assert toy.close("mar04") == {"A": 40, "B": 81, "C": 100}
    assert toy.ignored("jan10") == ["a change of 10% is not above 10%, and waits for the next rebalance"]


def test_a_waiting_change_of_shares_follows_later_splits():
    toy = waiting_rule().act("jan10", "A", "shares_change", shares=50).act("jan17", "A", "split", shares=2)
    toy.act("jan24", "A", "bonus_issue", shares=1, per=10).act("feb01", "A", "split", shares=3)
    assert toy.open("feb01")["A"] == 50 * 2 * F("1.1") * 3


def test_the_size_of_a_change_of_shares_is_measured_after_that_days_split():
    toy = waiting_rule().act("jan10", "A", "shares_change", shares=82).act("jan10", "A", "split", shares=2)
    assert toy.close("mar04")["A"] == 80


@both_formulas
def test_terms_are_per_share_held_the_evening_before(formula):
    toy = three_stocks(formula, "GTR").act("jan03", "A", "split", shares=2)
    toy.act("jan03", "A", "rights", shares=1, per=4, price=46).act("jan03", "A", "dividend", amount=4)
    assert toy.open("jan03", "price")["A"] == (96 + F(46, 4)) / F(5, 4) / 2


@both_formulas
def test_a_sequence_orders_them_otherwise(formula):
    toy = three_stocks(formula, "GTR").act("jan03", "A", "split", shares=2, sequence=1)
    assert toy.act("jan03", "A", "dividend", amount=4, sequence=2).open("jan03", "price")["A"] == 50 - 4


def test_the_order_of_a_morning():
    toy = three_stocks("divisor", "AR", decrement={"percent": 1, "underlying": "GTR"}, rebalance={"fee": "0.01"})
    toy.closes("jan03", "A 100, B 50, C 20, D 10, E 10").weights("jan03", "A 0.2, B 0.2, C 0.2, D 0.2, E 0.2")
    toy.act("jan04", "A", "shares_change", shares=9).act("jan04", "A", "split", shares=2)
    toy.act("jan04", "A", "stock_dividend", shares=1).act("jan04", "A", "buyback", shares=1, per=9, price=200)
    toy.act("jan04", "A", "rights", shares=1, price=1).act("jan04", "B", "dividend", amount=1)
    toy.act("jan04", "A", "dividend", amount=1).act("jan04", "C", "spin_off", other="K", shares=1)
    toy.act("jan04", "D", "delisting").act("jan04", "E", "merger", amount=10)
    assert [f"{step.type} {step.instrument or ''}".strip() for step in toy.steps("jan04")] == [
        *("rebalance", "merger E", "delisting D", "spin_off K", "dividend A", "stock_dividend A", "rights A"),
        *("buyback A", "split A", "dividend B", "shares_change A", "fee", "decrement"),
    ]


def test_the_actions_of_a_weekend_join_mondays_in_the_order_of_their_types():
    toy = three_stocks("standard", "GTR", cash_pocket=True).act("jan06", "A", "dividend", amount=10)
    toy.act("jan08", "C", "delisting").closes("jan08", "B 50")
    assert toy.open("jan08", "cash_pocket")["A"] == 4 * F(1000, 800) * 10


@both_formulas
def test_one_instruments_actions_keep_the_order_of_their_ex_dates(formula):
    toy = three_stocks(formula, "GTR").act("jan06", "A", "split", shares=2).act("jan08", "A", "dividend", amount=4)
    assert toy.open("jan08", "price")["A"] == 50 - 4
