from decimal import Decimal

import pytest

from ledger.store.store import Store
from projections.facts.known import Facts
from projections.state_cache import state_cache_of
from projections.views.adjustments import adjustments
from projections.views.explanation import explanation
from tests.story import closes


def explained(story, day, *options):
    return story.rows("explain", "T", "--on", day, *options)


def points(rows, step):
    return {row["instrument"]: Decimal(row["points"]) for row in rows if row["step"] == step}


def test_the_members_contributions_sum_to_the_move(published):
    rows = explained(published(), "2024-01-04")
    assert points(rows, "member") == {"A": 5 * (120 - 110), "B": 10 * (55 - 50)}
    assert sum(Decimal(row["points"] or 0) for row in rows) == 1150 - 1050


def test_an_adjustment_shows_its_formula_and_what_it_costs(published):
    loss = "ex_date,instrument,type,shares,price\n2024-01-05,A,split,2,\n2024-01-05,B,insolvency,,5"
    rows = explained(published().give(actions=loss), "2024-01-05")
    steps = {row["type"]: row for row in rows if row["step"] == "adjustment"}
    assert "120 / 2 = 60" in steps["split"]["detail"]
    assert (Decimal(steps["split"]["points"]), Decimal(steps["insolvency"]["points"])) == (0, 10 * (5 - 55))


def test_each_input_names_its_event_actor_file_and_time(published):
    story = published().give(instruments="instrument,currency\nB,EUR", fx="date,base,quote,rate\n2024-01-02,EUR,USD,2")
    story.give(prices=closes(jan04="A 121"), reason="vendor", actor="data")
    rows, log = explained(story, "2024-01-04"), {row["version"]: row for row in story.rows("log", "T")}
    a, b = (row for row in rows if row["step"] == "member")
    assert (a["actor"], a["source"], a["recorded_at"]) == (
        "data",
        "prices.csv",
        log[str(story.version())]["recorded_at"],
    )
    assert [log[version]["type"] for version in b["inputs"].split()] == ["closes_recorded", "fx_rates_recorded"]
    assert {a["version"], b["version"], *b["inputs"].split()} <= {r["version"] for r in rows if r["step"] == "input"}
    assert "1150.00, which these facts do not give" in next(r["detail"] for r in rows if r["step"] == "published")


def test_a_carried_price_is_traced_to_its_own_day(published, version_of):
    story = published().give(prices=closes(jan09="A 131"))
    b = next(row for row in explained(story, "2024-01-09") if row["instrument"] == "B")
    assert (b["carried"], int(b["version"])) == ("true", version_of("--type", "prices", "--on", "2024-01-08"))
    assert "carried from 2024-01-08" in b["detail"]


def test_the_base_date_a_weekend_and_days_without_a_level(published):
    story = published()
    assert points(explained(story, "2024-01-02"), "member") == {"A": 500, "B": 500}
    assert explained(story, "2024-01-06")[0]["date"] == "2024-01-05"
    assert "before the base date" in story.refusal("explain", "T", "--on", "2024-01-01")
    assert "no close of 2024-01-09" in story.refusal("explain", "T", "--on", "2024-01-09")


@pytest.mark.parametrize("case", ["standard-all-actions", "divisor-all-actions"])
def test_every_kind_of_action_is_accounted_for_with_nothing_left_over(story, shared, case):
    folder = shared / "cases/methodology" / case
    story.cli("create", folder / "rulebook.toml", "--code", "T")
    story.cli("import", "T", folder)
    with Store(story.db) as store:
        facts = Facts.at(store.stream("T"))
        days = {row["type"]: row["date"] for row in adjustments(facts, variant="NTR").records() if row["applied"]}
        assert len(days) > 8
        for day in days.values():
            steps = explanation(facts, day, "NTR", state_cache_of(facts)).steps
            last = [step for step in steps if step.step == "rounding"][-1]
            level = next(step.level for step in steps if step.step == "close")
            assert abs(last.points - (level - last.level)) < Decimal("1e-8")
            assert "other" not in {step.step for step in steps}
