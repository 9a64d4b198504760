from fractions import Fraction as F

import pytest

from ledger.events.compositions import EligibilityDecided, MembershipChanged
from tests.projections.calculation.toy import both_formulas, day, every_formula, held, near, points, three_stocks

MOVED = "A 110, B 51, C 20, X 44"


def replacing(formula, rule="replace"):
    return three_stocks(formula, actions={"outside_buyer": rule}).closes("jan02", "X 40")


@every_formula
@pytest.mark.parametrize(
    "terms",
    [
        {"other": "B", "amount": 25},
        {"amount": 25},
        {"other": "X", "shares": 2},
        {"other": "X", "shares": 2, "amount": 5},
    ],
)
def test_without_shares_of_a_member_the_targets_last_value_is_spread(formula, terms):
    toy = three_stocks(formula).act("jan03", "C", "merger", **terms).closes("jan03", MOVED)
    growth = F(1000, 800) if formula == "standard" else 1
    assert toy.open("jan03") == held(formula, A=4 * growth, B=8 * growth)
    assert toy.level("jan03") == points(F(1000 * (440 + 408), 800))


@pytest.mark.parametrize("cash", [None, 3])
def test_a_buyer_gains_the_targets_shares_and_the_divisor_absorbs_the_rest(cash):
    toy = three_stocks().act("jan03", "C", "merger", other="B", shares=3, per=10, amount=cash).closes("jan03", MOVED)
    assert toy.open("jan03") == {"A": 40, "B": 80 + 30}
    assert toy.divisor("jan03") == F(4000 + 110 * 50, 1000)
    assert toy.level("jan03") == points((4400 + 110 * 51) / F("9.5"))


@pytest.mark.parametrize(("terms", "cash"), [({}, 0), ({"amount": 3}, 3), ({"amount": 2, "currency": "EUR"}, 3)])
def test_the_standard_formula_reinvests_the_declared_cash_and_shows_the_spread(terms, cash):
    toy = three_stocks("standard").fx("jan02", "EUR/USD 1.5")
    toy.act("jan03", "C", "merger", other="B", shares=3, per=10, **terms)
    growth = 1 + F(10 * cash, 400 + 11 * 50)
    assert toy.open("jan03") == near({"A": 4 * growth, "B": 11 * growth})
    assert toy.level("jan03") == 1000 - 10 * (20 - 15 - cash)


def test_a_price_weighted_buyer_gains_no_shares():
    toy = three_stocks("price_weighted").act("jan03", "C", "merger", other="B", shares=3, per=10)
    assert (toy.open("jan03"), toy.divisor("jan03")) == ({"A": 40, "B": 80}, 8)


def test_the_new_shares_count_with_the_buyers_factors():
    toy = three_stocks().shares("jan02", "B 80 0.5 0.5, C 100")
    toy.act("jan03", "C", "merger", other="B", shares="0.4", free_float="0.6")
    assert toy.divisor("jan03") == (80 + 40) * F("0.6") * F("0.5") * 50 / 1000


@both_formulas
def test_a_merger_of_an_outsider_is_ignored(formula):
    toy = three_stocks(formula).act("jan03", "X", "merger", other="B", shares=1)
    assert toy.ignored("jan03") == ["not a member"]
    assert toy.open("jan03") == held(formula, A=4, B=8, C=10)


@both_formulas
def test_a_chain_of_deals_runs_in_the_order_of_the_targets(formula):
    toy = three_stocks(formula).act("jan03", "B", "merger", other="C", shares="2.5")
    toy.act("jan03", "A", "merger", other="B", shares=2)
    assert toy.open("jan03") == held(formula, C=10 + (8 + 4 * 2) * F("2.5"))


@both_formulas
def test_a_buyer_that_has_just_been_bought_is_no_member_unless_a_sequence_says_so(formula):
    toy = replacing(formula).act("jan03", "C", "merger", other="B", shares="0.4")
    toy.act("jan03", "B", "merger", other="A", shares="0.5")
    assert toy.open("jan03") == held(formula, A=10 if formula == "standard" else 4 + 4)
    toy.act("jan03", "C", "merger", other="B", shares="0.4", sequence=1)
    toy.act("jan03", "B", "merger", other="A", shares="0.5", sequence=2)
    assert toy.open("jan03") == held(formula, A=4 + (8 + 4) * F("0.5"))


