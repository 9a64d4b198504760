"""The templates against a separate implementation's answers."""

import csv
from collections import defaultdict
from decimal import Decimal

import pytest

from ledger.rulebook.parser import bundled_rulebooks
from tests.projections.methodology.templates import TEMPLATES

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("template", TEMPLATES)
def test_a_template_selects_and_weighs_as_the_reference_does(story, shared, template):
    case = shared / "cases" / "templates"
    story.cli("create", template, "--code", "T", "--base-date", "2024-03-15")
    story.cli("import", "T", case)
    assert_as_the_reference(story, case, template)


def test_a_child_of_the_whole_market_does_too_without_an_import(story, shared):
    """Its fields look back over a year, to long before the parent's base date."""
    case = shared / "cases" / "templates"
    everything = '[schedule.reconstitution]\nmonths = [2]\nimplementation = "last weekday"\n[weighting]\nby = "equal"'
    story.create(everything, code='"P"', base_date="2024-02-29").cli("import", "P", case)
    story.cli("run", "P", "--waive", "a reference case")
    text = bundled_rulebooks()["MOMENTUM"]
    story.cli("create", story.write("child.toml", text + '[universe]\nindex = "P"'), "--code", "T")
    assert_as_the_reference(story, case, "momentum")


def assert_as_the_reference(story, case, template):
    story.cli("run", "T", "--waive", "a reference case")
    baskets = defaultdict(dict)
    for row in csv.DictReader((case / "expected_selection.csv").read_text().splitlines()):
        if row["template"] == template:
            baskets[row["date"]][row["instrument"]] = Decimal(row["weight"])
    assert len(baskets) == 4
    for day, expected in baskets.items():
        rows = story.rows("selection", "T", "--on", day)
        ours = {row["instrument"]: Decimal(row["weight"]) for row in rows if row["selected"] == "true"}
        assert ours == pytest.approx(expected, abs=Decimal("1e-8"), rel=0), day
        assert all(row["reason"] for row in rows)
