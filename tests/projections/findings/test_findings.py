"""What is a finding, and what is not."""

import pytest

from tests.projections.findings.markets import DAYS, HALVES, actions, found, moving, pair, prices

IN_EUROS = "instrument,currency\nA,EUR"
IN_PENCE = "instrument,currency\nA,GBX"


def one_of_each(names):
    return "\n".join(["date,instrument,shares", *(f"{DAYS[0]},{name},1" for name in names)])


def rates(series, pair="EUR,USD"):
    return "\n".join(["date,base,quote,rate", *(f"{DAYS[t]},{pair},{rate}" for t, rate in enumerate(series.split()))])


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ("100 10100", "50 51", [(1, "hundredfold", "A")]),
        ("100 0.98", "50 51", [(1, "hundredfold", "A")]),
        ("100 10100", "50 4900", [(1, "hundredfold", "A"), (1, "hundredfold", "B")]),
        ("100 50", "50 50", [(1, "jump", "A")]),
        ("100 140", "50 50", []),
        ("100 141", "50 50", [(1, "jump", "A")]),
        ("100 72", "50 50", []),
        ("100 71", "50 50", [(1, "jump", "A")]),
        ("100 45", "50 27", []),
        ("100 1000", "50 500", [(1, "jump", "A"), (1, "jump", "B")]),
        ("100 - 50", "50 51 50", [(1, "missing_close", "A"), (2, "jump", "A")]),
    ],
)
def test_a_close_is_held_against_the_last_one_and_the_market(story, a, b, expected):
    assert found(pair(story, a, b)) == expected


def test_a_name_that_falls_far_beyond_a_crash_is_a_finding(story):
    story.create().give(compositions=one_of_each("ABCD"), prices=prices(A="100 20", B="50 30", C="10 6.1", D="20 11.8"))
    assert found(story) == [(1, "jump", "A")]


def test_the_split_of_one_name_is_no_market_move_that_excuses_another(story):
    assert found(pair(story, "100 50", "50 25", actions=actions("1,A,split,,2,1"))) == [(1, "jump", "B")]


def test_the_rulebook_sets_the_thresholds(story):
    assert found(pair(story, "100 112", "50 50", tables="[checks]\njump = 1.1")) == [(1, "jump", "A")]


def test_a_threshold_that_cannot_work_is_refused(story):
    assert "checks.jump = 0.3" in story.refusal("create", story.rulebook("[checks]\njump = 0.3"))


@pytest.mark.parametrize(
    ("a", "rows", "expected"),
    [
        ("100 51 52", ["1,A,split,,2,1"], []),
        ("100 101 102", ["1,A,split,,2,1"], [(1, "split_without_move", "A")]),
        ("100 101 102", ["1,A,split,,5,4"], [(1, "split_without_move", "A")]),
        ("100 101 102", ["1,A,split,,1,100"], [(1, "split_without_move", "A")]),
        ("0.02 2 2.1", ["1,A,split,,1,100"], []),
        ("100 25 26", ["1,A,split,,2,1"], [(1, "split_twice", "A")]),
        ("100 50 51", ["1,A,split,,2,1", "2,A,split,,2,1"], [(2, "split_twice", "A")]),
        ("100 50 51", ["1,A,split,,2,1", "1,A,stock_dividend,,1,1"], [(1, "split_twice", "A")]),
        ("100 33 34", ["1,A,split,,1,3"], [(1, "jump", "A")]),
        ("100 - 51", ["1,A,split,,2,1"], [(1, "missing_close", "A")]),
        ("100 - 101", ["1,A,split,,2,1"], [(1, "missing_close", "A"), (2, "split_without_move", "A")]),
        ("100 99 100", ["1,A,dividend,1,,"], []),
        ("100 99 100", ["1,A,dividend,50,,"], [(1, "large_dividend", "A")]),
        ("100 51 52", ["1,A,special_dividend,50,,"], []),
        ("100 99 100", ["1,A,dividend,0.05,,", "2,A,dividend,5,,"], [(2, "dividend_unit", "A")]),
        ("100 99 100", ["1,A,dividend,1,,", "2,A,dividend,0.01,,"], [(2, "dividend_unit", "A")]),
        ("100 99 100", ["1,A,dividend,1,,", "2,A,dividend,1.00,,"], [(2, "duplicate_dividend", "A")]),
        ("100 99 100", ["1,A,dividend,1,,", "1,A,special_dividend,1,,"], [(1, "duplicate_dividend", "A")]),
        ("100 99 100", ["1,A,dividend,0.485,,", "2,A,dividend,0.4847,,"], [(2, "duplicate_dividend", "A")]),
        ("100 96 97", ["1,A,dividend,1,,", "1,A,special_dividend,3,,"], []),
    ],
)
def test_an_action_is_held_against_the_closes(story, a, rows, expected):
    assert found(pair(story, a, actions=actions(*rows))) == expected


