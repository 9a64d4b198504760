from fractions import Fraction as F

import pytest

from ledger.events.compositions import EligibilityDecided
from tests.projections.calculation.toy import both_formulas, day, every_formula, held, near, points, three_stocks


def spun(formula="divisor", variants="PR", rules=None, **terms):
    """A hands out one K for every two shares on 3 January."""
    toy = three_stocks(formula, variants, actions=rules or {})
    return toy.act("jan03", "A", terms.pop("kind", "spin_off"), **{"other": "K", "shares": 1, "per": 2} | terms)


@every_formula
@pytest.mark.parametrize("kind", ["spin_off", "share_distribution"])
def test_the_child_enters_at_zero_and_counts_at_its_own_close(formula, kind):
    toy = spun(formula, kind=kind, price=33).closes("jan03", "A 81, B 50, C 20, K 42")
    assert toy.open("jan03") == held(formula, A=4, B=8, C=10, K=2)
    assert toy.open("jan03", "price") == {"A": 100, "B": 50, "C": 20, "K": 0}
    assert toy.level("jan03") == 4 * 81 + 600 + 2 * 42


def test_the_child_has_the_parents_factors():
    toy = spun().shares("jan02", "A 40 0.5 0.8")
    assert (toy.open("jan03", "free_float")["K"], toy.open("jan03", "cap_factor")["K"]) == (F("0.5"), F("0.8"))


@every_formula
@pytest.mark.parametrize(
    ("terms", "parent", "price"),
    [({"price": 33}, "A 81 82", 33), ({}, "A 81 82", (100 - 82) * 2), ({}, "A 81", 0), ({}, "A 81 101", 0)],
)
def test_until_it_trades_the_child_has_a_stated_or_theoretical_price_or_none(formula, terms, parent, price):
    toy = spun(formula, **terms).closes("jan03", parent).closes("jan04", "A 70 60").closes("jan09", "K 45")
    assert toy.level("jan03") == 4 * 81 + 600 + 2 * price
    assert toy.level("jan08") == 4 * 70 + 600 + 2 * price
    assert toy.level("jan09") == 4 * 70 + 600 + 2 * 45


def test_the_theoretical_price_rests_on_the_rounded_open():
    toy = three_stocks(rounding={"price": 1}).act("jan03", "A", "spin_off", other="K", shares=1)
    assert toy.closes("jan03", "A 81 82.25").close("jan03", "price")["K"] == 100 - F("82.3")


@both_formulas
def test_the_theoretical_price_allows_for_the_parents_other_actions(formula):
    toy = spun(formula).act("jan03", "A", "special_dividend", amount=4).act("jan03", "A", "split", shares=2)
    assert toy.closes("jan03", "A 41 40").close("jan03", "price")["K"] == (100 - 4 - 2 * 40) * 2


@both_formulas
def test_the_theoretical_price_is_in_the_childs_currency(formula):
    toy = spun(formula).describe("K", currency="EUR").fx("jan02", "EUR/USD 1.25").closes("jan03", "A 80 80")
    assert toy.close("jan03", "price")["K"] == 40 / F("1.25")
    assert toy.level("jan03") == 1000


@both_formulas
def test_the_theoretical_price_is_of_the_childs_shares_after_its_own_split(formula):
    toy = spun(formula).act("jan03", "K", "split", shares=4).closes("jan03", "A 80 80")
    assert toy.close("jan03", "price")["K"] == F(40, 4)
    assert toy.level("jan03") == 1000


@both_formulas
def test_a_child_that_traded_before_the_ex_date_is_carried_at_that_close(formula):
    assert spun(formula).closes("jan02", "K 38").closes("jan03", "A 80").level("jan03") == 320 + 600 + 2 * 38


@both_formulas
def test_several_children_share_what_the_parent_lost(formula):
    toy = spun(formula).act("jan03", "A", "spin_off", other="L", shares=2).closes("jan03", "A 70 70, K 20")
    assert toy.close("jan03") == held(formula, A=4, B=8, C=10, K=2, L=8)
    assert toy.close("jan03", "price")["L"] == F(100 - 70 - 10, 2)
    assert toy.level("jan03") == 1000


@both_formulas
def test_two_parents_can_hand_out_one_child(formula):
    toy = spun(formula).act("jan03", "B", "spin_off", other="K", shares=1, per=4).closes("jan03", "A 80, K 40")
    assert toy.close("jan03") == held(formula, A=4, B=8, C=10, K=2 + 2)
    assert toy.level("jan03") == 1000


@every_formula
def test_a_parent_with_no_close_does_not_count_its_child_twice(formula):
    toy = spun(formula).closes("jan03", "K 40")
    assert toy.close("jan03", "price")["A"] == 100 - 20
    assert toy.level("jan03") == 1000