@both_formulas
def test_a_buyer_from_outside_takes_the_targets_place_where_the_rulebook_says_so(formula):
    toy = replacing(formula).act("jan03", "C", "merger", other="X", shares=1, per=2).closes("jan03", MOVED)
    assert toy.open("jan03") == held(formula, A=4, B=8, X=5)
    assert toy.level("jan03") == 440 + 408 + 5 * 44


@both_formulas
def test_a_buyer_that_the_deal_creates_is_worth_what_the_deal_says(formula):
    toy = replacing(formula).act("jan03", "C", "merger", other="NEW", shares=2, amount=4)
    assert toy.open("jan03", "price")["NEW"] == F(20 - 4, 2)
    assert toy.level("jan03") == 1000


@both_formulas
def test_a_buyer_from_outside_enters_after_its_split_of_the_weekend(formula):
    toy = replacing(formula).closes("jan05", "X 40").act("jan06", "X", "split", shares=2)
    toy.act("jan08", "C", "merger", other="X", shares=1).closes("jan08", "X 20")
    assert toy.level("jan08") == 1000


@pytest.mark.parametrize(("eligible", "members"), [(True, {"A", "B", "X"}), (False, {"A", "B"})])
def test_a_rulebook_can_ask_whether_the_buyer_is_eligible(eligible, members):
    toy = replacing("divisor", "if_eligible").act("jan03", "C", "merger", other="X", shares=1, per=2)
    assert "not yet decided whether X qualifies" in toy.fault("jan03")
    toy.add(EligibilityDecided(date=day("jan03"), instrument="X", eligible=eligible, why="the screens"))
    assert toy.open("jan03").keys() == members


@every_formula
@pytest.mark.parametrize("kind", ["delisting", "nationalisation", "insolvency", "connect_removal"])
@pytest.mark.parametrize(
    ("terms", "price"),
    [
        ({}, 20),
        ({"price": 5}, 5),
        ({"price": 0}, 0),
        ({"price": 4, "currency": "EUR"}, 6),
        ({"treatment": "worthless"}, F("0.00000001")),
    ],
)
def test_a_removed_member_is_marked_to_its_price_and_then_spread(formula, kind, terms, price):
    toy = three_stocks(formula).fx("jan02", "EUR/USD 1.5").act("jan03", "C", kind, **terms).closes("jan03", MOVED)
    assert toy.level("jan03") == points((800 + 10 * price) * F(440 + 408, 800))


def test_the_rulebooks_rounding_of_prices_spares_a_stated_one():
    toy = three_stocks(rounding={"price": 2}).act("jan03", "C", "insolvency", price="0.00000001")
    assert toy.level("jan03") == F("800.0000001")


@every_formula
def test_the_removal_of_the_last_member_is_an_error(formula):
    toy = three_stocks(formula).act("jan03", "A", "delisting").act("jan03", "B", "merger", amount=1)
    toy.act("jan04", "C", "insolvency")
    assert toy.level("jan03") == 1000
    assert f"(version {toy.version}): it removes the last member" in toy.fault("jan04")


@both_formulas
def test_a_successor_takes_the_weight_of_the_member_that_leaves(formula):
    toy = three_stocks(formula).closes("jan02", "X 40").act("jan03", "C", "delisting", price=10)
    toy.add(MembershipChanged(date=day("jan03"), leaves="C", enters="X", why="the next in rank"))
    assert toy.open("jan03") == held(formula, A=4, B=8, X=F(10 * 10, 40))


@both_formulas
def test_a_successor_does_not_spare_the_index_a_loss_after_a_weekends_action(formula):
    toy = three_stocks(formula).closes("jan05", "X 40").act("jan06", "C", "special_dividend", amount=4)
    toy.act("jan06", "X", "split", shares=2).act("jan08", "C", "insolvency", price=8).closes("jan08", "X 20")
    toy.add(MembershipChanged(date=day("jan08"), leaves="C", enters="X", why="the next in rank"))
    assert toy.level("jan08") == points(900 if formula == "standard" else 1000 * F(880, 960))


