import sqlite3
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest

from projections.calculation.market import Market
from projections.procedures import publication
from tests.projections.audit.forging import forge_mark
from tests.story import closes, rounded


def moves(rows):
    return [(row["date"][5:], row["before"], row["after"]) for row in rows]


def test_impact_lists_only_the_levels_that_differ(published):
    story = published().give(prices=closes(jan03="A 112"), reason="vendor")
    (row,) = story.rows("impact", "T")
    bp = str(rounded(Fraction(10, 1050) * 10_000, 6))
    assert list(row.items())[:5] == [
        *(("date", "2024-01-03"), ("variant", "PR"), ("before", "1050.00"), ("after", "1060.00")),
        ("difference_bp", bp),
    ]
    assert story.rows("impact", "T", "--no-cache") == [row]
    assert story.rows("impact", "T", "--from", "2024-01-04") == []
    assert story.rows("impact", "T", "--known-at", story.version() - 1) == []


def test_a_file_is_tried_without_a_reason_and_without_writing(published):
    story = published()
    before = list(sqlite3.connect(story.db).iterdump())
    rows = story.rows("impact", "T", "--with", story.files(prices=closes(jan04="B 54")))
    assert moves(rows) == [("01-04", "1150.00", "1140.00")]
    assert list(sqlite3.connect(story.db).iterdump()) == before


def test_an_amended_rulebook_is_tried_on_all_history_or_from_a_day(published):
    story = published().give(prices=closes(jan03="A 110.06", jan05="A 120.06"), reason="vendor")
    story.cli("restate", "T", "--reason", "vendor")
    amended = story.rulebook("[rounding]\nprice = 1")
    both = [("01-03", "1050.30", "1050.50"), ("01-05", "1200.30", "1200.50")]
    assert moves(story.rows("impact", "T", "--with", amended)) == both
    assert moves(story.rows("impact", "T", "--with", amended, "--effective", "2024-01-04")) == both[1:]
    assert "cannot change currency" in story.refusal("impact", "T", "--with", story.rulebook(currency='"EUR"'))


def test_since_compares_with_what_was_known_then(published):
    story = published().give(prices=closes(jan03="A 112"), reason="first")
    then = story.version()
    story.give(prices=closes(jan03="A 114", jan09="A 1, B 1"), reason="second")
    assert moves(story.rows("impact", "T", "--since", then)) == [("01-03", "1060.00", "1070.00")]


def test_contributions_come_in_recorded_order_and_sum_to_the_whole(published):
    story = published().give(prices=closes(jan04="A 121"), reason="first")
    story.give(prices=closes(jan09="A 130, B 60")).give(prices=closes(jan04="B 54.3", jan05="B 61"), reason="second")
    tried = ("--with", story.files(prices=closes(jan04="A 122")))
    parts = story.rows("impact", "T", *tried, "--by-correction")
    assert [(*move, row["reason"]) for move, row in zip(moves(parts), parts, strict=True)] == [
        ("01-04", "1150.00", "1155.00", "first"),
        ("01-04", "1155.00", "1148.00", "second"),
        ("01-04", "1148.00", "1153.00", "tried: prices.csv"),
        ("01-05", "1200.00", "1210.00", "second"),
    ]
    whole = story.rows("impact", "T", *tried)[0]["difference_bp"]
    assert sum(Decimal(row["difference_bp"]) for row in parts[:3]) == Decimal(whole)


def test_a_correction_that_was_restated_contributes_nothing_later(published):
    story = published().give(prices=closes(jan04="A 121"), reason="first")
    story.cli("restate", "T", "--reason", "first")
    story.give(prices=closes(jan04="A 122"), reason="second")
    assert [row["reason"] for row in story.rows("impact", "T", "--by-correction")] == ["second"]


def test_impact_names_the_holdings_that_change(published):
    story = published(formula="standard").give(actions="ex_date,instrument,type,shares\n2024-01-05,B,split,2")
    rows = story.rows("impact", "T", "--compositions")
    assert [(r["date"], r["instrument"], r["shares_before"], r["shares_after"]) for r in rows] == [
        ("2024-01-05", "B", "10", "20")
    ]


def test_published_days_that_cannot_be_calculated_are_listed_and_not_restated(published):
    story = published().give(compositions="date,instrument,weight\n2024-01-04,UNPRICED,1")
    rows = story.rows("impact", "T")
    assert moves(rows) == [("01-05", "1200.00", ""), ("01-08", "1250.00", "")]
    assert rows[0]["note"] == "cannot be calculated"
    assert "UNPRICED has no close" in story.refusal("restate", "T", "--reason", "why")


