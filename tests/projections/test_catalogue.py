"""Questions about all indices get the same answers whatever the state of their projections."""

from datetime import date
from decimal import Decimal

import pytest

from ledger.events.compositions import CompositionSet, Target
from ledger.records import Entry
from ledger.store.store import Store
from projections import catalogue
from tests.ledger.store.databases import MARKET, db, either, postgres, sql  # noqa: F401 (fixtures)
from tests.projections.audit.forging import findings
from tests.story import closes


@pytest.fixture
def two(either):  # noqa: F811
    """T holds A and B, and is published through 4 January. U holds A, and is not published."""
    either.create().give(**MARKET).cli("run", "T")
    either.code = "U"
    return either.create(code='"U"').give(
        prices=MARKET["prices"], compositions="date,instrument,weight\n2024-01-02,A,1"
    )


def listed(story, *options):
    return [(row["code"], row["last_close"], row["published_through"]) for row in story.rows("list", *options)]


def holders(story, name):
    return [row["index"] for row in story.rows("holders", name, "--on", "2024-01-04")]


def test_current_projections_spare_the_events(two, monkeypatch):
    monkeypatch.setattr(catalogue, "Facts", None)
    assert listed(two) == [("T", "2024-01-04", "2024-01-04"), ("U", "2024-01-04", "")]
    with Store(two.db) as store:
        assert [catalogue.never_held(store, name) for name in "ABC"] == [set(), {"U"}, {"T", "U"}]


def test_an_earlier_moment_and_a_lost_or_damaged_projection_give_the_answers_of_the_events(two):
    before_the_run = two.rows("log", "T")[1]["recorded_at"]
    assert listed(two, "--known-at", before_the_run) == [("T", "2024-01-04", "")]
    for harm in (
        "UPDATE ledger_cache SET data = substr(data, 2)",
        "DELETE FROM ledger_cache",
        "DROP TABLE ledger_cache",
    ):
        sql(two.db, harm)
        assert listed(two) == [("T", "2024-01-04", "2024-01-04"), ("U", "2024-01-04", "")]
        assert holders(two, "B") == ["T"]


def test_a_projection_that_is_behind_is_passed_over_and_catches_up_with_the_next_command(two):
    day = date(2024, 1, 3)
    rebalance = CompositionSet(date=day, fixing_date=day, targets={"B": Target(weight=Decimal(1))})
    with Store(two.db, write=True) as store:
        version = store.append(store.load("U"), [Entry(rebalance)], "ops").version
        cached = sql(two.db, "SELECT * FROM ledger_cache")
        assert (two.version(), holders(two, "B")) == (version, ["T", "U"])
        assert sql(two.db, "SELECT * FROM ledger_cache") == cached
        two.give(prices=closes(jan05="A 110, B 45"))
        assert [catalogue.never_held(store, name) for name in "BC"] == [set(), {"T", "U"}]
    two.cli("verify")


def test_verify_finds_a_forged_projection(two, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(catalogue.EntrantsProjection, "value_at", lambda *_: catalogue.Entrants(instruments=()))
        two.give(prices=closes(jan05="A 110"))
    (finding,) = (each for each in findings(two) if each["kind"])
    assert finding["index"] == "U" and "entrants-1" in finding["problem"]
    two.cli("clear-cache")
    two.cli("verify")
