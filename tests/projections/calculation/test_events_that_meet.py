"""Several actions on one day, actions across a gap in time, and names that come and go. Closes are theoretical."""

from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction as F

import pytest

from ledger.events.compositions import MembershipChanged
from projections.calculation.replay import Replay
from projections.views.explanation import explanation
from projections.views.intraday import Board, FeedQuote
from tests.projections.calculation.toy import Toy, both_formulas, day, every_formula, held, near, points, three_stocks
from tests.story import closes


def connect(formula, variants="GTR", **keys):
    toy = three_stocks(formula, variants, **keys).describe("A", exchange="XSSC", domestic="H", country="CN")
    return toy.tax("CN", "0.1").closed("XSSC", "jan03", "jan04")


def shut(formula, variants="GTR"):
    """The index is shut on 3 January, when C falls from 20 to 15."""
    return three_stocks(formula, variants).closed("weekdays", "jan03").closes("jan03", "C 15")


@every_formula
def test_free_shares_and_rights_add_up_and_a_split_comes_last(formula):
    toy = (
        three_stocks(formula).act("jan03", "A", "stock_dividend", shares=1, per=4).act("jan03", "A", "split", shares=2)
    )
    toy.act("jan03", "A", "bonus_issue", shares=1, per=4).act("jan03", "A", "rights", shares=1, per=2, price=40)
    assert toy.open("jan03", "price")["A"] == near((100 + 20) / F(2 * 2))
    shares = {"standard": F(400, 30), "divisor": 40 * 4, "price_weighted": 40}[formula]
    assert toy.closes("jan03", "A 30").close("jan03")["A"] == near(shares)
    assert toy.level("jan03") == 1000


def test_a_sequence_makes_issues_compound():
    toy = three_stocks().act("jan03", "A", "stock_dividend", shares=1, per=4, sequence=1)
    assert toy.act("jan03", "A", "bonus_issue", shares=1, per=4).open("jan03")["A"] == 40 * F(5, 4) * F(5, 4)


@pytest.mark.parametrize("variant", ["PR", "NTR", "GTR"])
def test_rights_are_tested_against_the_price_less_the_days_gross_cash(variant):
    toy = three_stocks("divisor", variant).act("jan03", "A", "dividend", amount=10, tax_rate="0.5")
    assert toy.act("jan03", "A", "rights", shares=1, price=92).open("jan03")["A"] == 40


@pytest.mark.parametrize(
    ("variant", "pocket", "factor"),
    [("GTR", False, F(100, 90)), ("NTR", False, F(100, 92)), ("PR", False, 1), ("GTR", True, 1)],
)
def test_the_standard_formula_reinvests_in_parent_and_child_alike(variant, pocket, factor):
    toy = three_stocks("standard", variant, cash_pocket=pocket).act("jan03", "A", "dividend", amount=10, tax_rate="0.2")
    toy.act("jan03", "A", "spin_off", other="K", shares=1, per=2).closes("jan03", "A 50, K 80")
    assert toy.close("jan03") == near({"A": 4 * factor, "K": 2 * factor, "B": 8, "C": 10})
    assert toy.level("jan03") == points(600 + 4 * 90 * factor + 40 * pocket)


@every_formula
def test_new_shares_earn_no_child(formula):
    toy = three_stocks(formula).act("jan03", "A", "rights", shares=1, price=40)
    toy.act("jan03", "A", "spin_off", other="K", shares=1, price=20).closes("jan03", "A 60, K 20")
    assert toy.level("jan03") == 1000


@every_formula
def test_a_leaver_gets_what_goes_ex_on_its_last_morning(formula):
    toy = three_stocks(formula).act("jan03", "A", "spin_off", other="K", shares=1, price=25)
    toy.act("jan03", "A", "insolvency", price=0).closes("jan03", "K 25")
    assert toy.level("jan03") == 1000 - 4 * 75


def test_so_does_a_name_that_leaves_by_decision():
    toy = three_stocks().act("jan03", "A", "spin_off", other="K", shares=1, price=25)
    toy.add(MembershipChanged(date=day("jan03"), leaves="A", why="-"))
    assert toy.closes("jan03", "K 25").close("jan03") == {"B": 80, "C": 100, "K": 40}


@both_formulas
def test_a_mergers_terms_are_ex(formula):
    toy = (
        three_stocks(formula).act("jan03", "C", "split", shares=2).act("jan03", "C", "merger", other="B", shares="0.2")
    )
    assert toy.open("jan03") == held(formula, A=4, B=8 + 4)


