"""A decision that comes after its days were published waits like any late fact."""

import pytest

from tests.projections.methodology.simple import FEBRUARY
from tests.projections.procedures.test_judgement import LAST, top_two
from tests.story import closes


@pytest.fixture
def overdue(story):
    """February's decision is voided with approval, so A and B are the members again, and the rules would take C."""
    top_two(story, LAST, tables="[corrections]\napproval = true")
    for topic in ("weights_decided", "composition_set"):
        story.cli("void", "T", story.rows("log", "T", "--type", topic)[-1]["version"], "--reason", "wrong")
        approve(story)
    assert story.members(LAST) == {"A", "B"}
    return story


def approve(story):
    (proposal,) = story.rows("proposals", "T")
    story.cli("approve", "T", proposal["version"], actor="another")


def test_a_run_proposes_an_overdue_decision_and_publishes_nothing_until_it_is_approved(overdue):
    overdue.give(prices=closes(feb14="A 50, B 50, C 60, D 50"))
    for _ in range(2):
        assert "until a second actor approves a decision" in overdue.cli("run", "T", "--waive", "x", status=1).stdout
    assert overdue.members(LAST) == {"A", "B"} and max(overdue.levels("--published")) == LAST
    approve(overdue)
    overdue.cli("run", "T", "--waive", "x")
    assert overdue.members(LAST) == {"A", "C"} and max(overdue.levels("--published")) == "2024-02-14"
    overdue.cli("verify")


@pytest.mark.parametrize("words", [["run", "T"], ["decide", "T", "redo", "--on", FEBRUARY, "--reason", "x"]], ids=str)
def test_no_command_takes_an_overdue_decision_alone(overdue, words):
    overdue.cli(*words)
    assert overdue.members(LAST) == {"A", "B"} and len(overdue.rows("proposals", "T")) == 1
