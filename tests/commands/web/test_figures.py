"""The answers that only the explorer gives, against figures worked out here."""

import statistics
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import pytest

from projections.table import Table
from projections.views.performance import performance
from tests.commands.web.conftest import ODD, ODD_ACTOR, ODD_REASON
from tests.story import closes, rounded


def asked(client, route, *columns, index="T", **params):
    rows = client.get(f"/api/v1/indices/{index}/{route}", params=params).raise_for_status().json()["rows"]
    return [tuple(row[name] for name in columns) for row in rows]


def periods(levels):
    rows = [(day, "PR", Decimal(level), None, False) for day, level in levels.items()]
    return {row["period"]: row for row in performance(Table((), rows), "T").records()}


def test_the_drawdown_is_the_deepest_fall_from_any_earlier_close():
    levels = [100, 120, 90, 130, 104, 110]
    days = [date(2024, 1, 1) + timedelta(n) for n in range(6)]
    (whole,) = periods(dict(zip(days, levels, strict=True))).values()
    assert (whole["return"], whole["annual_return"]) == (Decimal("0.1"), None)
    assert (whole["drawdown"], whole["peak_day"], whole["trough_day"]) == (Decimal("-0.25"), days[1], days[2])
    deviation = statistics.stdev(after / before - 1 for before, after in pairwise(levels))
    assert float(whole["volatility"]) == pytest.approx(deviation * 252**0.5, abs=1e-9)


def test_a_period_starts_at_the_last_close_on_or_before_its_date():
    days = [
        date(2020, 3, 31),
        date(2023, 3, 31),
        date(2023, 12, 29),
        date(2024, 2, 29),
        date(2024, 3, 1),
        date(2024, 3, 31),
    ]
    found = periods(dict(zip(days, [100, 110, 121, 125, 126, "146.41"], strict=True)))
    assert {name: days.index(row["first_day"]) for name, row in found.items()} == {
        **{"1 month": 3, "3 months": 2, "year to date": 2, "1 year": 1, "3 years": 0, "since the start": 0}
    }
    # 1.1 to the power of 4, over four years of 365.25 days.
    assert found["since the start"]["annual_return"] == Decimal("0.1")
    assert (found["year to date"]["return"], found["1 year"]["annual_return"]) == (Decimal("0.21"), None)
    assert (found["1 year"]["drawdown"], found["1 year"]["peak_day"]) == (0, None)


def test_one_level_has_no_return_and_two_have_no_volatility():
    assert periods({date(2024, 1, 2): 100}) == {}
    assert periods({date(2024, 1, 2): 100, date(2024, 1, 3): 99})["since the start"]["volatility"] is None


def test_a_weight_over_time_covers_the_days_of_membership(busy):
    shares = [(500, 1000), (510, 1075), (600, 1155), (600, 1200), (650, 1250)]
    weights = asked(busy.client, "weights", "weight", instrument="B")
    assert [Decimal(weight) for (weight,) in weights] == [rounded(Fraction(*each), 14) for each in shares]


@pytest.mark.parametrize("day", ["2024-02-22", "2024-03-15"])
def test_a_weight_over_time_is_that_of_the_days_composition_in_any_currency(demo, day):
    basket = {
        row["instrument"]: row["weight"] for row in demo.rows("composition", "DEMO", "--on", day, "--variant", "NTR")
    }
    history = dict(asked(demo.client, "weights", "date", "weight", index="DEMO", instrument="HAZEL", variant="NTR"))
    assert history[day] == basket["HAZEL"]


def test_weights_add_up_by_country(busy):
    columns = ("countries", "country", "members", "weight")
    assert asked(busy.client, *columns, on="2024-01-08") == [
        ("DE", 1, "0.52000000000000"),
        ("US", 1, "0.48000000000000"),
    ]
    assert asked(busy.client, *columns, on="2024-01-09") == [("US", 2, "1.00000000000000")]


def test_a_restatement_names_who_proposed_and_who_approved(busy):
    columns = ("date", "published_level", "restated_level", "difference_bp", "actor", "approved_by", "notice")
    size = str(rounded(Fraction(25, 1050) * 10_000, 6))
    row = ("2024-01-03", "1050.00", "1075.00", size, "ann", "compliance", busy.notice)
    assert asked(busy.client, "restatements", *columns) == [row, row]


def test_a_restatement_that_waits_for_approval_has_restated_nothing(busy):
    assert asked(busy.client, "restatements", "date", known_at=busy.notice) == []
    assert asked(busy.client, "notices", "status", "approved_by", known_at=busy.notice) == [("waiting", None)]


def test_each_correction_has_its_share_of_a_notice(busy):
    parts = asked(busy.client, f"notices/{busy.notice}/contributions", "variant", "before", "after", "actor", "reason")
    assert [part[1:] for part in parts if part[0] == "PR"] == [
        ("1050.00", "1065.00", "ann", "a late trade"),
        ("1065.00", "1075.00", ODD_ACTOR, ODD_REASON),
    ]


def test_a_second_restatement_is_still_held_against_the_first_publication(story, serve):
    story.create().give(
        prices=closes(jan02="A 100", jan03="A 110"), compositions="date,instrument,weight\n2024-01-02,A,1"
    )
    story.cli("run", "T")
    client, columns = serve(story.db), ("restatements", "published_level", "restated_level")
    story.give(prices=closes(jan03="A 111"), reason="first").cli("restate", "T", "--reason", "first")
    story.give(prices=closes(jan03="A 112"), reason="second")
    second = story.version()
    story.cli("restate", "T", "--reason", "second")
    assert asked(client, *columns) == [("1100.00", "1120.00")]
    story.cli("void", "T", second, "--reason", "not so")
    assert asked(client, "corrected-closes", "value", "status", instrument="A")[:3] == [
        ("close 110", "superseded"),
        ("close 111", "stands"),
        ("close 112", "voided"),
    ]
    assert asked(client, "corrections", "reason", "status") == [("first", None), ("second", "voided"), ("not so", None)]


def test_the_status_counts_what_waits_for_a_person(busy):
    columns = (
        "status",
        "date",
        "published_level",
        "published_through",
        "open_findings",
        "pending_restatements",
        "proposals",
    )
    assert asked(busy.client, *columns) == [("2024-01-09", None, "2024-01-08", 1, 1, 1)]
    assert asked(busy.client, *columns, known_at=busy.published) == [("2024-01-08", "1250.00", "2024-01-08", 0, 0, 0)]
    assert asked(busy.client, "status", "level", "published_level", on="2024-01-04") == [("1155.00", "1150.00")]


def test_milestones_leave_out_small_actions(demo, busy):
    assert {row["type"] for row in demo.rows("facts", "DEMO", "actions")} > {"dividend", "split"}
    marks = asked(demo.client, "milestones", "kind", "detail", index="DEMO", variant="GTR")
    assert [detail for kind, detail in marks if kind == "action"] == ["split"]
    assert asked(busy.client, "milestones", "date", "kind", "instrument") == [
        ("2024-01-03", "restatement", None),
        ("2024-01-08", "rebalance", None),
        ("2024-01-09", "action", ODD),
        ("2024-01-09", "action", "A"),
    ]


def test_an_edition_names_the_keys_that_it_changed(story, serve):
    story.create().cli(
        "amend", "T", story.rulebook("[rounding]\nlevel = 4"), "--effective", "2024-02-01", "--reason", "finer"
    )
    assert asked(serve(story.db), "editions", "effective", "changes", "reason") == [
        (None, None, None),
        ("2024-02-01", "rounding.level", "finer"),
    ]