def test_one_dividend_in_pence_and_again_in_pounds_is_a_duplicate(story):
    twice = actions("1,A,dividend,5,", "2,A,dividend,0.05,GBP", columns="amount,currency")
    pair(story, "500 495 496", instruments=IN_PENCE, fx=rates("1.25 1.26", "GBP,USD"), actions=twice)
    assert found(story) == [(2, "duplicate_dividend", "A")]


def test_a_monthly_dividend_is_no_duplicate(story):
    assert not found(pair(story, moving(24), actions=actions("1,A,dividend,0.2,,", "22,A,dividend,0.2,,")))


@pytest.mark.parametrize(
    ("terms", "expected"), [("5,", []), ("0.05,GBP", []), ("0.05,", ["dividend_unit"]), ("4,GBP", ["large_dividend"])]
)
def test_pounds_for_pence_in_a_dividend_are_found(story, terms, expected):
    dividend = actions(f"1,A,dividend,{terms}", columns="amount,currency")
    pair(story, "500 495", instruments=IN_PENCE, fx=rates("1.25 1.26", "GBP,USD"), actions=dividend)
    assert [kind for _, kind, _ in found(story)] == expected


@pytest.mark.parametrize(("a", "expected"), [("500 5.1", []), ("500 510", [(1, "hundredfold", "A")])])
def test_a_change_from_pence_to_pounds_must_show_in_the_closes(story, a, expected):
    described = f"instrument,date,currency\nA,{DAYS[0]},GBX\nA,{DAYS[1]},GBP"
    assert found(pair(story, a, instruments=described, fx=rates("1.25 1.26", "GBP,USD"))) == expected


def test_a_spin_off_explains_the_parents_fall_and_its_child_need_not_trade(story):
    assert not found(pair(story, "100 40 41", actions=actions("1,A,spin_off,1,KID", columns="shares,other")))


def test_a_close_is_stale_from_its_fifth_repeat(story):
    assert found(pair(story, [98, 99] + [100] * 7)) == [(7, "stale_close", "A"), (8, "stale_close", "A")]


def test_a_close_that_never_moved_is_stale_among_moving_ones(story):
    story.create().give(compositions=one_of_each("ABC"), prices=prices(A=[100] * 6, B=moving(6), C=moving(6)))
    assert found(story) == [(5, "stale_close", "A")]


@pytest.mark.parametrize(("flat", "day"), [([50] * 12, 5), ([49] + [50] * 11, 6)])
def test_a_first_trial_with_one_flat_name_is_told_once_and_not_held(story, flat, day):
    pair(story, list(range(100, 112)), flat).cli("run", "T")
    assert found(story, status="review") == [(day, "stale_close", "B")]


def test_prices_that_step_once_as_in_a_worked_example_are_not_stale(story):
    assert pair(story, [100] + [110] * 8, [50] * 8 + [55]).rows("check", "T") == []


def test_a_gap_in_a_frozen_feed_does_not_hide_it(story):
    pair(story, [98, 99, 100, 100, "-", 100, 100, 100, 100])
    assert found(story) == [(4, "missing_close", "A"), (8, "stale_close", "A")]


def test_yesterdays_file_sent_again_is_found_at_once(story):
    story.create().give(compositions=one_of_each("ABCDE"), prices=prices(**dict.fromkeys("ABCDE", "10 11 11")))
    assert found(story) == [(2, "stale_close", "")]


def test_a_market_in_which_nothing_ever_moves_has_no_stale_close(story):
    assert not found(pair(story, [100] * 9, [50] * 9))


def test_a_feed_that_freezes_is_stale(story):
    pair(story, [98, 99] + [100] * 6, [48, 49] + [50] * 6)
    assert found(story) == [(7, "stale_close", "A"), (7, "stale_close", "B")]


