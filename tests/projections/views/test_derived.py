"""A derived index answers the queries that make sense for it, and says so of the others."""

from decimal import Decimal

import pytest

from tests.derived_story import interest, on_series, series


@pytest.fixture
def doubled(story):
    on_series(story, "leveraged", '[leveraged]\nfactor = 2\n[funding]\nrate = "R"')
    story.give(series=series(jan02="A 100, B 7", jan03="A 101, B 8"), interest=interest(jan02="R 3.6%"))
    story.cli("run", "T")
    return story


def test_the_points_of_an_explanation_add_up_and_name_their_events(doubled):
    rows = doubled.rows("explain", "T", "--on", "2024-01-03")
    steps = {row["step"]: (Decimal(row["points"]), row["source"]) for row in rows if row["points"]}
    assert steps == {
        "return": (10, "series.csv"),
        "exposure": (10, ""),
        "funding": (Decimal("-0.1"), "interest.csv"),
        "rounding": (0, "rulebook.toml"),
    }
    assert doubled.level("2024-01-03") == Decimal("1019.90")


def test_a_blends_exposures_drift_from_the_open_to_the_close(story):
    underlyings = '[[underlying]]\nseries = "A"\nweight = 1.5\n[[underlying]]\nseries = "B"\nweight = -0.5'
    story.create(f'{underlyings}\n[blend]\nrebalance = "monthly"', formula="blend")
    story.give(series=series(jan02="A 100, B 100", jan03="A 100, B 50"))
    for day, at, weight in [
        ("02", "close", "1.5"),
        ("03", "open", "1.5"),
        ("03", "close", "1.2"),
        ("04", "open", "1.2"),
    ]:
        weights = story.basket(f"2024-01-{day}", "--at", at, column="weight")
        assert weights == {"A": Decimal(weight), "B": 1 - Decimal(weight)}


@pytest.mark.parametrize(
    "query",
    [
        "members",
        "changes",
        "adjustments",
        "weights --instrument A",
        "countries --on 2024-01-03",
        "selection --on 2024-01-03",
        "composition --on 2024-01-03 --pending",
    ],
)
def test_a_query_about_constituents_says_that_there_are_none(doubled, query):
    name, *options = query.split()
    assert "T is derived from A, and holds no shares" in doubled.refusal(name, "T", *options)


def test_a_series_is_corrected_voided_and_printed_like_any_fact(doubled):
    assert "level 102, recorded as 101" in doubled.refuses(series=series(jan03="A 102"))
    version = doubled.give(series=series(jan03="A 102, B 8"), reason="a typo").rows("facts", "T", "series")[2][
        "version"
    ]
    assert [row["after"] for row in doubled.rows("impact", "T")] == ["1039.90"]
    doubled.cli("void", "T", version, "--instrument", "A", "--reason", "it was right")
    printed = [(row["series"], row["level"]) for row in doubled.rows("facts", "T", "series", "--from", "2024-01-03")]
    assert (printed, doubled.rows("impact", "T")) == ([("A", "101"), ("B", "8")], [])
    assert [(row["name"], row["rate"]) for row in doubled.rows("facts", "T", "interest")] == [("R", "0.036")]


def test_an_underlyings_level_must_be_above_zero(doubled):
    assert "must be above zero" in doubled.refuses(series=series(jan04="A 0"))


def test_reconcile_tells_the_days_terms_where_the_levels_differ(doubled):
    theirs = doubled.write("theirs.csv", "date,level\n2024-01-02,1000\n2024-01-03,1020")
    assert "The funding gave -0.1 points" in doubled.cli("reconcile", "T", theirs, status=1).stderr


def test_export_has_the_levels_and_the_exposures(doubled):
    doubled.give(interest=interest(jan03="R 3.6%")).cli("export", "T", "--output", doubled.folder / "out")
    files = {file.name: file.read_text() for file in (doubled.folder / "out").iterdir()}
    assert "1019.90" in next(text for name, text in files.items() if "levels" in name)
    assert ",A,,,,101,USD,1,2.000" in next(text for name, text in files.items() if "closing" in name)
