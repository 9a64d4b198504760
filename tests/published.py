import sqlite3
from contextlib import closing
from functools import cache

import pytest

from tests.story import Story, closes

WEEK = closes(jan02="A 100, B 50", jan03="A 110, B 50", jan04="A 120, B 55", jan05="A 120, B 60", jan08="A 130, B 60")
HALVES = "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5"


@pytest.fixture(scope="session")
def ledgers(tmp_path_factory):
    """Each rulebook's ledger is made once, and copied for the tests that start from it."""

    @cache
    def made(tables, **keys):
        story = Story(tmp_path_factory.mktemp("published"))
        story.create(tables, **keys).give(prices=WEEK, compositions=HALVES).cli("run", "T")
        return story.db

    return made


@pytest.fixture
def published(story, ledgers):
    """Makes an invented index of 5 A and 10 B a point, published at 1000, 1050, 1150, 1200 and 1250."""

    def make(tables="", **keys):
        with closing(sqlite3.connect(ledgers(tables, **keys))) as made, closing(sqlite3.connect(story.db)) as copy:
            made.backup(copy)
        return story

    return make


@pytest.fixture
def version_of(story):
    """The version of the latest event that the log's filters find."""
    return lambda *filters: int(story.rows("log", "T", *filters)[-1]["version"])
