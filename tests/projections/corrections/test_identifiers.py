"""Tickers and ISINs of invented companies. OLD is renamed NEW on 3 January, and B takes the ticker on the 4th."""

import pytest

from tests.story import closes

RENAME = "ex_date,instrument,type,ticker,amount\n2024-01-03,OLD,listing_change,NEW,"


def described(story, first):
    rows = f"{first},,OLD,US0000000001\nB,,BBB,\nB,2024-01-04,OLD,"
    return story.create().give(instruments=f"instrument,date,ticker,isin\n{rows}", actions=RENAME)


def recorded(story):
    return [(row["instrument"], float(row["close"])) for row in story.rows("facts", "T", "prices")]


@pytest.mark.parametrize("first", ["A", "OLD"])
def test_a_ticker_finds_its_instrument_through_a_rename_and_a_reuse(story, first):
    described(story, first).give(
        compositions="date,instrument,weight\n2024-01-02,US0000000001,0.5\n2024-01-02,BBB,0.5",
        prices=closes(jan02="OLD 100, BBB 5", jan03="NEW 100, BBB 5", jan04="NEW 100, OLD 5"),
    )
    assert list(story.levels().values()) == [1000, 1000, 1000]


def test_an_identifier_keeps_its_meaning_in_a_file_of_identifiers(story):
    described(story, "OLD").give(prices=closes(jan04="OLD 100, B 5"))
    assert recorded(story) == [("B", 5), ("OLD", 100)]


def test_a_name_that_could_be_either_company_is_refused(story):
    assert "could be the instrument B or OLD" in described(story, "OLD").refuses(prices=closes(jan04="OLD 7"))


def test_one_instrument_under_two_names_is_refused(story):
    assert "are both A" in described(story, "A").refuses(prices=closes(jan03="A 1, NEW 2"))


def test_a_rename_holds_for_the_rest_of_its_own_file(story):
    story.create().give(instruments="instrument,ticker\nA,OLD", actions=f"{RENAME}\n2024-01-05,NEW,dividend,,1")
    assert [row["instrument"] for row in story.rows("facts", "T", "actions")] == ["A", "A"]
