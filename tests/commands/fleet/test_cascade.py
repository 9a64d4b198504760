"""A family is run and restated in order of dependence."""

import pytest

from commands import Ledger
from ledger.store.store import Store
from tests import child_story
from tests.family_story import AS_CORRECTED, AS_PUBLISHED, approve, batch_of, correct, family, stated
from tests.story import closes

RESTATE = ("restate", "--all", "--reason", "the vendor erred")


def last_days(story):
    return {row["code"]: row["published_through"] for row in story.rows("list")}


def test_a_held_parent_holds_its_dependants_and_says_so(story):
    family(story).cli("import", "P", story.files(prices=closes(jan05="A 122", jan08="A 12200")))
    result = story.cli("run", "--all", status=1)
    assert last_days(story) == dict.fromkeys("DEP", "2024-01-05")
    assert "Held by P, published through 2024-01-05." in result.stdout and "Held by D" in result.stdout
    assert result.stderr.endswith("1 blocked by a finding (P), 2 held by a source (D,E).\n")


def test_one_command_restates_every_dependant_with_its_notice(story):
    result = correct(family(story)).cli(*RESTATE, "--notice", story.folder / "notices.txt")
    assert stated(story) == AS_CORRECTED
    assert [line[:2] for line in result.stdout.splitlines()] == ["P:", "D:", "E:"]
    assert (story.folder / "notices.txt").read_text().count("NOTICE OF RESTATEMENT") == 3
    assert story.cli(*RESTATE).stdout.count("Nothing new to record") == 3


@pytest.mark.parametrize("approval", ["PDE", "P", "D"])
def test_a_whole_cascade_is_proposed_as_one_batch(story, approval):
    correct(family(story, approval))
    if "P" in approval:
        approve(story)
    story.cli(*RESTATE)
    batch = batch_of(story)
    assert stated(story) == AS_PUBLISHED | ({} if "P" in approval else {"P": AS_CORRECTED["P"]})
    story.cli(*RESTATE)
    story.cli("verify")
    story.cli("approve", "--batch", batch, actor="second")
    assert stated(story) == AS_CORRECTED
    assert "P was restated by the notice" in story.cli("notice", "D").stdout
    assert story.cli(*RESTATE).stdout.count("Nothing new to record") == 3
    story.cli("verify")


def test_a_correction_and_all_that_follows_from_it_can_share_one_approval(story):
    first = batch_of(correct(family(story, "PDE")))
    assert "To restate on top of a proposal, give --batch" in story.cli(*RESTATE).stderr
    for _ in range(2):
        outcomes = Ledger(story.db, actor="ops").restate_many(reason="the vendor erred", batch=first)
        assert {each.batch for each in outcomes.values()} == {batch_of(story)} != {first}
    approve(story)
    assert stated(story) == AS_CORRECTED
    assert "a wrong close" in story.cli("notice", "P").stdout
    story.cli("verify")


def test_a_step_of_a_cascade_takes_effect_only_after_those_that_it_rests_on(story):
    approve(correct(family(story, "P")))
    story.cli(*RESTATE)
    above, taken, restated = (row["version"] for code in "PD" for row in story.rows("proposals", code))
    assert f"rests on that of P at version {above}, which still waits" in story.refusal(
        "approve", "D", taken, actor="second"
    )
    assert "rests on that of D" in story.refusal("approve", "D", restated, actor="second")
    story.cli("reject", "P", above, "--reason", "no", actor="second")
    assert "will never take effect" in story.refusal("approve", "--batch", batch_of(story), actor="second")
    assert stated(story) == AS_PUBLISHED


def test_verify_finds_a_step_that_took_effect_without_its_premise(story, monkeypatch):
    approve(correct(family(story, "P")))
    story.cli(*RESTATE)
    monkeypatch.setattr("projections.procedures.approval.require_premises", lambda *_: None)
    story.cli("approve", "D", story.rows("proposals", "D")[0]["version"], actor="second")
    assert "which never did" in " ".join(story.cli("verify", "D", status=1).output.split())


def test_a_restatement_that_waits_in_another_batch_holds_the_dependants(story):
    approve(correct(family(story, "P")))
    story.cli("restate", "P", "--reason", "alone")
    assert story.cli(*RESTATE, status=1).stderr.endswith("1 held (P), 2 held by a source (D,E).\n")
    approve(story)
    story.cli(*RESTATE)
    assert stated(story) == AS_CORRECTED


