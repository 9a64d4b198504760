"""Faults in which each fact looks sound by itself, and what `levels` says of open findings."""

import pytest

from commands import Ledger
from projections.findings import watch
from tests.projections.findings.markets import DAYS, actions, found, moving, pair, prices, published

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
