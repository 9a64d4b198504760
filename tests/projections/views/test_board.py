"""`status` says where each index stands, and its exit status says whether a person is needed."""

from datetime import timedelta

from commands import Ledger
from tests import child_story
from tests.family_story import approve, correct, family
from tests.story import closes


def board(story, column, *options, status=0):
    return {row["index"]: row[column] for row in story.rows("status", *options, status=status)}


def test_a_settled_family_needs_nobody_and_no_calculation(story, monkeypatch):
    family(story)
    with monkeypatch.context() as patch:
        patch.setattr("commands.fleet.board.board_line", None)
        rows = story.rows("status")
    assert [list(row.values())[:7] for row in rows] == [[code, "2024-01-04", *"0000", "false"] for code in "DEP"]
    story.cli("clear-cache")
    assert story.rows("status") == rows


def test_a_finding_in_the_parent_holds_the_whole_family(story):
    before = family(story).rows("log", "E")[-1]["recorded_at"]
    story.cli("import", "P", story.files(prices=closes(jan05="A 12100")))
    assert board(story, "held", status=1) == dict.fromkeys("DEP", "1")
    assert board(story, "held_by", "e", status=1) == {"E": "P"}
    assert board(story, "held", "--known-at", before) == dict.fromkeys("DEP", "0")
    story.cli("run", "--all", "--waive", "a takeover")
    assert board(story, "published_through") == dict.fromkeys("DEP", "2024-01-05")


def test_a_correction_waits_then_differs_and_then_reaches_the_dependants(story):
    correct(family(story, "P"))
    assert board(story, "waiting", status=1) == {"D": "0", "E": "0", "P": "1"}
    approve(story)
    assert board(story, "differing_days", status=1) == {"D": "0", "E": "0", "P": "1"}
    story.cli("restate", "P", "--reason", "the vendor erred")
    approve(story)
    assert board(story, "differing_days", status=1) == {"D": "2", "E": "0", "P": "0"}
    story.cli("restate", "--all", "--reason", "the vendor erred")
    assert not Ledger(story.db).status()["needs_person"].any()


def test_late_days_need_a_person_only_once_they_are_due(story):
    family(story).cli("import", "P", story.files(prices=closes(jan05="A 122")))
    assert board(story, "late_days") == {"D": "0", "E": "0", "P": "1"}
    assert board(story, "late_days", "--due", "2024-01-04") == dict.fromkeys("DEP", "0")
    assert board(story, "late_days", "--due", "2024-01-08", status=1) == dict.fromkeys("DEP", "2")


def test_an_index_that_cannot_be_calculated_is_held_and_says_why(story):
    assert board(story.create(), "published_through") == {"T": ""}
    story.give(prices=closes(jan02="A 100"))
    (row,) = story.rows("status", status=1)
    assert row["held"] == "1" and "composition" in row["problem"]
    assert "NONE: Error" in story.refusal("status", "T", "NONE")


def test_the_next_decision_comes_from_the_schedule(story):
    child_story.family(story, below=child_story.reconstitution("third friday"))
    assert board(story, "next_decision") == {"P": "", "T": "2024-01-19"}


def test_a_calendar_that_ends_soon_is_a_warning(story, monkeypatch):
    monkeypatch.setattr("projections.procedures.calendars.NOTICE", timedelta(days=1000))
    story.create(calendar='"XNYS"').give(compositions=child_story.BASKET, prices=child_story.PRICES)
    assert "Warning: The XNYS calendar of T ends on 2025-12-31." in story.cli("status").stderr