def test_a_closed_exchange_excuses_a_missing_close_and_questions_a_given_one(story):
    closed = f"date,exchange,status\n{DAYS[1]},XNYS,closed"
    pair(story, "100 - 101", instruments="instrument,exchange\nA,XNYS\nB,XNYS", holidays=closed)
    assert found(story) == [(1, "holiday_close", "B")]


def test_a_close_on_a_saturday_holds_the_monday(story):
    pair(story, "100 101 102 103 104").give(prices="date,instrument,close\n2024-01-06,A,103")
    assert found(story) == [("2024-01-06", "holiday_close", "A")]
    assert "Held before 2024-01-08" in story.cli("run", "T", status=1).stdout


def test_a_day_with_no_closes_is_one_finding(story):
    assert found(pair(story, "100 - 101", "50 - 51")) == [(1, "missing_close", "")]


@pytest.mark.parametrize(
    ("a", "rows", "expected"),
    [
        ("100 - - - 101", ["1,A,suspension,,,"], []),
        ("100 100 100 100 100 100 100", ["1,A,suspension,,,"], []),
        ("100 - - - 101", ["1,A,suspension,,,", "3,A,resumption,,,"], [(3, "missing_close", "A")]),
        ("100 - 101 - 102", ["1,A,suspension,,,"], [(3, "missing_close", "A")]),
        ("100 99 - - 101", ["1,A,suspension,,,"], []),
    ],
)
def test_a_suspension_lasts_until_its_resumption_or_a_different_close(story, a, rows, expected):
    assert found(pair(story, a, actions=actions(*rows))) == expected


def test_a_suspended_member_is_listed_for_review_until_it_resumes(story):
    suspended = actions("1,A,suspension,,,", "8,A,resumption,,,")
    pair(story, "100 - - - - - - - 99 98", tables="[actions]\nsuspension_review_days = 3", actions=suspended)
    assert found(story, status="review") == [(3, "suspension_review", "A"), (6, "suspension_review", "A")]
    story.cli("check", "T", status=0)
    assert "suspended since 2024-01-03, for 3 trading days" in story.cli("run", "T").stderr


@pytest.mark.parametrize(("price", "days"), [("", [1, 3, 6]), ("10", [3, 6])])
def test_a_child_that_does_not_trade_is_listed_for_review_and_at_once_if_it_counts_at_zero(story, price, days):
    spun_off = actions(f"1,A,spin_off,1,KID,{price}", columns="shares,other,price")
    pair(story, "100 90 91 92 91 90 91 92", tables="[actions]\nsuspension_review_days = 3", actions=spun_off)
    assert [day for day, *rest in found(story, status="review") if rest == ["untraded_child", "KID"]] == days


def test_what_is_found_day_after_day_is_told_once(story):
    pair(story, [100 + t % 3 for t in range(30)], instruments="instrument,currency\nA,EUR")
    told = story.cli("import", "T", story.files(fx="date,base,quote,rate\n2024-01-02,EUR,USD,1.1")).stderr
    assert told.count("stale_fx") == 1 and "more days" in told


def test_a_member_that_waits_for_its_removal_need_not_trade_and_short_notice_is_for_review(story):
    pair(story, "100 - - - -", actions=actions(f"1,A,delisting,{DAYS[1]}", columns="announcement_date"))
    assert not found(story)
    assert found(story, status="review") == [(1, "short_notice", "A")]


def test_a_frozen_member_need_not_trade(story):
    assert not found(pair(story, "100 - -", actions=actions("1,A,sanction,freeze", columns="treatment")))


@pytest.mark.parametrize(
    ("fx", "expected"),
    [
        (rates("1.1 0.91 0.92 0.91 0.92 0.91"), [(1, "inverted_fx", "EUR/USD")]),
        (rates("1.1 111 110 111 110 111"), [(1, "fx_jump", "EUR/USD")]),
        (rates("1.1 1.1 1.1 1.1 1.1 1.1"), [(5, "stale_fx", "EUR/USD")]),
        (rates("1.1 1.11"), [(5, "stale_fx", "EUR")]),
        (rates("1.1 1.11 1.1 1.11 1.1") + f"\n{DAYS[5]},USD,EUR,1.11", [(5, "inverted_fx", "USD/EUR")]),
        (rates("1.1 1.11 1.1 1.11 1.1") + f"\n{DAYS[5]},USD,EUR,0.9", []),
        (rates("1.1 1.11 1.1 1.11 1.1 1.11") + f"\n{DAYS[1]},JPY,USD,150", []),
    ],
)
def test_the_rates_that_members_need_are_checked(story, fx, expected):
    assert found(pair(story, moving(6), instruments=IN_EUROS, fx=fx)) == expected


