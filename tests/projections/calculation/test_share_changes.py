"""A change of shares is a change of the company's count. The index holds A 40, B 80 and C 100 at 100, 50 and 20."""

from decimal import Decimal
from fractions import Fraction as F

import pytest

from ledger.events.reference import UniverseRecorded
from tests.projections.calculation.toy import Toy, day, near, three_stocks
from tests.story import closes

MONTHLY = {"actions": {"share_change_threshold": "0.1"}}


def counted(toy, on, **counts):
    rows = {name: {"shares_outstanding": str(count)} for name, count in counts.items()}
    return toy.add(UniverseRecorded(date=day(on), rows=rows))


def by_weights(**keys):
    """A has 4,000,000 shares."""
    return Toy(**keys).closes("jan02", "A 100, B 50").weights("jan02", "A 0.4, B 0.6")


def change(toy, on, shares, **terms):
    return toy.act(on, "A", "shares_change", shares=shares, **terms)


def test_the_holding_is_scaled_by_the_new_count_over_the_last_known():
    toy = counted(counted(three_stocks(), "jan02", A=500), "jan04", A=1000)
    assert change(toy, "jan10", 1200).open("jan10")["A"] == 48


def test_a_row_of_the_ex_date_is_not_the_old_count():
    toy = counted(counted(by_weights(), "jan02", A=1000), "jan10", A=1200)
    assert change(change(toy, "jan10", 1200), "jan11", 1500).close("jan11")["A"] == 6_000_000


def test_with_no_count_the_first_change_moves_nothing_and_the_next_is_measured_against_it():
    toy = change(change(by_weights(), "jan03", 1000), "jan04", 1100)
    assert toy.ignored("jan03") == ["no earlier count of its shares is known"]
    assert (toy.close("jan03")["A"], toy.close("jan04")["A"]) == (4_000_000, 4_400_000)


def test_the_count_follows_a_days_package_and_a_takeover():
    toy = counted(by_weights(), "jan02", A=1000, X=400).act("jan03", "X", "merger", other="A", shares=1, per=2)
    toy.act("jan04", "A", "rights", shares=1, per=4, price=50).act("jan04", "A", "rights", shares=1, price=100, id="x")
    # (1000 + 400 / 2) x 1.25 = 1500, and the holding took up the rights too.
    assert change(toy, "jan05", 1650).open("jan05")["A"] == 5_500_000


@pytest.mark.parametrize("on", ["jan17", "feb01"])
def test_a_waiting_change_is_carried_through_rights_and_a_merger(on):
    toy = change(three_stocks(**MONTHLY), "jan10", 50).act("jan16", "A", "rights", shares=1, price=10)
    assert toy.act(on, "B", "merger", other="A", shares=1, per=2).open("feb01")["A"] == 50 * 2 + 40


@pytest.mark.parametrize(
    ("terms", "in_january", "in_february"),
    [({"shares": 52}, 40, 52), ({"shares": 41}, 40, 40), ({"shares": 52, "treatment": "immediate"}, 52, 52)],
)
def test_a_newer_change_replaces_one_that_waits(terms, in_january, in_february):
    toy = change(change(three_stocks(**MONTHLY), "jan10", 50), "jan17", **terms)
    assert (toy.close("jan31")["A"], toy.close("feb01")["A"]) == (in_january, in_february)


def test_a_newer_row_replaces_the_count_of_a_change_that_waits():
    toy = counted(change(counted(three_stocks(**MONTHLY), "jan02", A=1000), "jan10", 1500), "jan17", A=2000)
    assert (toy.close("jan31")["A"], toy.close("feb01")["A"]) == (40, 80)


def test_a_rebalance_with_a_newer_count_replaces_it_too():
    toy = change(three_stocks(**MONTHLY), "jan10", 50).shares("jan17", "A 70, B 80")
    assert (toy.close("feb01")["A"], toy.ignored("feb01")) == (70, ["a newer count has replaced it"])


def test_small_changes_add_up():
    toy = change(change(counted(by_weights(**MONTHLY), "jan02", A=100), "jan10", 106), "feb07", 112)
    assert (toy.close("feb29")["A"], toy.close("mar01")["A"]) == (4_000_000, 4_480_000)


def test_a_change_reaches_pending_shares_of_members_and_of_newcomers():
    toy = three_stocks().closes("jan03", "A 100, B 50, C 20, D 10").shares("jan10", "A 10, D 30", fixed="jan03")
    change(counted(toy, "jan02", A=1000), "jan05", 1500).act("jan05", "D", "shares_change", shares=33)
    assert (toy.close("jan05")["A"], toy.open("jan11")) == (60, {"A": 15, "D": 33})


