"""Derived indices: six published series, and a separate implementation's answers on invented markets."""

import csv
from decimal import Decimal

import pytest

pytestmark = pytest.mark.slow


INVENTED = (
    "blend currency decrement-percent decrement-points dividend-points-parent excess-return hedged hedged-parent "
    "leveraged risk-control-decays risk-control-windows short total-return-parent"
)


def errors(story, case):
    """How far each expected level is from the one that we publish. Replaying without the cache must give the same."""
    if (case / "parent").exists():
        story.cli("create", case / "parent" / "rulebook.toml", "--code", "PARENT")
        story.cli("import", "PARENT", case / "parent")
        story.cli("run", "PARENT", "--waive", "invented gaps")
    story.cli("create", case / "rulebook.toml")
    if any(file.suffix == ".csv" and not file.name.startswith("expected") for file in case.iterdir()):
        story.cli("import", "CASE", case)
    expected = list(csv.DictReader((case / "expected_levels.csv").read_text().splitlines()))
    story.cli("run", "CASE", "--waive", "gaps", "--through", expected[len(expected) // 2]["date"])
    story.cli("run", "CASE", "--waive", "gaps")
    published = story.rows("levels", "CASE", "--published")
    assert published == story.rows("levels", "CASE", "--no-cache")
    ours = {(row["date"], row["variant"]): Decimal(row["level"]) for row in published}
    return [abs(ours[row["date"], row["variant"]] - Decimal(row["level"])) for row in expected]


@pytest.mark.parametrize("name", INVENTED.split())
def test_invented_cases_match_exactly_and_verify(story, shared, name):
    assert set(errors(story, shared / "cases" / "derived" / "invented" / name)) == {0}
    story.cli("verify", "CASE")


@pytest.mark.parametrize(
    ("name", "days", "tolerance"),
    [
        ("nikkei-futures-2x", 863, "0"),
        ("sp500-risk-control-5-excess", 34, "0"),
        ("sp500-risk-control-10", 251, "0.01"),
        ("msci-usa-2x", 57, "0.01"),
        ("sp500-in-euros", 753, "0.01"),
        ("sp500-total-return", 832, "0.06"),
    ],
)
def test_published_series_are_rebuilt_within_their_tolerance(story, shared, name, days, tolerance):
    found = errors(story, shared / "cases" / "derived" / "real" / name)
    assert len(found) == days
    assert max(found) <= Decimal(tolerance)
