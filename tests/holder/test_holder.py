"""The holder is right by outside figures, the generator reaches every situation, and the ledger follows the holder."""

import csv
from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from ledger.events.actions import ACTION_TYPES
from tests.holder.comparison import Tally, Verdict, compare
from tests.holder.exchange import market_of
from tests.holder.holder import Holder
from tests.holder.market import Market
from tests.holder.script import FEATURES, TYPES, invent
from tests.holder.shrinker import shrink, tell, write_case
from tests.story import rounded

CASES = """base-date-straddle connect-dividend-entitlement connect-postponed-at-ex-price dead-name-rebought
    insolvency-notice-price last-close-on-index-holiday pending-child-trades-late reverse-morris-same-day
    same-day-issues-compound spin-off-with-dividend-standard target-dividend-on-merger-day undescribed-child-currency"""
# Under these, the rules themselves move the level of a market that stands still.
EXCEPTIONS = {"moves", "losses", "fee", "connect", "treatments", "late_children", "dividend_confirmation"}
EXCEPTIONS |= {"notice", "exchange_holidays", "index_holidays"}
ONE_AT_A_TIME = {"dividend", "special_dividend", "split", "stock_dividend", "rights", "buyback", "merger", "delisting"}
ONE_AT_A_TIME |= {"moves", "currencies", "rebalances", "multiday", "pocket"}
SITUATIONS = [
    *TYPES,
    *("resumption", "sanction_lifted"),
    *(f"treatment {it}" for it in ("distribution", "temporary", "none", "worthless", "remove", "delete", "freeze")),
    *(f"composition by {it}" for it in ("shares", "share_fixing", "target_weights", "multiday")),
    *(f"action of {it}" for it in ("a buyer", "a pending name", "a child as it arrives")),
    *(f"action on {it}" for it in ("an index holiday", "an exchange holiday")),
    *(f"action in {it}" for it in ("another currency", "a minor unit")),
    *("several actions of a name", "actions in sequence", "leaver's last morning", "departure under notice"),
    *("action during a multiday rebalance", "action postponed by Connect", "action up to the base date"),
    *("close on an index holiday", "dead name in a composition"),
]


def expected_levels(folder):
    rows = csv.DictReader((folder / "expected_levels.csv").read_text().splitlines())
    return {date.fromisoformat(row["date"]): Decimal(row["level"]) for row in rows}


@pytest.mark.parametrize("case", CASES.split())
def test_the_holder_gives_the_levels_of_the_reference_cases(shared, case):
    folder = shared / "cases" / "faults" / "levels" / case
    market = Market.read(folder)
    market.rows["holidays"].append({"date": date(2024, 3, 29), "exchange": "XNYS", "status": "closed"})  # Good Friday
    assert {day: rounded(level) for day, level in Holder(market).levels().items()} == expected_levels(folder)


def test_the_holder_gains_and_loses_nothing_at_theoretical_closes():
    for seed in range(30):
        levels = Holder(market_of(invent(seed, FEATURES - EXCEPTIONS))).levels()
        assert {rounded(level, 5) for level in levels.values()} == {1000}, seed


def test_the_generator_knows_every_type_of_action():
    assert ACTION_TYPES.keys() <= set(SITUATIONS)


def test_every_situation_occurs():
    seen = Counter()
    for seed in range(30):
        holder = Holder(market_of(invent(seed, FEATURES)))
        holder.levels()
        seen += holder.situations
    assert [situation for situation in SITUATIONS if seen[situation] < 2] == []


def test_a_dropped_action_or_a_refusal_is_noticed():
    market = market_of(invent(0, {"dividend", "moves"}))
    levels = Holder(market).levels()
    members = {row["instrument"] for row in market.rows["compositions"]}
    action = next(each for each in market.rows["actions"] if each["instrument"] in members)
    market.rows["actions"].remove(action)
    verdict = compare(market, levels)
    assert (verdict.kind, verdict.day) == ("differs", action["ex_date"])
    market.rows["actions"].append(action | {"amount": Decimal(10_000)})
    assert compare(market, levels).kind == "stops"


def test_a_ledger_cannot_pass_by_stopping():
    assert Tally(markets=100, stops=dict.fromkeys(range(2))).passes()
    assert not Tally(markets=100, stops=dict.fromkeys(range(3))).passes()
    assert not Tally(markets=100, differences={7: "A level differs."}).passes()


def test_the_shrinker_keeps_only_what_matters(tmp_path):
    def blames_splits(script):
        return Verdict("differs" if any(each["type"] == "split" for each in script.events) else "agrees")

    small = shrink(invent(0), blames_splits)
    assert [each["type"] for each in small.events] == ["split"]
    assert (small.moves, small.holidays, len(small.compositions)) == ([], [], 1)
    small = replace(small, events=[small.events[0] | {"instrument": "A"}])
    assert ",A,split," in tell(small)
    write_case(small, tmp_path)
    assert compare(Market.read(tmp_path), expected_levels(tmp_path)).kind == "agrees"


@pytest.mark.parametrize(
    ("features", "markets"),
    [(ONE_AT_A_TIME, 4), (FEATURES, 12)],
    ids=["apart", "piled"],
)
@pytest.mark.slow
def test_the_gross_level_follows_the_holder(features, markets):
    tally = Tally()
    for seed in range(markets):
        tally.check(seed, features)
    assert tally.passes(), f"`python -m tests.holder SEED 1` tells the story of: {tally.differences | tally.stops}"
