"""The dividend points and currency weights of an underlying index."""

from decimal import Decimal

import pytest

from tests.derived_story import on_parent, pairs, parent
from tests.story import closes

TAXED = {"instruments": "instrument,country\nA,US", "taxes": "country,rate\nUS,0.3"}


def paying(story, *actions, close=98, formula="divisor"):
    rows = "".join(f"\n2024-01-03,{action}" for action in actions)
    prices = closes(jan02="A 100, B 5", jan03=f"A {close}, B 5")
    return parent(
        story, prices=prices, actions=f"ex_date,instrument,type,amount,shares{rows}", formula=formula, **TAXED
    )


def last_levels(story):
    story.cli("run", "T")
    return [Decimal(row["level"]) for row in story.rows("levels", "T", "--from", "2024-01-03")]


@pytest.mark.parametrize("formula", ["divisor", "standard"])
def test_points_are_gross_or_net_on_the_shares_held_before_a_split_of_the_same_day(story, formula):
    paying(story, "A,dividend,2,", "A,split,,2", "B,dividend,1,", close=49, formula=formula)
    on_parent(story, "dividend_points", variants="NTR GTR", base_level="0")
    assert last_levels(story) == [14, 20]


def test_a_net_total_return_deducts_the_tax_on_a_special_dividend_that_the_price_index_reinvested(story):
    on_parent(paying(story, "A,special_dividend,20,", close=80), "total_return", variants="NTR GTR")
    assert last_levels(story) == [925, 1000]  # The tax is 10 x 6, over a divisor of 0.8.


def test_special_dividends_are_no_dividend_points(story):
    on_parent(paying(story, "A,special_dividend,20,", close=80), "dividend_points", variants="NTR GTR", base_level="0")
    assert last_levels(story) == [0, 0]


def test_a_hedge_sells_each_trading_currency_at_its_weight_and_pence_count_as_pounds(story):
    fx = pairs(jan02="GBP USD 1.25", jan03="GBP USD 1")
    parent(
        story,
        instruments="instrument,currency\nB,GBX",
        compositions="date,instrument,weight\n2024-01-02,A,0.6\n2024-01-02,B,0.4",
        prices=closes(jan02="A 100, B 500", jan03="A 100, B 500"),
        fx=fx,
    )
    on_parent(story, "hedged").give(fx=fx, forwards=fx)
    story.cli("run", "T", "--waive", "a real move")
    points = {
        (row["step"], row["instrument"]): row["points"] for row in story.rows("explain", "T", "--on", "2024-01-03")
    }
    assert (Decimal(points["return", "P"]), Decimal(points["hedge", "GBP"])) == (-80, 80)