@every_formula
def test_an_unpriced_child_that_a_member_buys_is_worth_the_buyers_shares(formula):
    toy = three_stocks(formula).act("jan03", "A", "spin_off", other="K", shares=1)
    toy.act("jan03", "K", "merger", other="B", shares=1, per=2).act("jan03", "B", "split", shares=2)
    assert toy.open("jan03", "price")["A"] == 75
    assert toy.closes("jan03", "A 75, B 25").level("jan03") == 1000


@pytest.mark.parametrize(("kind", "terms", "blocks"), [("dividend", {"amount": 1}, True), ("delisting", {}, False)])
def test_an_action_after_its_name_has_left_is_a_finding(kind, terms, blocks):
    toy = three_stocks().act("jan03", "C", "merger", amount=20, sequence=1).act("jan03", "C", kind, **terms)
    assert (toy.findings("jan03"), toy.findings("jan04")) == ([("unapplied_action", "C", blocks)], [])


def test_rights_of_a_child_with_no_price_are_a_finding():
    toy = three_stocks().act("jan03", "A", "spin_off", other="K", shares=1).closes("jan03", "A 75")
    assert toy.act("jan04", "K", "rights", shares=1, price=5).findings("jan04") == [("unapplied_action", "K", True)]


@every_formula
def test_a_close_made_while_the_index_was_shut_is_the_price_of_a_removal(formula):
    assert shut(formula).act("jan04", "C", "delisting").level("jan04") == 950


@every_formula
def test_no_divisor_absorbs_its_move_and_explain_cites_it(formula):
    toy = shut(formula).act("jan04", "A", "dividend", amount=10).closes("jan04", "A 90")
    assert toy.level("jan04") == 950
    steps = explanation(toy.facts, day("jan04"), None, None).steps
    assert [(step.type, step.points, step.version) for step in steps if step.points] == [
        ("holiday_close", -50, toy.version - 2)
    ]


@both_formulas
def test_an_action_of_the_holiday_applies_to_the_close_before_it(formula):
    toy = shut(formula).act("jan03", "C", "dividend", amount=5).act("jan04", "C", "dividend", amount=5)
    assert toy.closes("jan04", "C 10").level("jan04") == 1000


@every_formula
@pytest.mark.parametrize(
    ("variant", "pocket", "level"), [("GTR", False, 1000), ("GTR", True, 1000), ("PR", False, 960)]
)
def test_a_postponed_dividend_goes_to_who_held_although_the_name_has_left(formula, variant, pocket, level):
    toy = connect(formula, variant, cash_pocket=pocket).act("jan03", "A", "dividend", amount=10).closes("jan03", "H 90")
    toy.weights("jan03", "B 1")
    assert [toy.level(on) for on in ("jan04", "jan05")] == [960, level]


@pytest.mark.parametrize(("formula", "level"), [("divisor", 960 + 4 * 9), ("standard", 600 + 360 * F(100, 91))])
def test_a_postponed_dividend_is_taxed(formula, level):
    toy = connect(formula, "NTR").act("jan03", "A", "dividend", amount=10).closes("jan03", "H 90")
    assert toy.level("jan05") == points(level)


@every_formula
def test_shares_that_are_still_owed_earn_a_second_postponed_action(formula):
    toy = connect(formula).act("jan03", "A", "rights", shares=1, price=60).act("jan04", "A", "dividend", amount=10)
    assert toy.closes("jan03", "H 80").closes("jan04", "H 70").level("jan05") == 1000


@every_formula
@pytest.mark.parametrize("leaves", [True, False])
def test_with_no_domestic_close_a_postponed_dividend_does_not_count_twice(formula, leaves):
    toy = connect(formula).act("jan03", "A", "dividend", amount=10).weights("jan03", "B 1" if leaves else "A 1")
    assert [toy.level(on) for on in ("jan03", "jan04", "jan05")] == [1000] * 3


@every_formula
@pytest.mark.parametrize("kind", ["insolvency", "liquidation"])
def test_an_insolvent_name_counts_at_its_stated_price_while_its_notice_runs(formula, kind):
    toy = three_stocks(formula).act("jan03", "C", kind, price=5, announcement_date="jan03").closes("jan04", "C 9")
    assert [toy.level(on) for on in ("jan03", "jan04", "jan05", "jan08")] == [850] * 4
    assert ("C" in toy.close("jan05"), "C" in toy.close("jan08")) == (True, False)


