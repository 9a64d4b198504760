"""The page on performance, for an index that rises by 15%: 5 points from A, and 10 from B."""

import io

import pytest
from pypdf import PdfReader

from tests.commands.web.test_pages import link_named, words
from tests.story import closes


@pytest.fixture
def client(story, serve):
    story.create().give(
        instruments="instrument,country\nA,US\nB,DE",
        compositions="date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5",
        prices=closes(jan02="A 100, B 50", jan03="A 110, B 50", jan04="A 110, B 60"),
    )
    return serve(story.db)


def test_the_return_is_split_by_any_field_up_to_the_day_asked_for(client):
    shown = words(client.get("/indices/T/performance?by=country"))
    assert all(part in shown for part in ("+15.00%", "DE 10.0000%", "US 5.0000%"))
    assert "DE 0.0000%" in words(client.get("/indices/T/performance?by=country&on=2024-01-03"))
    assert 'Did you mean "country"' in words(client.get("/indices/T/performance?by=contry"))


def test_the_factsheet_is_of_the_version_that_the_page_showed(story, client):
    link = link_named(client.get("/indices/T/performance"), "Factsheet as PDF")
    story.give(prices=closes(jan04="A 120"), reason="a late trade")
    assert "1,150.00" in PdfReader(io.BytesIO(client.get(link).content)).pages[0].extract_text()
