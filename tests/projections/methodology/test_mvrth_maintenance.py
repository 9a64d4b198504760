"""MVRTH's calendar, and what its guide asks for between two rebalances."""

from decimal import Decimal

import pytest

from tests.projections.methodology.markets import MILLION, numbered, outcome
from tests.projections.methodology.retailers import JUNE, MARCH, SEPTEMBER, retailers

EX_DATE, EVE = "2024-03-20", "2024-03-19"


def test_the_days_of_a_year_follow_the_guide_and_a_closed_friday_moves_back(story):
    story.code = "MVRTH"
    story.cli("create", "MVRTH", "--base-date", MARCH)
    rows = story.occasions("--from", "2026-01-01", "--to", "2026-12-31").values()
    assert [tuple(row.values())[:5] for row in rows] == [
        ("reconstitution", "2026-02-27", "2026-03-11", "2026-03-13", "2026-03-20"),
        ("rebalance", "", "2026-06-10", "2026-06-12", "2026-06-18"),
        ("reconstitution", "2026-08-31", "2026-09-09", "2026-09-11", "2026-09-18"),
        ("rebalance", "", "2026-12-09", "2026-12-11", "2026-12-18"),
    ]


def test_a_quarterly_rebalance_takes_new_shares_and_floats_but_no_new_names(story):
    market = retailers(26, "2024-06-24").add("R25", shares_outstanding={"": 75 * MILLION, "2024-04-01": 10**10})
    market.add("R20", shares_outstanding={"": 80 * MILLION, "2024-06-12": 60 * MILLION, "2024-06-13": MILLION})
    story.bundled("MVRTH", MARCH, market.add("R21", free_float={"2024-04-01": "0.8"}))
    assert (story.basket(JUNE)["R20"], story.basket("2024-06-24")["R20"]) == (80 * MILLION, 60 * MILLION)
    assert story.basket("2024-06-24", column="free_float")["R21"] == Decimal("0.8")
    assert story.members("2024-06-24") == set(numbered("R", 25))
    assert set(story.published().values()) == {1000}


@pytest.mark.parametrize("day", ["2024-02-29", "2024-03-04", "2024-03-11", MARCH])
def test_a_split_at_any_time_before_the_base_date_leaves_the_first_weights_alone(story, day):
    market = retailers(25).add("R10", close={"2024-02-28": 50, day: 25}).action(day, "R10", "split", shares=2)
    story.bundled("MVRTH", MARCH, market)
    assert story.basket(MARCH)["R10"] == 2 * 90 * MILLION
    assert story.held(MARCH) == pytest.approx(story.weights(MARCH), abs=1e-9)


def test_the_first_shares_follow_what_happens_between_their_weighting_and_the_base_date(story):
    market = retailers(26, "2024-04-01").action("2024-03-11", "R10", "rights", shares=1, per=10, price=40)
    market.action("2024-03-11", "R25", "merger", other="R11", shares=1, per=5)
    market.action("2024-03-11", "R12", "shares_change", shares=90 * MILLION, treatment="immediate")
    story.bundled("MVRTH", MARCH, market.action("2024-03-11", "R13", "shares_change", shares=100 * MILLION))
    for day, waited in ((MARCH, 87), ("2024-04-01", 100)):
        basket = story.basket(day)
        assert [basket[name] / MILLION for name in numbered("R", 4, 10)] == [99, 89 + 15, 90, waited]


def test_a_name_that_is_gone_by_the_base_date_is_not_in_the_first_basket(story):
    story.bundled("MVRTH", MARCH, retailers(25).action("2024-03-12", "R10", "delisting"))
    assert outcome(story.verdicts(MARCH)["R10"]) == "availability"
    assert "R10" not in story.members(MARCH)


def test_a_name_with_no_close_on_the_selection_day_counts_at_its_last(story):
    market = retailers(25).add("R24", close={"2024-02-28": 50, "2024-02-29": None, "2024-03-01": 50})
    assert "R24" in story.bundled("MVRTH", MARCH, market).weights(MARCH)


@pytest.mark.parametrize(
    ("shares", "last_old", "first_new"),
    [(88 * MILLION, JUNE, "2024-06-24"), (88 * MILLION + 1, "2024-03-28", "2024-04-01")],
    ids=["10% waits for the quarter", "more comes with the month"],
)
def test_a_change_of_shares_comes_monthly_only_above_a_tenth(story, shares, last_old, first_new):
    story.bundled("MVRTH", MARCH, retailers(25, first_new).action(EX_DATE, "R20", "shares_change", shares=shares))
    assert (story.basket(last_old)["R20"], story.basket(first_new)["R20"]) == (80 * MILLION, shares)
    assert set(story.published().values()) == {1000}


@pytest.mark.parametrize(("new_row", "price", "millions"), [(EVE, 40, "89.1"), (EVE, 50, "81"), (EX_DATE, 40, "81")])
def test_a_share_count_is_carried_through_later_rights_that_are_taken_up(story, new_row, price, millions):
    market = retailers(25, "2024-06-24").add("R20", shares_outstanding={"": 80 * MILLION, new_row: 81 * MILLION})
    story.bundled("MVRTH", MARCH, market.action(EX_DATE, "R20", "rights", shares=1, per=10, price=price))
    assert "is weighted by its share count" not in story.result.stderr
    assert story.basket("2024-06-24")["R20"] == Decimal(millions) * MILLION


