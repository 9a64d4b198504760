"""The templates against a separate implementation's answers."""

import csv
from collections import defaultdict
from decimal import Decimal

import pytest

from tests.projections.methodology.templates import TEMPLATES


@pytest.mark.parametrize("template", TEMPLATES)
def test_a_template_selects_and_weighs_as_the_reference_does(story, shared, template):
    case = shared / "cases" / "templates"
    story.cli("create", template, "--code", "T", "--base-date", "2024-03-15")
    story.cli("import", "T", case)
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
