"""The bundled rulebooks against a separate implementation's answers, and against a real fund."""

import csv
import tomllib
from collections import defaultdict
from decimal import Decimal
from itertools import pairwise
from statistics import correlation

import pytest

from tests.conformance.test_cases import answers, errors

pytestmark = pytest.mark.slow


TOP_THREE = """
    [schedule.reconstitution]
    implementation = "first weekday"
    selection = "weekday before implementation"

    [selection]
    rank_by = ["price"]
    count = 3

    [weighting]
    by = "rank"
    ranks = [0.5, 0.25, 0.25]
"""


def run_bundled(story, case):
    bundled = tomllib.loads((case / "bundled.toml").read_text())
    story.code = bundled["rulebook"]
    story.cli("create", story.code, "--base-date", bundled["base_date"])
    story.cli("import", story.code, case)
    story.cli("run", story.code, "--waive", "a reference case")


@pytest.mark.parametrize("name", ["ibuy", "ibuygro", "mvrth"])
def test_a_bundled_rulebook_selects_and_weighs_as_the_reference_does(story, shared, name):
    case = shared / "cases" / "rulebooks" / name
    run_bundled(story, case)
    baskets = defaultdict(dict)
    for row in answers(case, "selection"):
        baskets[row["date"]][row["instrument"]] = Decimal(row["weight"])
    assert len(baskets) > 1
    for day, expected in baskets.items():
        rows = story.rows("selection", story.code, "--on", day)
        ours = {row["instrument"]: Decimal(row["weight"]) for row in rows if row["selected"] == "true"}
        # The answers to IBUY's review ignore the rounding of shares.
        tolerance = Decimal("2e-6" if (name, day) == ("ibuy", "2024-06-12") else "1e-8")
        assert ours == pytest.approx(expected, abs=tolerance, rel=0), day
        assert {row["implementation_date"] for row in rows} == {day}
        assert all(row["reason"] for row in rows)


def test_the_top_three_exercise_needs_only_a_rulebook(story, shared):
    case = shared / "cases" / "rulebooks" / "top-three"
    story.create(TOP_THREE, base_date="2020-01-01", base_level="100")
    story.cli("import", "T", case)
    story.cli("run", "T", "--waive", "a reference case")
    assert errors(story, case, "levels", "--published") == [0] * 262


def test_mvrth_on_real_retailers_follows_the_real_fund(story, shared):
    case = shared / "cases" / "real" / "retail-25"
    run_bundled(story, case)
    fund = {row["date"]: row["adjusted_close"] for row in csv.DictReader((case / "fund.csv").read_text().splitlines())}
    ours = story.levels("--published", "--variant", "GTR")
    days = sorted(fund.keys() & ours.keys())
    returns = [[float(series[b]) / float(series[a]) - 1 for a, b in pairwise(days)] for series in (fund, ours)]
    assert len(days) == len(fund)
    assert correlation(*returns) >= 0.99