@every_formula
def test_nor_when_the_child_starts_to_trade_days_later(formula):
    toy = spun(formula).closes("jan05", "K 40").closes("jan08", "K 50")
    assert toy.close("jan05", "price")["A"] == 100 - 20
    assert [toy.level("jan05"), toy.level("jan08")] == [1000, 1000 + 2 * 10]


@every_formula
def test_nor_when_a_second_parent_hands_the_child_out_at_a_price(formula):
    toy = spun(formula).act("jan04", "B", "spin_off", other="K", shares=1, per=4, price=40)
    assert toy.close("jan04", "price") == {"A": 100 - 40 / 2, "B": 50 - 40 / 4, "C": 20, "K": 40}
    assert toy.level("jan04") == 1000


@every_formula
@pytest.mark.parametrize("second", ["jan03", "jan04"])
def test_each_of_two_carried_parents_loses_what_it_handed_out(formula, second):
    toy = spun(formula).act(second, "B", "spin_off", other="K", shares=1, per=4).closes("jan05", "K 40")
    assert toy.close("jan05", "price") == {"A": 100 - 40 / 2, "B": 50 - 40 / 4, "C": 20, "K": 40}
    assert toy.level("jan05") == 1000


def test_a_second_parents_child_counts_with_that_parents_factors():
    toy = spun().shares("jan02", "A 40, B 240 0.5").act("jan03", "B", "spin_off", other="K", shares=1, per=4)
    toy.closes("jan03", "A 80, B 40, K 40")
    assert toy.close("jan03")["K"] == 40 / 2 + 240 * 0.5 / 4
    assert toy.level("jan03") == 1000


@every_formula
def test_a_child_that_first_trades_on_an_index_holiday_is_not_counted_twice_either(formula):
    toy = spun(formula).closed("weekdays", "jan04").closes("jan04", "K 40")
    assert toy.close("jan05", "price")["A"] == 100 - 40 / 2
    assert toy.level("jan05") == 1000


@every_formula
def test_nor_is_one_that_a_composition_has_named_since(formula):
    toy = spun(formula).weights("jan10", "A 0.5, K 0.5", "jan03").closes("jan05", "K 40")
    assert toy.level("jan05") == 1000


@both_formulas
def test_a_parent_that_has_traded_since_is_left_alone_when_the_child_starts(formula):
    toy = spun(formula).closes("jan04", "A 80").closes("jan08", "K 40")
    assert [toy.level("jan05"), toy.level("jan08")] == [920, 1000]


@both_formulas
def test_a_child_that_is_a_member_gains_the_shares_and_the_parent_falls_by_their_value(formula):
    toy = spun(formula, other="C").closes("jan03", "A 91, B 50, C 21")
    assert toy.open("jan03") == held(formula, A=4, B=8, C=10 + 2)
    assert toy.open("jan03", "price")["A"] == 100 - 10
    assert toy.level("jan03") == 4 * 91 + 400 + 12 * 21


def test_the_divisor_absorbs_the_difference_between_the_factors_of_parent_and_member_child():
    toy = spun(other="C").shares("jan02", "A 40, C 100 0.5")
    assert toy.divisor("jan03") == F(40 * 90 + 120 * 10, 1000)


def test_a_child_that_is_worth_its_parent_is_an_error():
    assert "hands out 100, which is not below the price of 100" in spun(other="B", shares=4).fault("jan03")


@every_formula
def test_a_temporary_child_leaves_after_its_first_trading_day(formula):
    toy = spun(formula, treatment="temporary", price=40).closes("jan03", "A 80").closes("jan05", "K 45")
    toy.closes("jan08", "A 90, K 1")
    assert "K" in toy.close("jan05")
    assert "K" not in toy.open("jan08")
    assert toy.level("jan08") == points(1010 * F(960, 920))


@every_formula
def test_a_non_event_changes_nothing(formula):
    toy = spun(formula, treatment="none").closes("jan03", "A 80, K 40")
    assert (toy.ignored("jan03"), toy.level("jan03")) == (["treated as a non-event"], 920)


def test_a_child_under_sanctions_is_a_non_event():
    toy = spun().act("jan02", "K", "sanction", treatment="ineligible").closes("jan03", "A 80, K 40")
    assert (toy.ignored("jan03"), toy.level("jan03")) == (["a non-event, as K is under sanctions"], 920)


@both_formulas
def test_a_child_stays_until_the_next_rebalance(formula):
    toy = spun(formula).closes("jan03", "A 80, K 40").weights("feb01", "A 1").closes("feb02", "A 80")
    assert "K" in toy.close("feb01")
    assert toy.open("feb02") == held(formula, A=F(1000, 80))