def test_a_removal_whose_notice_runs_past_the_base_date_happens():
    toy = three_stocks().act("jan02", "C", "delisting", announcement_date="jan02")
    assert ("C" in toy.close("jan04"), "C" in toy.close("jan05")) == (True, False)


@pytest.mark.parametrize(("date", "opening"), [("jan02", "jan03"), ("jan03", "jan04")])
def test_shares_fixed_before_the_base_date_follow_the_actions_since(date, opening):
    toy = Toy().closes("2023-12-27", "A 160, B 50, C 25").closes("jan02", "A 100, B 50").weights("jan02", "A 1")
    toy.shares(date, "A 10, B 10, C 10", fixed="2023-12-27").act("2023-12-28", "A", "rights", shares=1, price=40)
    assert toy.act("2023-12-29", "C", "merger", other="B", shares="0.5").open(opening) == {"A": 20, "B": 15}


@both_formulas
def test_a_pending_weight_is_split_on_the_childs_first_close(formula):
    toy = three_stocks(formula).weights("jan09", "A 0.5, B 0.5", fixed="jan03").closes("jan04", "A 75")
    toy.act("jan04", "A", "spin_off", other="K", shares=1, price=1).act("jan05", "A", "split", shares=3)
    toy.closes("jan05", "A 25").closes("jan08", "A 20, K 40")
    assert toy.pending("jan08") == near({"A": F(3, 10), "K": F(2, 10), "B": F(1, 2)})


@pytest.mark.parametrize(
    ("kind", "later", "bought"),
    [("delisting", "B 50", False), ("delisting", "C 20", True), ("connect_removal", "B 50", True)],
)
def test_a_name_that_has_left_for_good_is_not_bought_unless_it_has_traded_since(kind, later, bought):
    toy = three_stocks().act("jan03", "C", kind).closes("jan04", later).weights("jan05", "A 0.5, C 0.5")
    assert toy.open("jan08", "weight") == near({"A": F(1, 2), "C": F(1, 2)} if bought else {"A": 1})
    assert toy.findings("jan08") == ([] if bought else [("departed_name", "C", True)])


def test_such_a_name_is_a_finding_of_import_and_check_and_blocks_a_run(story):
    story.create().give(
        prices=closes(jan02="A 100, C 20", jan03="A 100", jan04="A 100", jan05="A 110"),
        compositions="date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,C,0.5",
        actions="ex_date,instrument,type\n2024-01-03,C,delisting",
    )
    imported = story.give(compositions="date,instrument,weight\n2024-01-04,A,0.5\n2024-01-04,C,0.5").result
    for result in (imported, story.cli("check", "T", "--format", "csv", status=1), story.cli("run", "T", status=1)):
        assert "departed_name" in result.output
    story.cli("run", "T", "--waive", "The file is an old one.")
    assert story.level("2024-01-05", "--published") == 1100


@pytest.mark.parametrize("kind", ["scrip_dividend", "optional_dividend"])
@pytest.mark.parametrize(
    ("terms", "price", "shares"),
    [
        ({"amount": 4}, 96, 40),
        ({"amount": 4, "shares": "0.25"}, 96, 40),
        ({"shares": "0.25"}, 80, 50),
        ({"amount": 4, "shares": "0.25", "treatment": "stock"}, 80, 50),
    ],
)
def test_a_dividend_with_a_choice_takes_its_default(kind, terms, price, shares):
    toy = three_stocks("divisor", "GTR").act("jan03", "A", kind, **terms)
    assert (toy.open("jan03", "price")["A"], toy.open("jan03")["A"]) == (price, shares)


@every_formula
def test_a_child_that_was_never_described_trades_in_its_parents_currency(formula):
    toy = Toy(formula).describe("A", currency="GBX").fx("jan02", "GBP/USD 1.25").closes("jan02", "A 1000")
    toy.weights("jan02", "A 1").act("jan03", "A", "spin_off", other="K", shares=1, per=2).closes(
        "jan03", "A 800, K 400"
    )
    toy.act("jan04", "K", "spin_off", other="L", shares=1).closes("jan04", "K 300, L 100")
    assert [toy.level(on) for on in ("jan03", "jan04")] == [1000, 1000]


def test_a_member_that_is_handed_out_keeps_its_own_currency():
    toy = three_stocks().describe("A", currency="EUR").fx("jan02", "EUR/USD 2")
    toy.act("jan03", "A", "spin_off", other="C", shares=1).closes("jan03", "A 90, C 20")
    assert (toy.close("jan02", "fx")["C"], toy.level("jan03")) == (1, 1000)