def test_every_run_says_that_history_differs_until_it_is_restated(published):
    story = published().give(prices=closes(jan03="A 112"), reason="vendor")
    for day in ("jan09", "jan10"):
        story.give(prices=closes(**{day: "A 130, B 60"}))
        assert "PR on 2024-01-03: 1050.00 was published" in story.cli("run", "T").stderr
    story.cli("clear-cache", "T")
    assert "no longer matches" in story.cli("run", "T").stderr
    story.cli("restate", "T", "--reason", "vendor")
    assert "no longer matches" not in story.cli("run", "T").stderr


def test_a_level_of_another_engine_is_a_difference_of_its_own(published, monkeypatch):
    def faulty(kind, replay, right=publication.statement):
        levels = {"PR": right(kind, replay).levels["PR"] + (replay.day.day == 4)}
        return right(kind, replay).model_copy(update={"engine": "0", "levels": levels})

    with monkeypatch.context() as older:
        older.setattr(publication, "statement", faulty)
        older.setattr("projections.corrections.watermarks.KIND", "matched-0")
        story = published(name='"Published by another engine"')
    assert "published by engine 0" in story.cli("run", "T").stderr
    story.give(prices=closes(jan04="A 122"), reason="vendor")
    assert moves(story.rows("impact", "T", "--by-correction")) == [
        ("01-04", "1151.00", "1150.00"),
        ("01-04", "1150.00", "1160.00"),
    ]
    assert "engine 0, which published" in story.cli("restate", "T", "--reason", "mended").stdout
    story.cli("verify", "T")


def test_verify_finds_a_mark_that_hides_a_difference(published):
    story = published().give(prices=closes(jan03="A 112"), reason="vendor")
    forge_mark(story, "2024-01-09")
    assert len(story.rows("impact", "T")) == len(story.rows("impact", "T", "--no-cache")) == 1
    assert "hides that the level published for 2024-01-03" in story.cli("verify", "T", status=1).output


@pytest.fixture
def days_replayed(monkeypatch):
    days, prices = set(), Market.prices
    monkeypatch.setattr(Market, "prices", lambda market, day: days.add(day) or prices(market, day))
    return days


def test_the_work_of_impact_and_run_does_not_grow_with_history(published, days_replayed):
    days = [day for n in range(720) if (day := date(2024, 1, 9) + timedelta(n)).weekday() < 5]
    rows = "".join(f"\n{day},A,{130 + n % 2}\n{day},B,{60 + n % 3}" for n, day in enumerate(days))
    story = published().give(prices="date,instrument,close" + rows)
    story.cli("run", "T", "--through", days[-3])

    def replayed(*command):
        days_replayed.clear()
        story.cli(*command)
        return len(days_replayed)

    story.give(prices=f"date,instrument,close\n{days[-8]},A,131.5", reason="recent")
    assert 0 < replayed("impact", "T") < 30
    assert len(days) - 8 < replayed("impact", "T", "--no-cache") < len(days) + 8
    story.give(prices=f"date,instrument,close\n{days[20]},A,131.5", reason="old")
    story.cli("run", "T", "--through", days[-2])
    assert replayed("run", "T") < 100


def test_a_selection_that_the_rules_would_now_take_differently_is_reported_and_stands(story, shared):
    case = shared / "cases/rulebooks/mvrth"
    story.cli("create", "MVRTH", "--code", "T", "--base-date", "2024-03-15")
    story.cli("import", "T", case)
    story.cli("run", "T", "--through", "2024-03-20", "--waive", "invented")
    assert "would now decide" not in story.cli("impact", "T").stderr
    member = min(story.basket("2024-03-20"))
    row = next(row for row in story.rows("facts", "T", "universe", "--instrument", member))
    no_retailer = "date,instrument,shares_outstanding,retail_revenue_share\n"
    no_retailer += f"{row['date']},{member},{row['shares_outstanding']},0"
    assert f"{member} would be out" in story.cli("impact", "T", "--with", story.files(universe=no_retailer)).stderr
    story.give(universe=no_retailer, reason="no retailer").cli("run", "T", "--through", "2024-03-21", "--waive", "x")
    assert f"{member} would be out" in story.cli("impact", "T").stderr
    assert story.rows("impact", "T") == []


def test_a_trial_on_a_day_that_is_not_published_says_how_to_see_it(published):
    story = published().give(prices=closes(jan09="A 130, B 60"))
    fix = story.files(prices=closes(jan09="A 132"))
    assert f"give --since {story.version()}" in story.cli("impact", "T", "--with", fix).stderr
    (row,) = story.rows("impact", "T", "--with", fix, "--since", story.version())
    assert row["after"] == f"{132 * 5 + 60 * 10}.00"


def test_an_import_says_when_it_reaches_published_days(published):
    story = published().give(prices=closes(jan09="A 130, B 60"))
    assert "impact T" not in story.result.stderr
    story.give(actions="ex_date,instrument,type,amount\n2024-01-04,B,special_dividend,1")
    assert "go back to 2024-01-04, and levels are published through 2024-01-08" in story.result.stderr
