"""The findings of a derived index."""

import pytest

from tests.derived_story import interest, on_series, pairs, series

FUNDED = '[leveraged]\nfactor = 2\n[funding]\nrate = "R"\n'
LEVELS = series(jan02="A 100", jan03="A 101", jan04="A 102")


def found(story):
    rows = story.cli("check", "T", "--format", "csv", status=None).stdout.splitlines()[1:]
    return [tuple(row.split(",")[:4]) for row in rows]


def test_a_missing_level_is_the_last_one_known_and_blocks_its_day(story):
    on_series(story, "currency").give(series=series(jan02="A 100", jan04="A 102"))
    assert list(story.levels().values()) == [1000, 1000, 1020]
    assert found(story) == [("2024-01-03", "missing_level", "A", "holds")]
    story.cli("run", "T", status=1)
    assert list(story.levels("--published")) == ["2024-01-02"]
    story.cli("run", "T", "--waive", "a holiday")
    assert found(story) == []


def test_on_the_underlyings_calendar_a_day_with_no_level_is_no_calculation_day(story):
    on_series(story, "currency", calendar='"underlying"').give(series=series(jan02="A 100", jan03="B 1", jan06="A 102"))
    assert (list(story.levels()), found(story)) == (["2024-01-02", "2024-01-06"], [])


def test_a_missing_fixing_is_a_finding_but_a_weekend_is_not(story):
    on_series(story, "leveraged", FUNDED + "lag = 1", base_date="2024-01-08")
    story.give(series=series(jan08="A 100", jan09="A 101", jan10="A 102"), interest=interest(jan05="R 0.04"))
    assert found(story) == [("2024-01-10", "missing_interest", "R", "holds")]


@pytest.mark.parametrize(
    ("first", "second", "is_finding"),
    [("0.043", "4.3", True), ("0.0005", "0.05", True), ("-0.005", "-0.5", True), ("0.00005", "0.005", False)],
)
def test_a_rate_that_looks_a_hundred_times_too_large_is_a_finding(story, first, second, is_finding):
    on_series(story, "leveraged", FUNDED).give(
        series=LEVELS, interest=interest(jan02=f"R {first}", jan03=f"R {second}")
    )
    assert found(story) == [("2024-01-03", "interest_unit", "R", "holds")] * is_finding
    story.cli("run", "T", status=int(is_finding))


def test_a_fixing_from_before_the_base_date_blocks_only_if_it_is_used(story):
    on_series(story, "leveraged", FUNDED + "lag = 1", base_date="2024-01-03")
    story.give(series=LEVELS, interest=interest(jan01="R 4.3", jan02="R 4.3"))
    assert [row[3] for row in found(story)] == ["review", "holds"]
    story.cli("run", "T", status=1)


def test_wrong_levels_rates_and_forwards_are_findings(story):
    on_series(story, "hedged", underlying='currency = "EUR"').give(
        series=series(jan02="A 100", jan03="A 100", jan04="A 10000"),
        fx=pairs(jan02="EUR USD 1.1", jan04="EUR USD 1.1"),
        forwards=pairs(jan02="EUR USD 1.101", jan04="EUR USD 12"),
    )
    assert [row[:2] for row in found(story)] == [
        ("2024-01-03", "missing_forward"),
        ("2024-01-03", "missing_fx"),
        ("2024-01-04", "forward_off_spot"),
        ("2024-01-04", "hundredfold"),
    ]
