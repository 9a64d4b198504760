"""Expressions and cross-sections, against values worked out by hand or by the standard library."""

import math
import re
from pathlib import Path
from statistics import mean, median, pstdev

import pytest

from ledger.events.reference import UniverseRecorded
from ledger.rulebook.functions import FUNCTIONS
from ledger.values import Date
from projections.calculation.errors import CalculationError
from tests.projections.methodology.markets import Market, close_to
from tests.projections.methodology.simple import BASE, FEBRUARY, scored, start
from tests.projections.methodology.universes import DAY, Universe

X = [4, 1, 1, 10]


def five():
    universe = Universe().add("A", 10, x=4, sector="Oil", region="n").add("B", 20, x=1, sector="oil", region="n")
    universe.add("C", 30, x=1, sector="Real Estate", region="n").add("D", 40, x=10, sector="real estate", region="s")
    return universe.add("E", 100, sector="oil", region="s")


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + 2 * x ** 2 / 8 - -1", 6),
        ("-x ** 0.5", -2),
        ("0.1 + 0.2 == 0.3", True),
        ("1 / 3 * 3 >= 1", True),
        ("1_000 < x * 1e3 <= 4000", True),
        ("x > 4 or not x < 5", False),
        ("abs(-x) + sqrt(x) + log(x) + exp(1)", 6 + math.log(4) + math.e),
        ("floor(x / 3) + 10 * ceil(x / 3) + 100 * floor(1 / 3 * 3)", 121),
        ("round(0.125, 2) + round(2.5)", 3.13),
        ("min(x, 3, 7) + max(x, 3) + clip(x, -3, 3)", 10),
        ("sector == 'OIL' and sector in ['gas', 'oil'] and sector not in dirty and x in [3, 4]", True),
        ("'big' if x > 3 else 'small'", "big"),
        ("yield * column('12m')", 6),
        ("flag and accessible", True),
        ("x / 0", None),
        ("0 / (x - 4)", None),
        ("sqrt(-x)", None),
        ("log(0)", None),
        ("9 ** 9 ** 9 ** 9", None),
        ("absent + 1", None),
        ("1 if absent > 0 else 2", None),
        ("absent > 0 and x > 0", None),
        ("absent > 0 and x < 0", False),
        ("absent > 0 or x > 0", True),
        ("known(absent) or known(x / 0)", False),
        ("coalesce(absent, x / 0, 7)", 7),
        ("average(x, absent, 6)", 5),
        ("days_listed()", None),
        ("month() + present_weight", 2),
    ],
)
def test_an_expression_has_its_value(expression, value):
    universe = Universe().add("A", x=4, sector="Oil", flag="Yes", **{"yield": 2, "12m": 3})
    assert universe.values(expression, '[lists]\ndirty = ["coal"]')["A"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("rank(x)", [2, 4, 3, 1, None]),
        ("rank(x, lowest_first=true)", [3, 2, 1, 4, None]),
        ("rank(x, per=sector)", [1, 2, 2, 1, None]),
        ("rank(x, per=[sector, region])", [1, 2, 1, 1, None]),
        ("rank(x, where=x < 5)", [1, 3, 2, None, None]),
        ("percentile(x)", [2.5 / 4, 1 / 4, 1 / 4, 3.5 / 4, None]),
        ("percentile(x, lowest_first=true)", [1.5 / 4, 3 / 4, 3 / 4, 0.5 / 4, None]),
        ("zscore(x)", [*((x - mean(X)) / pstdev(X) for x in X), None]),
        ("zscore(x, per=region)", [2**0.5, -(0.5**0.5), -(0.5**0.5), None, None]),
        ("zscore(1 / 3)", [None] * 5),
        ("winsorize(x, 0.5, 0.75)", [4, 2.5, 2.5, 5.5, None]),
        ("share(x)", [4 / 16, 1 / 16, 1 / 16, 10 / 16, None]),
        ("cumulative_share(market_value)", [1, 0.95, 0.85, 0.7, 0.5]),
        ("share_before(market_value, by=x)", [0.4, 0.8, 0.5, 0, None]),
        ("sum(x, per=sector)", [5, 5, 11, 11, 5]),
        ("sum(x, per=sector, where=x > 5)", [0, 0, 10, 10, 0]),
        ("mean(x, per=sector, where=x > 5)", [None, None, 10, 10, None]),
        ("count(per=sector)", [3, 3, 2, 2, 3]),
        ("median(x) + 100 * stdev(x)", [median(X) + 100 * pstdev(X)] * 5),
        ("largest(x) - smallest(x) + quantile(x, 1)", [19] * 5),
        ("sum(x, per=absent)", [None] * 5),
    ],
)
def test_a_cross_section_has_its_values(expression, values):
    assert list(five().values(expression).values()) == pytest.approx(values)


