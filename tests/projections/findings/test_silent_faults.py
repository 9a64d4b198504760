"""Faults in which each fact looks sound by itself, and what `levels` says of open findings."""

import pytest

from commands import Ledger
from projections.findings import watch
from tests.projections.findings.markets import DAYS, actions, found, moving, pair, prices, published
from tests.story import closes as by_day

TERMS = "amount,shares,per,other,price"
SPIN_OFF = "A,spin_off,,1,2,K,20"


@pytest.mark.parametrize(
    ("closes", "entries", "day"),
    [
        ("110 100", [f"1,{SPIN_OFF}", "1,A,split,,11,10,,"], 1),
        ("110 105", ["1,A,spin_off,,1,4,K,20", "1,A,special_dividend,5,,,,"], 1),
        ("110 100 100", [f"1,{SPIN_OFF}", "2,A,split,,11,10,,"], 2),
        ("102 100", ["1,A,dividend,2,,,,", "1,A,stock_dividend,,1,50,,"], 1),
        ("100 50", ["1,A,split,,2,1,,", "1,A,rights_issue,,1,4,,40"], 1),
        ("50 50", [f"1,{SPIN_OFF}"], 1),
    ],
)
def test_an_action_that_the_close_leaves_no_room_for_blocks_its_day(story, closes, entries, day):
    days = len(closes.split())
    pair(story, closes, [50] * days, actions=actions(*entries, columns=TERMS))
    assert found(story) == [(day, "surplus_action", "A")]
    story.cli("run", "T", status=1)
    assert published(story) == DAYS[:day]


@pytest.mark.parametrize(("close", "market"), [(98, 50), (99, 50), (107.8, 55)])
def test_actions_that_fit_the_close_or_the_market_are_no_finding(story, close, market):
    entries = actions(f"1,{SPIN_OFF}", "1,A,dividend,2,,,,", columns=TERMS)  # 110 - 20 / 2 - 2 = 98
    assert found(pair(story, [110, close], [50, market], actions=entries)) == []


@pytest.mark.parametrize("entry", ["1,A,dividend,4,,CHF", "1,A,delisting,,96,CHF"])
def test_an_action_needs_a_fresh_rate_for_its_currency(story, entry):
    old = "date,base,quote,rate\n2019-01-02,CHF,USD,1"
    pair(story, "100 96", actions=actions(entry, columns="amount,price,currency"), fx=old)
    assert found(story) == [(1, "stale_fx", "CHF")]
    assert found(story.give(fx=old.replace("2019-01-02", DAYS[0]))) == []


@pytest.mark.parametrize(("names", "first"), [("ABCDE", 3), ("AB", 7)])
def test_a_frozen_feed_blocks_every_day_after_a_waiver(story, names, first):
    pair(story, "-", prices=prices(**dict.fromkeys(names, (100, 101, *[102] * 38))))
    assert sorted({day for day, _, _ in found(story)}) == list(range(first, 40))
    for waived in (first, 35):
        story.cli("run", "T", "--through", DAYS[waived], "--waive", "the vendor is down")
        story.cli("run", "T", status=1)
        assert published(story)[-1] == DAYS[waived]


def warning(story, *options):
    return story.cli("levels", "T", *options).stderr


def test_levels_name_an_open_finding_from_its_day_on_until_it_is_waived(story):
    pair(story, "100 101 200 201")
    expected = f"The levels from {DAYS[2]} on rest on data with 1 open finding. The first is jump"
    assert expected in warning(story) and expected in warning(story, "--from", DAYS[3], "--no-cache")
    assert "finding" not in warning(story, "--to", DAYS[1])
    assert Ledger(story.db).levels("T").attrs["warnings"][0].startswith(expected)
    before = story.version()
    story.cli("run", "T", "--waive", "a real move")
    assert "finding" not in warning(story) and expected in warning(story, "--known-at", before)


def test_levels_name_a_finding_in_a_late_fact_for_a_published_day(story):
    pair(story, "100 101 102").cli("run", "T")
    story.give(actions=actions("1,A,split,,2,1"))
    assert "split_without_move" in warning(story) and "split_without_move" in warning(story, "--published")


def test_levels_say_which_days_they_left_unchecked(story, monkeypatch):
    monkeypatch.setattr(watch, "_MOST_CLOSES", 100)
    pair(story, moving(21))
    assert f"checked only that from {DAYS[15]} on" in warning(story)
    story.cli("run", "T")
    assert "checked" not in warning(story)


def test_a_split_that_comes_before_the_spin_off_that_it_repeats_blocks_its_own_day(story):
    pair(story, "110 110 100", [50] * 3, actions=actions("1,A,split,,11,10,,", f"2,{SPIN_OFF}", columns=TERMS))
    story.cli("run", "T", "--through", DAYS[1], status=1)
    assert found(story) == [(1, "surplus_action", "A")]