def test_impact_shows_the_whole_cascade_before_anything_is_recorded(story):
    def foreseen(*options):
        rows = story.rows("impact", "--all", *options)
        return {row["index"]: row["after"] for row in rows if row["date"] == "2024-01-03"}

    before = family(story).rows("list")
    assert foreseen("--with", story.files(prices=closes(jan03="A 105"))) == AS_CORRECTED
    assert story.rows("list") == before
    correct(story)
    assert foreseen() == foreseen("--workers", 2) == AS_CORRECTED


def test_a_file_for_all_indices_reaches_the_whole_family(story):
    family(story).cli("import", "--all", story.files(prices=closes(jan03="A 105")), "--reason", "a wrong close")
    assert story.rows("log", "D", "--type", "prices") == []
    story.cli(*RESTATE)
    assert stated(story) == AS_CORRECTED


def test_a_terminal_shows_a_long_cascade_as_one_line_for_each_index(story, monkeypatch):
    monkeypatch.setattr("commands.queries.corrections._MOST_DIFFERENCES", 2)
    lines = [line.split() for line in correct(family(story)).cli("impact", "--all").stdout.splitlines()[-3:]]
    assert [line[:2] for line in lines] == [["P", "1"], ["D", "2"], ["E", "2"]]
    assert lines[0][-1] == "-454.545455"  # 105 / 110 - 1


class Killed(BaseException):
    pass


def test_killed_after_any_commit_the_same_command_finishes_the_cascade(story, monkeypatch):
    batch, append, deaths = batch_of(correct(family(story, "PD"))), Store.append, [0]

    def dying(store, index, entries, *rest):
        """Each attempt dies once it has recorded one command, before the caches are written."""
        after = append(store, index, entries, *rest)
        if entries:
            deaths[0] += 1
            raise Killed
        return after

    def until_done(*words, **options):
        while True:
            try:
                return story.cli(*words, **options)
            except Killed:
                story.cli("verify")

    monkeypatch.setattr(Store, "append", dying)
    until_done(*RESTATE, "--batch", batch)
    until_done("approve", "--batch", batch_of(story), actor="second")
    assert deaths == [5 + 6]  # P's restatement and two steps for each dependant; then those and the close are approved.
    assert stated(story) == AS_CORRECTED
    assert [len(story.rows("notices", code)) for code in "PDE"] == [1, 1, 1]


def test_a_child_is_foreseen_held_and_shown_with_its_parent(story, monkeypatch):
    child_story.family(story)
    rows = story.rows("impact", "--all", "--with", story.files(prices=closes(jan03="A 104")))
    assert {row["index"]: row["after"] for row in rows} == {"P": "1030.00", "T": "1020.00"}
    with monkeypatch.context() as patch:
        patch.setattr("commands.fleet.board.board_line", None)
        story.cli("status")
    story.cli("import", "--all", story.files(prices=closes(jan05="A 121, B 55", jan08="A 12100, B 55")))
    assert "Held by P, published through 2024-01-05." in story.cli("run", "--all", status=1).stdout
    assert [(row["published_through"], row["held"]) for row in story.rows("status", status=1)] == [
        ("2024-01-05", "1")
    ] * 2


def test_an_approver_sees_the_cascade_of_a_correction_that_still_waits(story):
    def foreseen(*options):
        return {row["index"]: row["after"] for row in story.rows("impact", *options) if row["date"] == "2024-01-03"}

    batch = batch_of(correct(family(story, "PDE")))
    assert foreseen("--all") == {}
    assert foreseen("--all", "--batch", batch) == AS_CORRECTED
    assert [row["after"] for row in story.rows("impact", "P", "--batch", batch)] == [AS_CORRECTED["P"]]
    assert "Leave out" in story.refusal("impact", "P", "--batch", batch, "--known-at", 1)
    story.cli(*RESTATE, "--batch", batch)
    assert foreseen("--all", "--batch", batch_of(story)) == {}
    assert stated(story) == AS_PUBLISHED


def test_a_child_is_compared_as_if_its_parents_batch_were_approved(story):
    correct(child_story.family(story, child_story.APPROVAL), "A 104")
    assert [row["after"] for row in story.rows("impact", "T", "--batch", batch_of(story))] == ["1020.00"]
