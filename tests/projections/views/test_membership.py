from decimal import Decimal

import pytest

from tests.story import closes

FLAT = closes(**dict.fromkeys(["jan02", "jan03", "jan04", "jan05", "jan08", "jan09"], "A 100, B 50, C 20"))
BASKETS = """
    date,instrument,weight
    2024-01-02,A,0.5
    2024-01-02,B,0.5
    2024-01-03,A,0.7
    2024-01-03,C,0.3
    2024-01-08,A,0.9
    2024-01-08,B,0.1
"""
ACTIONS = "ex_date,instrument,type,amount\n2024-01-04,A,special_dividend,10\n2024-01-08,C,delisting,"


@pytest.fixture
def changing(story):
    return story.create().give(prices=FLAT, compositions=BASKETS, actions=ACTIONS)


def test_a_member_that_returns_has_two_spells(changing):
    assert [tuple(row.values())[:5] for row in changing.rows("members", "T")] == [
        ("A", "2024-01-02", "", "base date", ""),
        ("B", "2024-01-02", "2024-01-03", "base date", "rebalance"),
        ("B", "2024-01-09", "", "rebalance", ""),
        ("C", "2024-01-04", "2024-01-05", "rebalance", "delisting"),
    ]
    assert "never a member" in changing.cli("members", "T", "--instrument", "Z").stderr


def test_changes_have_their_causes_and_a_dividend_is_no_turnover(changing):
    rows = changing.rows("changes", "T", "--from", "2024-01-03", "--to", "2024-01-08")
    assert [(r["date"][5:], r["instrument"], r["change"], r["cause"], Decimal(r["turnover"]) * 2) for r in rows] == [
        ("01-04", "B", "removed", "rebalance", Decimal("0.5")),
        ("01-04", "C", "added", "rebalance", Decimal("0.3")),
        ("01-04", "", "reweighted", "rebalance", Decimal("0.2")),
        ("01-08", "C", "removed", "delisting", Decimal("0.3")),
        ("01-08", "", "reweighted", "delisting", Decimal("0.3")),
    ]
    assert "One-way turnover: 90%" in changing.cli("changes", "T").stderr
    assert changing.rows("changes", "T", "--from", "2024-01-04", "--to", "2024-01-05") == []