def test_a_buyer_that_came_in_for_a_members_shares_is_not_its_own_count():
    toy = three_stocks(actions={"outside_buyer": "replace"}).closes("jan03", "A 100, B 50, C 20, X 50")
    toy.act("jan04", "B", "merger", other="X", shares=1).act("jan05", "X", "shares_change", shares=9000)
    assert toy.close("jan05")["X"] == 80


def test_the_child_of_a_basket_of_shares_is_its_own_count():
    toy = three_stocks().act("jan03", "A", "spin_off", other="K", shares=1, per=2).closes("jan03", "A 90, K 20")
    assert toy.act("jan05", "K", "shares_change", shares=25).close("jan05")["K"] == 25


def test_a_missing_count_blocks_the_run_and_a_corrected_row_moves_the_levels(story):
    story.create().give(
        prices=closes(jan02="A 100, B 50", jan03="A 110, B 50.5"),
        compositions="date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5",
        actions="ex_date,instrument,type,shares\n2024-01-03,A,shares_change,3000",
    )
    assert "no earlier count of its shares is known" in story.cli("run", "T", status=1).output
    row = "date,instrument,shares_outstanding\n2024-01-02,A,{}"
    story.give(universe=row.format(2000), reason="the count").cli("run", "T")
    assert story.level("2024-01-03") == Decimal("1064.00")  # 60% gain 10%, and 40% gain 1%
    story.give(universe=row.format(1000), reason="it was wrong")
    assert story.level("2024-01-03") == Decimal("1077.50")  # 75% and 25%
    assert [row["date"] for row in story.rows("impact", "T")] == ["2024-01-03"]


def test_the_count_takes_up_rights_as_the_holding_does_on_a_day_with_other_actions():
    toy = counted(by_weights(), "jan02", A=1000).act("jan03", "A", "special_dividend", amount=10)
    toy.act("jan03", "A", "rights", shares=1, price=95).act("jan03", "A", "stock_dividend", shares=1, per=4)
    # The rights are not below 100 - 10, so the count is 1250.
    assert change(toy, "jan03", 1500).open("jan03")["A"] == 6_000_000


def floated(toy, **floats):
    rows = {name: {"shares_outstanding": "1000", "free_float": part} for name, part in floats.items()}
    return toy.add(UniverseRecorded(date=day("jan02"), rows=rows))


def test_a_free_float_that_rises_raises_a_weight_that_was_given_without_one():
    """A's float rises by a fifth and then by a quarter, and so do its 400 points."""
    toy = floated(by_weights(), A="0.5").act("jan03", "A", "shares_change", free_float="0.6")
    assert toy.open("jan03", "weight")["A"] == near(F(480, 480 + 600))
    toy.act("jan04", "A", "shares_change", free_float="0.75")
    assert toy.open("jan04", "weight")["A"] == near(F(600, 600 + 600))
    assert (toy.open("jan04", "free_float")["A"], toy.level("jan04")) == (F("0.75"), 1000)


def test_a_free_float_that_a_deal_confirms_changes_no_weight():
    toy = floated(Toy().closes("jan02", "A 100, B 50, C 20").weights("jan02", "A 0.4, B 0.4, C 0.2"), B="0.5")
    toy.act("jan03", "C", "merger", other="B", shares="0.4", free_float="0.5")
    assert toy.open("jan03", "weight") == near({"A": F("0.4"), "B": F("0.6")})


def test_a_basket_of_shares_takes_a_free_float_as_given():
    toy = floated(three_stocks(), A="0.5").act("jan03", "A", "shares_change", free_float="0.6")
    assert (toy.open("jan03")["A"], toy.open("jan03", "free_float")["A"]) == (40, F("0.6"))


def test_a_count_that_could_not_follow_a_takeover_is_listed_for_review():
    toy = counted(by_weights(), "jan02", A=1000).act("jan03", "B", "merger", other="A", shares="0.5")
    assert change(toy, "jan04", 1500).findings("jan04") == [("assumed_count", "A", False)]
    assert change(toy, "jan05", 1600).findings("jan05") == []
    assert counted(toy, "jan02", A=1000, B=1000).findings("jan04") == []


def test_the_count_follows_the_offer_that_the_holding_took_up():
    """A hands out an outsider that last closed at 20, so the buyback at 81 is above 80, whatever X closes at."""
    toy = counted(three_stocks(), "jan02", A=1000).closes("jan02", "X 20").closes("jan03", "A 80, X 18")
    toy.act("jan03", "A", "share_distribution", other="X", shares=1, sequence=1)
    toy.act("jan03", "A", "buyback", shares=1, per=10, price=81)
    assert change(toy, "jan04", 900).open("jan04")["A"] == 36