def test_a_cross_section_includes_names_that_fail_a_screen_unless_told_otherwise_but_none_that_has_left():
    universe, screen = five().action(DAY, "B", "delisting"), '[[screen]]\ntest = "x < 5"'
    assert universe.values("sum(x)", screen)["A"] == 15
    assert universe.values("sum(x, where=eligible())", screen)["A"] == 5


def test_an_earlier_value_comes_from_the_rows_of_that_time():
    universe = five()
    universe.events.append(UniverseRecorded(date=Date(2023, 2, 28), rows={"A": {"x": "2"}}))
    universe.events.append(UniverseRecorded(date=Date(2023, 3, 1), rows={"A": {"x": "3"}, "B": {"x": "3"}}))
    assert list(universe.values("x / months_ago(x, 12)").values())[:2] == [2, None]


def test_a_field_that_is_used_many_times_is_worked_out_once():
    doubling = "\n".join(f'f{n} = "f{n - 1} + f{n - 1}"' for n in range(1, 28))
    rules = f'[fields]\nf0 = "x"\n{doubling}\n[[screen]]\ntest = "f27 > 200_000_000"'
    assert five().selected(rules) == {"A", "D"}


def test_a_reason_names_the_values_that_decided_or_the_one_that_is_missing():
    verdicts = five().verdicts('[fields]\nhalf = "x / 2"\n[[screen]]\ntest = "half > 1 and rank(x) > 1"')
    assert verdicts["B"].reason == "half > 1 and rank(x) > 1 is false: x is 1, half is 0.5"
    assert verdicts["D"].reason.endswith("is false: x is 10, half is 5, rank(x) is 1")
    assert verdicts["E"].reason == "x is missing"
    assert verdicts["A"].values == {"half": "2", "rank(x)": "2", "half > 1 and rank(x) > 1": "true"}


def test_a_word_where_an_expression_needs_a_number_stops_the_run():
    with pytest.raises(CalculationError, match=r'x "n/a" of F in the universe of 2024-02-29 is not a number'):
        five().add("F", x="n/a").verdicts('[[screen]]\ntest = "zscore(x) > 0"')


def test_selection_shows_the_values_of_both_days_and_each_step(story):
    market = scored(A=3, B={"": 1, "2024-01-10": 2}, C=0)
    tables = 'weighting = "2 sessions before implementation"\n[fields]\npart = "share(score)"\n'
    start(
        story,
        tables + '[[screen]]\ntest = "part > 0"\n[weighting]\nby = "part"\nlimit = [{ cap = "0.55 + 0" }]',
        market,
    )
    row = story.verdicts(BASE)["B"]
    on_both_days = {"part = 0.25", "part > 0 = true", "part = 0.4 on 2024-01-10", "0.55 + 0 = 0.55"}
    assert set(row["values"].split("; ")) == on_both_days
    assert row["steps"] == "by part: 40%; cap of 0.55 + 0: 45%"
    assert "part = 0.25" in story.cli("selection", "T", "--on", BASE, "--instrument", "B").stdout


def test_a_members_present_weight_is_a_field(story):
    market = scored(FEBRUARY, A=1, B=1).add("A", close={"": 50, "2024-01-22": 150}).add("C", score={"2024-02-01": 1})
    start(story, '[weighting]\nby = "present_weight + 0.25 * score if member() else score"', market)
    assert story.weights(FEBRUARY) == close_to({"A": "0.4", "B": "0.2", "C": "0.4"})


def test_rules_without_sizes_need_no_share_counts(story):
    market = Market("2024-01-04", BASE, shares_outstanding=None).add("A", parent_weight=0.3).add("B", parent_weight=0.1)
    start(story, '[weighting]\nby = "parent_weight"', market)
    assert story.weights(BASE) == close_to({"A": "0.75", "B": "0.25"})
    needs = story.rows("rulebook", story.folder / "rulebook.toml")
    assert [row["required"] for row in needs if row["column"] == "shares_outstanding"] == ["false"]


def test_a_column_of_the_instruments_file_needs_no_universe_and_applies_from_its_date(story):
    market = Market("2024-01-04", BASE, shares_outstanding=None).add("A", "B", "C", "D")
    rows = "A,2024-01-01,oil\nB,2024-01-01,oil\nC,2024-01-01,banks\nD,2024-01-08,banks"
    market.other_files["instruments"] = "instrument,date,sector\n" + rows
    start(story, '[[weighting.limit]]\nper = "sector"\ntarget = 1', market)
    assert story.weights(BASE) == close_to({"A": "0.25", "B": "0.25", "C": "0.5"})


def test_the_manual_describes_every_function():
    page = (Path(__file__).resolve().parents[3] / "docs" / "fields.md").read_text()
    assert FUNCTIONS.keys() - set(re.findall(r"`(\w+)\(", page)) == set()