@both_formulas
def test_a_rulebook_can_remove_a_child_after_some_of_its_trading_days(formula):
    toy = spun(formula, rules={"remove_spin_offs_after": 2}).closes("jan03", "A 80, K 40").closes("jan05", "K 50")
    assert "K" in toy.closes("jan08", "K 1").close("jan05")
    assert "K" not in toy.open("jan08")
    assert toy.level("jan08") == 1020


@pytest.mark.parametrize("eligible", [True, False])
def test_a_rulebook_can_keep_a_child_that_qualifies(eligible):
    toy = spun(rules={"remove_spin_offs_after": 1, "keep_eligible_spin_offs": True}).closes("jan03", "A 80, K 40")
    toy.add(EligibilityDecided(date=day("jan04"), instrument="K", eligible=eligible, why="the screens"))
    assert ("K" in toy.closes("jan09", "A 80").close("jan09")) == eligible


def after_tax(formula, tax):
    """The close after a negative dividend of `tax` on A, which falls to 80 and leaves a child worth 80 points."""
    return 4 * 100 / (100 + tax) * 80 + 680 if formula == "standard" else 1000 * 1000 / (1000 + 4 * tax)


@both_formulas
@pytest.mark.parametrize(("before", "value"), [("X 1", 44), ("K 36", 36)])
def test_a_taxed_spin_off_is_a_negative_dividend_in_the_net_index_alone(formula, before, value):
    toy = spun(formula, "PR NTR GTR", taxed=True).describe("A", country="FR").tax("FR", "0.25")
    toy.closes("jan02", before).closes("jan03", "A 80, K 40 44")
    assert toy.level("jan03", "NTR") == points(after_tax(formula, F(value, 2) * F("0.25")))
    assert toy.level("jan03", "PR") == toy.level("jan03", "GTR") == 1000


@both_formulas
def test_a_spin_off_that_says_it_is_taxed_is_taxed_for_a_depositary_receipt_too(formula):
    toy = spun(formula, "NTR", taxed=True).describe("A", country="FR", security_type="adr").tax("FR", "0.25")
    assert toy.closes("jan03", "A 80, K 40").level("jan03") == points(after_tax(formula, 20 * F("0.25")))


@both_formulas
def test_the_tax_on_a_spin_off_follows_the_parents_split(formula):
    toy = spun(formula, "NTR", tax_rate="0.25").act("jan03", "A", "split", shares=2).closes("jan03", "K 40")
    assert toy.close("jan03", "price")["A"] == near(F(80, 2))
    assert toy.level("jan03") == points(after_tax(formula, 20 * F("0.25")))


def test_a_taxed_spin_off_with_no_price_is_an_error():
    assert "is taxed, and K has no price" in spun(variants="NTR", tax_rate="0.25").fault("jan03")


@every_formula
def test_a_parent_that_is_bought_after_its_spin_off_leaves_without_the_childs_value(formula):
    toy = spun(formula, sequence=1, price=40).act("jan03", "A", "merger", amount=80, sequence=2)
    assert toy.closes("jan03", "K 40").level("jan03") == 1000
    assert toy.close("jan03", "weight") == near({"B": F(400, 680), "C": F(200, 680), "K": F(80, 680)})


@both_formulas
def test_a_child_that_is_bought_on_its_first_morning_leaves_at_its_price(formula):
    toy = spun(formula, sequence=1, price=40).act("jan03", "K", "merger", other="C", shares=2, sequence=2)
    assert toy.closes("jan03", "A 80").close("jan03") == held(formula, A=4, B=8, C=10 + 4)
    assert toy.level("jan03") == 1000


def test_such_a_morning_needs_the_childs_price():
    toy = spun(sequence=1).act("jan03", "A", "merger", amount=80, sequence=2)
    assert "K needs a price before the close" in toy.fault("jan03")
    assert toy.closes("jan03", "K 40").close("jan03", "weight")["K"] == near(F(4 * 20, 1000) * F(1000, 680))


def test_nor_can_a_parent_leave_at_a_price_that_still_holds_an_unpriced_child():
    toy = spun().act("jan05", "A", "delisting").closes("jan08", "K 40")
    assert "A has not traded since it spun off K" in toy.fault("jan08")
    assert toy.act("jan05", "A", "delisting", price=80).level("jan08") == points(920 * F(680, 600))


@both_formulas
def test_a_child_that_goes_ex_on_its_first_morning_is_priced_first(formula):
    toy = (
        spun(formula, kind="share_distribution").closes("jan02", "K 40").act("jan03", "K", "special_dividend", amount=4)
    )
    assert toy.closes("jan03", "A 80, K 36").level("jan03") == 1000


def test_a_price_weighted_parent_is_split_without_the_childs_value():
    toy = spun("price_weighted", price=40).act("jan03", "A", "split", shares=1, per=3).closes("jan03", "A 240, K 40")
    assert toy.level("jan03") == 1000