def test_a_change_of_the_parents_count_is_absorbed_without_the_child():
    toy = (
        three_stocks().act("jan03", "A", "spin_off", other="K", shares=1).act("jan03", "A", "shares_change", shares=80)
    )
    assert toy.closes("jan03", "A 75, K 25").level("jan03") == 1000
    assert toy.divisor("jan03") == 10 * F(10_000 + 40 * 75, 10_000)


def test_a_pending_parent_with_no_close_loses_its_child_before_the_childs_own_dividend():
    toy = three_stocks("divisor", "GTR").closes("jan03", "X 100").weights("jan04", "X 1", fixed="jan03")
    toy.act("jan04", "X", "spin_off", other="K", shares=1, price=25).act("jan04", "K", "dividend", amount=5)
    assert toy.closes("jan04", "K 20").closes("jan05", "X 75, K 20").level("jan05") == 1000


@both_formulas
@pytest.mark.parametrize("other", ["C", "X"], ids=["a member", "an outsider"])
def test_a_child_that_is_bought_at_once_takes_only_its_own_part_of_a_pending_weight(formula, other):
    """A's 100 become 70, a share of 20 and a child of 10, which B buys. So B gains a tenth of A's 50%."""
    toy = three_stocks(formula).closes("jan02", "X 20").weights("jan05", "A 0.5, B 0.5", fixed="jan02")
    toy.act("jan03", "A", "share_distribution", other=other, shares=1).act(
        "jan03", "A", "spin_off", other="K", shares=1
    )
    toy.act("jan03", "K", "merger", other="B", shares="0.2").closes("jan03", "A 70, B 50, C 20, X 20")
    assert toy.pending("jan03") == near({"A": F("0.35"), "B": F("0.55"), other: F("0.1")})


def test_postponed_actions_do_not_depend_on_the_order_of_their_recording():
    def claims(names):
        toy = connect("divisor").describe("B", exchange="XSSC")
        for name in names:
            toy.act("jan03", name, "dividend", amount=1)
        return [claim.instrument for claim in Replay(toy.facts).advance_to(day("jan03")).state.first.claims]

    assert claims("AB") == claims("BA") == ["A", "B"]


@both_formulas
@pytest.mark.parametrize("spun_off", ["jan03", "jan04"])
@pytest.mark.parametrize("number", [{}, {"sequence": 1}])
def test_a_postponed_dividend_and_a_child_both_come_out_of_a_carried_price(formula, spun_off, number):
    """A has no close until Connect has reopened, and its 100 become 75, a dividend of 5 and a child of 20."""
    toy = connect(formula).act("jan03", "A", "dividend", amount=5, **number)
    toy.act(spun_off, "A", "spin_off", other="K", shares=1, price=20).closes("jan04", "K 20").closes("jan08", "A 75")
    assert [toy.level(on) for on in ("jan03", "jan04", "jan05", "jan08")] == [1000] * 4


@both_formulas
def test_a_pending_weight_that_a_parent_gains_later_has_no_part_in_its_earlier_child(formula):
    """C's 20 become 16 and a child of 4 that trades late. A then hands out one C, which is 16 of its 100."""
    toy = three_stocks(formula).weights("jan08", "A 0.5, C 0.5", fixed="jan02")
    toy.act("jan03", "C", "spin_off", other="K", shares=1, price=4).closes("jan03", "C 16")
    toy.act("jan04", "A", "share_distribution", other="C", shares=1).closes("jan04", "A 84, C 16, K 4")
    assert toy.pending("jan04") == near({"A": F("0.42"), "C": F("0.48"), "K": F("0.1")})


@both_formulas
@pytest.mark.parametrize("close", ["H 65", "X 1"], ids=["a domestic close", "no close"])
def test_a_postponed_buyback_a_child_and_a_dividend_in_sequence(formula, close):
    """A's 100 become (100 - 190 / 10) / 0.9 = 90, and then 65, a child of 20 and a dividend of 5."""
    toy = connect(formula).act("jan03", "A", "buyback", shares=1, per=10, price=190, sequence=1)
    toy.act("jan03", "A", "spin_off", other="K", shares=1, price=20, sequence=2).act("jan03", "A", "dividend", amount=5)
    assert toy.closes("jan03", f"{close}, K 20").closes("jan05", "A 65, K 20").level("jan05") == 1000


