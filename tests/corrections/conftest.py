import pytest

from tests.story import closes

WEEK = closes(jan02="A 100, B 50", jan03="A 110, B 50", jan04="A 120, B 55", jan05="A 120, B 60", jan08="A 130, B 60")
HALVES = "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5"


@pytest.fixture
def published(story):
    """Makes an invented index of 5 A and 10 B a point, published at 1000, 1050, 1150, 1200 and 1250."""

    def make(tables="", **keys):
        story.create(tables, **keys).give(prices=WEEK, compositions=HALVES).cli("run", "T")
        return story

    return make


@pytest.fixture
def version_of(story):
    """The version of the latest event that the log's filters find."""
    return lambda *filters: int(story.rows("log", "T", *filters)[-1]["version"])
