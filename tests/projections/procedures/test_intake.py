"""A derived index records its underlying's published levels, and follows their restatements."""

import pytest

from ledger import Refused
from ledger.events.series import UnderlyingRecorded
from ledger.records import Entry
from ledger.store.store import Store
from projections.facts.known import Facts
from projections.procedures.sources import source_of
from tests.derived_story import on_parent, parent
from tests.story import closes

APPROVAL = "[corrections]\napproval = true\n"
DOUBLE = "[leveraged]\nfactor = 2\n"
PRICES = closes(jan02="A 100", jan03="A 110", jan04="A 121")


def family(story, above="", below=""):
    on_parent(parent(story, above, prices=PRICES), "leveraged", DOUBLE + below).cli("run", "T")
    return story


def approve(story, code):
    for row in story.rows("proposals", code):
        story.cli("approve", code, row["version"], actor="second")


def correct(story, restate=True, **kinds):
    story.cli("import", "P", story.files(**kinds or {"prices": closes(jan03="A 105")}), "--reason", "a wrong close")
    approve(story, "P")
    if restate:
        story.cli("restate", "P", "--reason", "the vendor erred")
        approve(story, "P")


def taken(story):
    return [row for row in story.rows("log", "T") if row["type"] == "underlying_recorded"]


def test_a_run_takes_only_published_levels_and_names_their_version_and_hash(story):
    parent(story, prices=PRICES).cli("import", "P", story.files(prices=closes(jan05="A 122")))
    on_parent(story, "leveraged", DOUBLE)
    assert "run T" in story.refusal("levels", "T")
    story.cli("run", "T")
    assert list(story.levels().values()) == [1000, 1200, 1440]
    assert {(row["source"], row["source_sha256"]) for row in taken(story)} == {
        ("P", story.rows("log", "P")[-1]["hash"])
    }
    version = story.version()
    story.cli("run", "T")
    assert story.version() == version


@pytest.mark.parametrize("command", [["run"], ["restate", "--reason", "it follows P"]])
def test_a_restatement_is_shown_by_impact_and_then_taken_as_a_correction_that_names_the_notice(story, command):
    version = family(story).version()
    correct(story, restate=False)
    assert story.rows("impact", "T") == []
    story.cli("restate", "P", "--reason", "the vendor erred")
    assert [row["after"] for row in story.rows("impact", "T")] == ["1100.00", "1435.24"]  # 1100 x (1 + 2 x 16 / 105)
    story.cli(command[0], "T", *command[1:], "--dry-run")
    assert story.version() == version
    story.cli(command[0], "T", *command[1:])
    notice = story.rows("log", "P")[-1]["version"]
    assert taken(story)[-1]["reason"] == f"P was restated by the notice at version {notice} (the vendor erred)"
    assert story.level("2024-01-03") == 1100
    assert story.level("2024-01-03", "--known-at", version) == 1200
    assert story.level("2024-01-03", "--published") == (1200 if command == ["run"] else 1100)
    story.cli("verify")


def test_a_day_that_the_underlying_withdraws_is_withdrawn_too(story):
    on_parent(parent(story, prices=PRICES), calendar='"underlying"').cli("run", "T")
    correct(story, holidays="date,exchange,status\n2024-01-03,weekdays,closed")
    story.cli("restate", "T", "--reason", "a holiday")
    assert story.levels("--published") == {"2024-01-02": 1000, "2024-01-04": 1210}
    story.cli("verify")


def test_an_approval_given_in_the_underlying_is_not_asked_for_again(story):
    correct(family(story, APPROVAL, APPROVAL))
    story.cli("run", "T")
    assert (story.rows("proposals", "T"), story.level("2024-01-03")) == ([], 1100)
    story.cli("verify")


def test_a_correction_that_nobody_approved_waits_and_holds_the_run(story):
    correct(family(story, below=APPROVAL))
    story.cli("import", "P", story.files(prices=closes(jan05="A 122")))
    story.cli("run", "P")
    for _ in range(2):
        story.cli("run", "T", status=1)
    assert (len(story.rows("proposals", "T")), list(story.levels().values())) == (1, [1000, 1200, 1440])
    approve(story, "T")
    story.cli("run", "T")
    assert (story.level("2024-01-03"), max(story.levels("--published"))) == (1100, "2024-01-05")
    story.cli("verify")


def test_a_late_dividend_that_changes_only_the_points_is_taken_and_needs_its_own_approval(story):
    on_parent(parent(story, APPROVAL, prices=PRICES), "total_return", APPROVAL, variants="GTR").cli("run", "T")
    story.cli("import", "P", story.files(actions="ex_date,instrument,type,amount\n2024-01-04,A,dividend,1"))
    story.cli("run", "T", status=1)
    approve(story, "T")
    assert story.level("2024-01-04") == 1220


@pytest.mark.parametrize(
    ("level", "changes", "problem"),
    [
        (1051, {}, "recorded P: PR 1051 for 2024-01-03, but version"),
        (1050, {"sha256": "0" * 64}, "a hash that P does not have"),
        (1050, {"approved": True}, "no second actor approved"),
    ],
)
def test_verify_compares_what_was_taken_with_its_source(story, level, changes, problem):
    correct(family(story))
    event = UnderlyingRecorded(date="2024-01-03", index="P", currency="USD", levels={"PR": level})
    with Store(story.db, write=True) as store:
        source = source_of(Facts.at(store.stream("P"))).model_copy(update=changes)
        store.append(store.load("T"), [Entry(event, source)], "ops", "forged")
    assert problem in " ".join(story.cli("verify", "T", status=1).output.split())


@pytest.mark.parametrize("claim", [{"version": None}, {"name": "ELSEWHERE"}])
def test_an_approval_cannot_be_claimed_from_a_file_or_an_index_that_is_not_followed(story, claim):
    family(story, below=APPROVAL)
    event = UnderlyingRecorded(date="2024-01-03", index="P", currency="USD", levels={"PR": 1})
    with Store(story.db, write=True) as store, pytest.raises(Refused, match="follows no such index"):
        source = source_of(Facts.at(store.stream("P")), approved=True).model_copy(update=claim)
        store.append(store.load("T"), [Entry(event, source)], "ops", "forged")


def test_a_pack_lists_for_review_an_approval_that_only_the_underlying_can_prove(story):
    correct(family(story, APPROVAL, APPROVAL))
    story.cli("run", "T")
    story.cli("pack", "T", story.folder / "t.zip")
    assert "claims an approval in P" in story.cli("verify", "--pack", story.folder / "t.zip").stderr
    assert "claims an approval" not in story.cli("verify", "T").output


def test_a_pack_of_the_derived_index_verifies_without_its_underlying(story):
    family(story).cli("pack", "T", story.folder / "t.zip")
    story.cli("verify", "--pack", story.folder / "t.zip")
    story.db = str(story.folder / "other.db")
    story.cli("restore", story.folder / "t.zip")
    assert story.level("2024-01-04") == 1440
    assert "not compared with its source" in " ".join(story.cli("verify", "T").output.split())