def test_a_count_that_waits_over_a_holiday_gains_the_shares_issued_for_a_child():
    """The basket is its own count, so B issues 40 x 0.2 shares for A's child, on top of its new 60."""
    toy = three_stocks().closed("weekdays", "jan03").act("jan03", "B", "shares_change", shares=60)
    toy.act("jan04", "A", "spin_off", other="K", shares=1).act("jan04", "K", "merger", other="B", shares="0.2")
    assert toy.closes("jan04", "A 90, B 50").close("jan04")["B"] == 68
    assert toy.level("jan04") == 1000


def split_outsider():
    """X last closed at 40, and has split in two since. A hands out one X on 4 January."""
    toy = three_stocks("divisor", "NTR").closes("jan02", "X 40").act("jan03", "X", "split", shares=2)
    return toy.describe("A", country="US").tax("US", "0.25").closes("jan03", "A 100")


def test_intraday_counts_a_suspended_outsider_that_is_handed_out_at_its_adjusted_price():
    toy = split_outsider().act("jan04", "A", "share_distribution", other="X", shares=1)
    board, noon = Board(toy.facts, day("jan04")), datetime(2024, 1, 4, 12, tzinfo=UTC)
    board.prepare(FeedQuote(1, noon, "A", Decimal(80)))()
    assert board.levels(noon)[0].level == toy.closes("jan04", "A 80").level("jan04") == 1000


def test_a_newcomer_with_no_close_has_lost_a_suspended_outsider_at_its_adjusted_price():
    toy = split_outsider().closes("jan02", "P 100").act("jan04", "P", "share_distribution", other="X", shares=1)
    assert toy.weights("jan05", "P 1").closes("jan08", "P 80").level("jan08") == 1000


def test_a_suspended_outsider_that_is_handed_out_is_taxed_at_its_adjusted_price():
    toy = split_outsider().act("jan04", "A", "spin_off", other="X", shares=1, tax_rate="0.25")
    assert toy.open("jan04", "price")["A"] == 100 + 20 * F(1, 4)


@both_formulas
def test_a_dividend_of_an_index_holiday_is_corrected_on_the_morning_that_applies_it(formula):
    """The estimate is 1 too low, on each of the 4 shares that a point stands for."""
    toy = three_stocks(formula, "GTR").closed("weekdays", "jan03", "jan04").act("jan03", "A", "dividend", amount=10)
    toy.act("jan03", "A", "dividend_confirmation", amount=11, confirmed_date="jan04").closes("jan05", "A 90")
    assert toy.level("jan05") == (1004 if formula == "standard" else points(1000 + 40 / F("9.6")))


def test_an_offer_that_is_not_taken_up_brings_no_part_of_an_earlier_claim_forward():
    """A falls to (100 - 19) / 0.9 = 90 with the first buyback, and its 40 points come back when Connect reopens."""
    toy = connect("divisor").act("jan03", "A", "buyback", shares=1, per=10, price=190).closes("jan03", "H 90")
    toy.act("jan04", "A", "stock_dividend", shares=1, per=4).act("jan04", "A", "buyback", shares=1, per=5, price=80)
    assert toy.act("jan04", "A", "delisting").level("jan04") == toy.level("jan03") == 960


def test_the_owed_shares_of_a_temporary_child_are_sold_when_it_leaves():
    """The postponed dividend would have bought more of A and its child. K's later rise is not the index's."""
    toy = connect("standard").act("jan03", "A", "dividend", amount=5).closes("jan03", "H 75, K 20")
    toy.act("jan03", "A", "spin_off", other="K", shares=1, treatment="temporary").closes("jan04", "H 75, K 30")
    assert toy.closes("jan05", "A 75, K 30").level("jan05") == 1000


@both_formulas
def test_a_child_that_comes_before_a_postponed_dividend_leaves_the_carried_price_once(formula):
    """A's 100 become a child of 20, a dividend of 5 and 75, and A has no close until Connect has reopened."""
    toy = connect(formula).act("jan03", "A", "spin_off", other="K", shares=1, price=20, sequence=1)
    toy.act("jan03", "A", "dividend", amount=5, sequence=2).closes("jan03", "K 20").closes("jan08", "A 75")
    assert [toy.level(on) for on in ("jan03", "jan05", "jan08")] == [1000] * 3


def test_a_lower_number_brings_a_dividend_ahead_of_a_removal():
    """C leaves at 30 for 20. That gain of 1,000 falls on the divisor that B's dividend of 400 has left."""
    toy = three_stocks("divisor", "GTR").act("jan03", "B", "dividend", amount=5, sequence=1)
    toy.act("jan03", "C", "delisting", price=30, sequence=2).closes("jan03", "A 100, B 45")
    assert toy.level("jan03") == points(1000 + 1000 / F("9.6"))