@pytest.mark.parametrize(("target", "gain"), [("R25", 75 * MILLION // 4), ("UNKNOWN", 0)])
def test_a_member_that_buys_an_outsider_gains_its_known_count_and_keeps_it(story, target, gain):
    market = retailers(26, "2024-06-24").action(EX_DATE, target, "merger", other="R20", shares=1, per=4)
    story.bundled("MVRTH", MARCH, market)
    assert ("R20 is weighted by its share count from before" in story.result.stderr) == (not gain)
    assert story.basket(EX_DATE)["R20"] == story.basket("2024-06-24")["R20"] == 80 * MILLION + gain
    assert set(story.published().values()) == {1000}


def test_an_outsider_that_is_bought_after_the_weighting_reaches_the_pending_shares(story):
    market = retailers(26, "2024-06-24").action("2024-06-14", "R25", "merger", other="R20", shares=1)
    assert story.bundled("MVRTH", MARCH, market).basket("2024-06-24")["R20"] == (80 + 75) * MILLION


def test_a_member_that_buys_a_member_gains_its_shares_at_once(story):
    market = retailers(26, EX_DATE).action(EX_DATE, "R24", "merger", other="R20", shares=1, per=100)
    story.bundled("MVRTH", MARCH, market)
    assert story.members(EX_DATE) == set(numbered("R", 24))
    assert story.basket(EX_DATE)["R20"] == 80 * MILLION + 760_000


@pytest.mark.parametrize(
    ("buyer", "terms", "enters"),
    [
        ({"retail_revenue_share": "0.50"}, {"shares": 1}, True),
        ({"retail_revenue_share": "0.4999"}, {"shares": 1}, False),
        ({"company": "R00"}, {"shares": 1}, False),
        ({}, {"amount": 50}, False),
    ],
    ids=["eligible", "not eligible", "another class of a member", "cash"],
)
def test_a_buyer_from_outside_takes_the_place_only_if_eligible_and_paying_in_shares(story, buyer, terms, enters):
    market = retailers(25, EX_DATE).add("BUYER", **buyer).action(EX_DATE, "R24", "merger", other="BUYER", **terms)
    story.bundled("MVRTH", MARCH, market)
    assert story.members(EX_DATE) == {*numbered("R", 24), *["BUYER"] * enters}
    assert set(story.published().values()) == {1000}


def spun_off(market, day, **child):
    """R00 hands out one share worth 10 USD for each of its own."""
    market.add("R00", close={"2024-02-28": 50, day: 40}).action(day, "R00", "spin_off", other="CHILD", shares=1)
    return market.add("CHILD", close={day: 10}, first_trade_date=day, **child)


@pytest.mark.parametrize(
    ("child", "stays"),
    [
        ({"shares_outstanding": 15 * MILLION + 1}, True),
        ({"shares_outstanding": 15 * MILLION}, False),
        ({"volume": 99_999}, False),
        ({"retail_revenue_share": 0.1}, False),
    ],
    ids=["qualifies", "too small", "too thin", "no retailer"],
)
def test_a_spun_off_company_leaves_after_two_days_unless_it_qualifies(story, child, stays):
    story.bundled("MVRTH", MARCH, spun_off(retailers(25, "2024-03-22"), EX_DATE, **child))
    assert "CHILD" in story.members("2024-03-21")
    assert ("CHILD" in story.members("2024-03-22")) == stays
    assert set(story.published().values()) == {1000}


def test_a_child_that_qualified_is_weighted_at_the_next_rebalance(story):
    story.bundled("MVRTH", MARCH, spun_off(retailers(25, JUNE), EX_DATE))
    assert set(story.weights(JUNE)) == {*numbered("R", 25), "CHILD"}


def test_an_eligible_buyer_of_a_selected_name_keeps_its_place_at_the_weighting(story):
    market = retailers(25, SEPTEMBER).add("BUYER").action("2024-09-04", "R24", "merger", other="BUYER", shares=1)
    assert set(story.bundled("MVRTH", MARCH, market).weights(SEPTEMBER)) == {*numbered("R", 24), "BUYER"}


def down_to_twenty(count):
    market = retailers(count, "2024-03-21")
    for name in numbered("R", 5, 20):
        market.action("2024-03-18", name, "delisting")
    return market


def test_only_below_twenty_members_the_best_outsider_replaces_at_the_same_weight(story):
    market = down_to_twenty(28).action(EVE, "R25", "delisting").action(EX_DATE, "R10", "delisting")
    story.bundled("MVRTH", MARCH, market.add("R26", close={"2024-02-28": 50, EVE: 20}))
    before = story.held(EVE)
    assert set(before) == set(numbered("R", 20))
    assert story.held(EX_DATE) == pytest.approx({"R26": before.pop("R10")} | before, abs=1e-9)
    assert set(story.published().values()) == {1000}


@pytest.mark.parametrize("by_judgement", [False, True])
def test_a_successor_holds_its_real_shares_so_that_a_change_of_shares_moves_it_in_proportion(story, by_judgement):
    market = down_to_twenty(26).action(EX_DATE, "R10", "delisting")
    market.action("2024-03-21", "R25", "shares_change", shares=90 * MILLION, treatment="immediate")
    story.bundled("MVRTH", MARCH, market, through=EVE)
    if by_judgement:
        story.decide("successor", "R10", "R25", on=EX_DATE)
    weight = story.run().held(EVE)["R10"]
    assert story.basket(EX_DATE)["R25"] == 75 * MILLION
    assert story.held("2024-03-21")["R25"] == pytest.approx(1.2 * weight / (1 + 0.2 * weight), abs=1e-9)
    assert set(story.published().values()) == {1000}


def test_after_a_merger_of_two_members_the_replacement_comes_uncapped(story):
    story.bundled("MVRTH", MARCH, down_to_twenty(26).action(EX_DATE, "R10", "merger", other="R11", shares=1))
    assert (story.basket(EX_DATE)["R25"], story.basket(EX_DATE, column="cap_factor")["R25"]) == (75 * MILLION, 1)
    assert set(story.published().values()) == {1000}


def test_an_eligible_buyer_is_the_only_replacement_that_its_target_needs(story):
    market = down_to_twenty(26).add("BUYER").action(EX_DATE, "R10", "merger", other="BUYER", shares=1)
    assert story.bundled("MVRTH", MARCH, market).members(EX_DATE) == {*numbered("R", 20), "BUYER"} - {"R10"}


@pytest.mark.parametrize(
    ("words", "heirs"), [(["successor", "R10", "BANK"], {"BANK"}), (["remove", "R10", "--immediately"], set())], ids=str
)
def test_with_no_outsider_left_the_owner_decides(story, words, heirs):
    market = down_to_twenty(25).add("BANK", retail_revenue_share=0).action(EX_DATE, "R10", "delisting")
    stop = story.bundled("MVRTH", MARCH, market, status=2).result.stderr
    assert "maintenance.minimum_count" in stop
    assert f"decide MVRTH {words[0]} R10 " in stop
    assert max(story.published()) == max(story.levels()) == EVE
    story.decide(*words, on=EX_DATE).run()
    assert story.members("2024-03-21") == set(numbered("R", 20)) - {"R10"} | heirs


def test_levels_wait_for_a_replacement_that_run_has_not_decided(story):
    story.bundled("MVRTH", MARCH, down_to_twenty(26).action(EX_DATE, "R10", "delisting"), through=MARCH)
    assert max(story.levels()) == EVE
    assert "R10 may need a replacement" in story.cli("levels", "MVRTH").stderr


def test_a_run_decides_on_a_spin_off_that_arrives_after_its_day_was_published(story):
    files = spun_off(retailers(25, "2024-03-25"), EX_DATE).files()
    story.code, actions = "MVRTH", files.pop("actions")
    story.cli("create", "MVRTH", "--base-date", MARCH)
    story.give(**files).run().give(actions=actions)
    assert "whether CHILD qualifies. Use `run`" in story.refusal("levels", "MVRTH")
    version = story.run().version()
    assert "CHILD" in story.members("2024-03-25")
    assert set(story.levels().values()) == {1000} != set(story.published().values())
    assert story.run().version() == version


def test_a_late_delisting_gets_its_replacement_and_the_later_one_stands(story):
    story.bundled("MVRTH", MARCH, down_to_twenty(27).action("2024-03-21", "R11", "delisting"))
    story.give(actions=f"ex_date,instrument,type\n{EX_DATE},R10,delisting")
    assert max(story.levels()) == EVE
    assert "Use `run`" in story.refusal("restate", "MVRTH", "--reason", "a late delisting")
    assert "may need a replacement" in story.cli("impact", "MVRTH").stderr
    assert max(story.run().levels()) == "2024-03-21"
    outsiders = {day: story.members(day) - set(numbered("R", 20)) for day in (EX_DATE, "2024-03-21")}
    assert outsiders == {EX_DATE: {"R26"}, "2024-03-21": {"R25", "R26"}}


def test_the_price_return_takes_special_dividends_after_tax_and_ignores_ordinary_ones(story):
    market = retailers(25, EX_DATE).many("R", 25, close={"2024-02-28": 50, EX_DATE: 45})
    for name in numbered("R", 25):
        market.action(EX_DATE, name, "special_dividend", amount=4).action(EX_DATE, name, "dividend", amount=1)
    market.other_files["taxes"] = "country,rate\nUS,0.25"
    story.bundled("MVRTH", MARCH, market)
    levels = {variant: float(story.level(EX_DATE, "--variant", variant)) for variant in ("PR", "NTR", "GTR")}
    assert levels == pytest.approx({"PR": 45_000 / 47, "NTR": 45_000 / 46.25, "GTR": 1000}, abs=0.005)