def test_a_rate_that_is_plainly_upside_down_needs_no_earlier_one(story):
    pair(story, "100", instruments="instrument,currency\nA,JPY", fx=rates("150", "JPY,USD"))
    assert found(story) == [(0, "inverted_fx", "JPY/USD")]


def test_the_leg_of_a_cross_rate_is_checked(story):
    fx = rates("1.1 1.11") + f"\n{DAYS[0]},EUR,GBP,0.85\n{DAYS[1]},EUR,GBP,1.17"
    assert found(pair(story, "500 501", instruments=IN_PENCE, fx=fx)) == [(1, "inverted_fx", "EUR/GBP")]


def test_a_pegged_rate_is_never_stale(story):
    assert not found(pair(story, moving(7), instruments="instrument,currency\nA,SAR", fx=rates("3.75 " * 7, "USD,SAR")))


@pytest.mark.parametrize("has_members", [False, True])
def test_a_rate_that_nobody_needs_may_stand_still(story, has_members):
    (pair(story, moving(7)) if has_members else story.create()).give(fx=rates("3.4528 " * 7, "EUR,LTL"))
    assert "stale" not in story.result.stderr
    assert story.rows("check", "T") == []


def test_a_described_instruments_rate_is_checked_before_there_are_members(story):
    story.create().give(instruments=IN_EUROS, fx=rates("1.1 " * 6))
    assert "stale_fx" in story.result.stderr


def test_an_action_for_an_unknown_name_holds_only_if_it_looks_like_a_members(story):
    pair(story, "100 99", actions=actions("1,A.N,dividend,1,,", "1,ZEBRA,dividend,1,,"))
    assert found(story) == [(1, "unknown_instrument", "A.N")]
    assert found(story, status="review") == [(1, "unknown_instrument", "ZEBRA")]
    assert 'Did you mean "A"?' in story.result.stderr


@pytest.mark.parametrize(("a", "rows", "expected"), [("100 99 98", [], ["A"]), ("100 25 26", ["1,A,split,,4,1"], [])])
def test_a_share_count_may_jump_only_with_an_action(story, a, rows, expected):
    universe = f"date,instrument,shares_outstanding\n{DAYS[0]},A,1000\n{DAYS[0]},B,70\n{DAYS[2]},A,4000\n{DAYS[2]},B,77"
    pair(story, a, universe=universe, **({"actions": actions(*rows)} if rows else {}))
    assert found(story) == [(2, "share_jump", name) for name in expected]


def test_index_shares_with_a_digit_too_many_are_found(story):
    held = f"date,instrument,shares\n{DAYS[0]},A,10\n{DAYS[0]},B,20\n{DAYS[1]},A,100\n{DAYS[1]},B,21"
    pair(story, "100 101 102", compositions=held, actions=actions("2,B,shares_change,,2100,"))
    assert found(story) == [(1, "share_jump", "A"), (2, "share_jump", "B")]


def test_other_instruments_are_for_review_and_coming_members_hold(story):
    coming = f"date,instrument,weight,fixing_date\n{DAYS[3]},A,0.5,{DAYS[1]}\n{DAYS[3]},C,0.5,{DAYS[1]}"
    pair(story, "100 101 102 103").give(prices=prices(C="10 10.1 20 -", D="10 30 31 32"), compositions=coming)
    assert found(story) == [(2, "jump", "C"), (3, "missing_close", "C")]
    assert found(story, status="review") == [(1, "jump", "D")]


def test_a_gap_that_stops_the_calculation_is_listed_and_cannot_be_waived(story):
    story.create().give(prices=prices(A="100 101"), compositions=HALVES)
    (row,) = story.rows("check", "T", status=1)
    assert row["finding"] == "gap"
    assert "B has no close" in row["evidence"]
    assert "cannot be waived" in story.refusal("waive", "T", row["id"], "--reason", "no matter")