def test_a_successor_can_come_with_shares_of_its_own():
    toy = three_stocks().closes("jan02", "X 40").act("jan03", "C", "merger", other="B", shares="0.4")
    toy.add(MembershipChanged(date=day("jan03"), leaves="C", enters="X", shares=50, free_float="0.5", why="rank"))
    assert toy.open("jan03") == {"A": 40, "B": 120, "X": 50}
    assert toy.divisor("jan03") == F(10_000 + 25 * 40, 1000)


def test_a_successor_with_no_price_is_an_error_that_names_the_decision():
    toy = three_stocks().add(MembershipChanged(date=day("jan03"), leaves="C", enters="X", why="rank"))
    assert f"(version {toy.version}): X has no close" in toy.fault("jan03")


@both_formulas
@pytest.mark.parametrize(
    ("terms", "stays"),
    [
        ({"ticker": "CC"}, True),
        ({"exchange": "XNAS"}, True),
        ({"country": "IE"}, True),
        ({"exchange": "XLON"}, False),
        ({"exchange": "XNAS", "country": "IE"}, False),
        ({"exchange": "XNAS", "currency": "EUR"}, False),
        ({"exchange": "XASE"}, False),
        ({"exchange": "XLON", "treatment": "keep"}, True),
        ({"treatment": "remove"}, False),
    ],
)
def test_a_new_ticker_or_listing_keeps_the_position_and_a_move_abroad_ends_it(formula, terms, stays):
    toy = three_stocks(formula, actions={"eligible_exchanges": ["XNYS", "XNAS", "XLON"]})
    toy.describe("C", exchange="XNYS", country="US").act("jan03", "C", "listing_change", **terms)
    assert ("C" in toy.open("jan03")) == stays
    assert toy.level("jan03") == 1000


AD_HOC = [("delisting", {}), ("merger", {"amount": 25}), ("listing_change", {"treatment": "remove"})]


@both_formulas
@pytest.mark.parametrize(("kind", "terms"), AD_HOC)
def test_an_ad_hoc_removal_waits_for_its_notice_at_the_last_traded_price(formula, kind, terms):
    toy = three_stocks(formula).act("jan04", "C", kind, announcement_date="jan04", **terms).closes("jan09", MOVED)
    assert toy.ignored("jan04") == ["postponed to 2024-01-09: it was announced on 2024-01-04"]
    assert toy.close("jan08", "price")["C"] == 20
    assert toy.open("jan09").keys() == {"A", "B"}


@pytest.mark.parametrize(
    ("rules", "announced"), [({}, "jan02"), ({"postpone_removals": False}, "jan05"), ({"notice_days": 0}, "jan05")]
)
def test_a_removal_with_enough_notice_or_no_such_rule_takes_effect_on_its_ex_date(rules, announced):
    toy = three_stocks(actions=rules).act("jan05", "C", "delisting", announcement_date=announced)
    assert toy.closes("jan05", MOVED).open("jan05").keys() == {"A", "B"}


@both_formulas
def test_a_postponed_deal_follows_the_buyers_split(formula):
    toy = three_stocks(formula).act("jan03", "C", "merger", other="B", shares="0.4", announcement_date="jan03")
    toy.act("jan04", "B", "split", shares=2).closes("jan08", "A 100")
    assert toy.open("jan08") == held(formula, A=4, B=(8 + 4) * 2)


@both_formulas
def test_a_postponed_stated_price_follows_the_names_own_split(formula):
    """C leaves at 15 for each old share, so the index loses a quarter of its 200 points."""
    toy = three_stocks(formula).act("jan03", "C", "nationalisation", price=15, announcement_date="jan03")
    assert toy.act("jan04", "C", "split", shares=2).closes("jan08", "A 100").level("jan08") == 950


def test_a_postponed_deal_brings_pending_shares_at_its_restated_terms():
    toy = three_stocks().shares("jan10", "A 40, B 80, C 100", fixed="jan02")
    toy.act("jan03", "C", "merger", other="B", shares="0.4", announcement_date="jan03").act(
        "jan04", "B", "split", shares=2
    )
    assert toy.pending("jan08", "shares") == {"A": 40, "B": (80 + 100 * 4 // 10) * 2}


@both_formulas
def test_the_removals_of_a_morning_run_by_instrument_whatever_their_cause(formula):
    """A loses its 400 points before it could be given a part of C's."""
    toy = three_stocks(formula).act("jan03", "C", "delisting").act("jan03", "A", "insolvency", price=0)
    assert toy.level("jan03") == 1000 - 400
