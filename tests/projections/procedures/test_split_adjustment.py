"""Invented markets that are given split-adjusted, as Yahoo gives them."""

import random
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import prod

import numpy as np
import pytest

DAYS = [day for i in range(30) if (day := date(2024, 1, 2) + timedelta(i)).weekday() < 5]
YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume\n"
BASKET = "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5"


def market(chance):
    """By name, the closes in cents, the dividends and the splits of each day."""
    for name in "AB":
        splits = {
            day: Fraction(chance.choice(["2", "3", "7", "3/2", "1/3", "1/10"])) for day in chance.sample(DAYS[1:], 2)
        }
        dividends = {day: Fraction(chance.randint(5, 60), 100) for day in (*chance.sample(DAYS[1:], 2), min(splits))}
        closes, price = {}, Fraction(300)
        for day in DAYS:
            price = (price - dividends.get(day, 0)) / splits.get(day, 1) * Fraction(chance.randint(980, 1020), 1000)
            price = closes[day] = round(price, 2)
        yield name, closes, dividends, splits


def later(splits, first):
    return prod(ratio for day, ratio in splits.items() if day >= first)


@pytest.mark.parametrize("seed", range(3))
def test_a_split_adjusted_market_makes_the_levels_of_its_raw_form(story, seed):
    prices, actions, downloads = ["date,instrument,close"], ["ex_date,instrument,type,amount,shares,per"], []
    for name, closes, dividends, splits in market(random.Random(seed)):
        prices += [f"{day},{name},{float(close)}" for day, close in closes.items()]
        actions += [f"{day},{name},dividend,{float(amount)},," for day, amount in dividends.items()]
        actions += [f"{day},{name},split,,{ratio.numerator},{ratio.denominator}" for day, ratio in splits.items()]
        files = {
            "": YAHOO
            + "".join(f"{d},,,,{np.float32(c / later(splits, d + timedelta(1))):.6f},1,\n" for d, c in closes.items()),
            "_dividends": "Date,Dividends\n"
            + "".join(f"{d},{float(a / later(splits, d)):.6f}\n" for d, a in dividends.items()),
            "_splits": "Date,Stock Splits\n"
            + "".join(f"{d},{r.numerator}:{r.denominator}\n" for d, r in splits.items()),
        }
        downloads += [story.write(f"{name}{ending}.csv", text) for ending, text in files.items()]
    story.create(variants="PR GTR").give(compositions=BASKET, prices="\n".join(prices), actions="\n".join(actions))
    story.cli("create", story.rulebook(variants="PR GTR"), "--code", "U")
    story.cli("import", "U", *downloads, story.files(compositions=BASKET), "--adjusted", "splits")
    assert story.rows("levels", "U") == story.rows("levels", "T")
    assert "Nothing new" in story.cli("import", "T", *downloads, "--adjusted", "splits").stdout


def test_the_ledgers_own_splits_and_bonus_issues_are_undone_and_named(story):
    rows = "2024-01-03,A,split,2,1\n2024-01-03,A,bonus_issue,1,2\n2199-01-03,A,split,5,1"
    story.create().give(actions=f"ex_date,instrument,type,shares,per\n{rows}")
    download = story.write("A.csv", f"{YAHOO}2024-01-02,9,,,10.01,1,600\n2024-01-03,9,,,10,1,600")
    said = story.cli("import", "T", download, "--adjusted", "splits").stderr
    assert "these splits were undone: A 3 for 1 on 2024-01-03. A later split" in said
    quotes = [
        [Decimal(row[column]) for column in ("close", "open", "volume")] for row in story.rows("facts", "T", "prices")
    ]
    assert quotes == [[Decimal("30.03"), 27, 200], [10, 9, 600]]


def test_a_layout_that_is_adjusted_points_to_the_option(story):
    assert (
        "give --adjusted splits"
        in story.create().cli("import", "T", story.write("A.csv", f"{YAHOO}2024-01-02,9,,,10,1,6")).stderr
    )


def test_a_layout_that_is_as_traded_is_left_as_it_is(story):
    story.create().give(actions="ex_date,instrument,type,shares\n2024-01-03,10001,split,2")
    story.cli("import", "T", story.write("crsp.csv", "PERMNO,date,PRC\n10001,20240102,10"), "--adjusted", "splits")
    assert story.rows("facts", "T", "prices")[0]["close"] == "10"