def test_a_twin_that_is_recorded_after_a_published_day_holds_the_run(story):
    pair(story, "110 110 100", [50] * 3, actions=actions("1,A,split,,11,10,,", columns=TERMS))
    story.cli("run", "T", "--through", DAYS[1])
    story.give(actions=actions(f"2,{SPIN_OFF}", columns=TERMS))
    assert "surplus_action" in story.cli("run", "T", status=1).stderr
    story.cli("run", "T", "--waive", "both are real")
    assert (published(story), found(story)) == (DAYS[:3], [])


def three(story, last_closes, *entries, formula="divisor", **kinds):
    """A 40, B 80 and C 100 shares at 100, 50 and 20, and the closes of the next days."""
    days = dict(zip(("jan02", "jan03", "jan04"), ("A 100, B 50, C 20", *last_closes), strict=False))
    basket = "date,instrument,shares\n2024-01-02,A,40\n2024-01-02,B,80\n2024-01-02,C,100"
    rows = actions(*entries, columns=f"{TERMS},currency")
    return story.create(formula=formula).give(prices=by_day(**days), compositions=basket, actions=rows, **kinds)


@pytest.mark.parametrize(
    ("dividend", "departure", "is_double"),
    [
        (1, "merger,1,0.38,,B,,", True),  # 0.38 x 50 + 1 = 20
        (1, "merger,1,0.36,,B,,", False),
        (8, "liquidation,,,,,20,", True),
        (8, "liquidation,,,,,12,", False),
    ],
)
def test_a_payment_that_is_also_in_a_leavers_terms_blocks_its_day(story, dividend, departure, is_double):
    three(story, ["A 100, B 50"], f"1,C,special_dividend,{dividend},,,,,", f"1,C,{departure}", formula="standard")
    assert ("surplus_action" in story.cli("run", "T", status=int(is_double)).stderr) == is_double


def test_a_count_that_anticipates_a_split_blocks_its_day(story):
    three(story, ["A 100, B 50, C 20", "A 50, B 50, C 20"], "1,A,shares_change,,80,,,,", "2,A,split,,2,,,,")
    assert found(story) == [(1, "share_jump", "A")]


@pytest.mark.parametrize(
    ("entry", "finding"),
    [("2,K,shares_change,,4000,,,,", "share_jump"), ("2,K,delisting,,,,,9,CHF", "stale_fx")],
)
def test_a_child_is_checked_as_the_names_of_the_composition_are(story, entry, finding):
    old = "date,base,quote,rate\n2019-01-02,CHF,USD,1"
    three(story, ["A 90, K 10, B 50, C 20"] * 2, "1,A,spin_off,,1,,K,,", entry, fx=old)
    assert finding in story.cli("run", "T", status=1).stderr


@pytest.mark.parametrize(
    ("entry", "later", "name"),
    [
        ("1,C,delisting,,,,,2000,", [], "C"),
        ("1,C,delisting,,,,,0.2,", [], "C"),
        ("1,C,delisting,,,,,5,", [], None),
        ("1,C,insolvency,,,,,0.2,", [], None),
        ("1,C,merger,,5,2,B,,", [], "C"),  # The terms of 2 for 5, upside down.
        ("1,C,merger,,2,5,B,,", [], None),
        ("1,A,spin_off,,1,,K,1000,", [], "K"),
        ("1,A,spin_off,,1,,K,10,", ["A 90, B 50, C 20, K 1000"], "K"),
        ("1,A,spin_off,,1,,K,10,", ["A 90, B 50, C 20, K 11"], None),
    ],
)
def test_a_leavers_terms_and_a_childs_first_price_must_be_plausible(story, entry, later, name):
    three(story, ["A 90, B 50, C 20" if ",A," in entry else "A 100, B 50", *later], entry, formula="standard")
    assert found(story) == ([(1 + len(later), "jump", name)] if name else [])
    story.cli("run", "T", "--through", DAYS[len(later)])
    story.cli("run", "T", status=int(bool(name)))


def test_a_leavers_last_close_on_an_index_holiday_is_checked(story):
    kinds = {
        "instruments": "instrument,exchange\nC,XLON",
        "holidays": "date,exchange,status\n2024-01-03,weekdays,closed",
    }
    three(story, ["C 2000", "A 100, B 50"], "2,C,delisting,,,,,,", **kinds)
    assert "hundredfold" in story.cli("run", "T", status=1).stderr


def test_an_ordinary_move_on_the_day_of_a_split_and_a_dividend_is_no_finding(story):
    entries = actions("1,A,split,,2,1,,", "1,A,dividend,4,,,,", columns=TERMS)  # (100 - 4) / 2 = 48, and then 4% up
    assert found(pair(story, [100, 50], [50, 50], actions=entries)) == []
