"""A decision that comes after its days were published waits like any late fact."""

import pytest

from tests.projections.methodology.simple import FEBRUARY
from tests.projections.procedures.test_judgement import LAST, top_two
from tests.story import closes


@pytest.fixture
def overdue(story):
    """A's delisting is recorded late, with approval. That leaves C alone, so the rules must bring in B."""
    top_two(story, LAST, tables="[maintenance]\nminimum_count = 2\n[corrections]\napproval = true")
    story.give(actions=f"ex_date,instrument,type\n{LAST},A,delisting", reason="the notice came late")
    approve(story)
    return story


def replacements(story):
    return [row["status"] for row in story.rows("log", "T", "--type", "membership_changed")]


def approve(story):
    (proposal,) = story.rows("proposals", "T")
    story.cli("approve", "T", proposal["version"], actor="another")


def test_a_run_proposes_an_overdue_decision_and_publishes_nothing_until_it_is_approved(overdue):
    overdue.give(prices=closes(feb14="B 50, C 60, D 50"))
    for _ in range(2):
        assert "until a second actor approves a decision" in overdue.cli("run", "T", "--waive", "x", status=1).stdout
    assert replacements(overdue) == ["waiting"] and max(overdue.levels("--published")) == LAST
    approve(overdue)
    overdue.cli("run", "T", "--waive", "x")
    assert overdue.members(LAST) == {"B", "C"} and max(overdue.levels("--published")) == "2024-02-14"
    overdue.cli("verify")


def test_a_run_with_no_new_day_does_not_take_an_overdue_decision_alone(overdue):
    overdue.cli("run", "T")
    assert replacements(overdue) == ["waiting"] and len(overdue.rows("proposals", "T")) == 1


def test_a_decision_is_not_taken_again_alone(story):
    top_two(story, LAST, tables="[corrections]\napproval = true")
    for topic in ("weights_decided", "composition_set"):
        story.cli("void", "T", story.rows("log", "T", "--type", topic)[-1]["version"], "--reason", "wrong")
        approve(story)
    story.cli("decide", "T", "redo", "--on", FEBRUARY, "--reason", "the void was wrong")
    assert story.members(LAST) == {"A", "B"} and len(story.rows("proposals", "T")) == 1
