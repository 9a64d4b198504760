import pytest

from tests.story import closes


@pytest.fixture
def guarded(published):
    return published("[corrections]\napproval = true")


def waiting(story):
    return [int(row["version"]) for row in story.rows("proposals", "T")]


def approve(story):
    return story.cli("approve", "T", waiting(story)[-1], actor="compliance")


def test_a_correction_takes_effect_only_when_a_second_actor_approves(guarded):
    story = guarded.give(prices=closes(jan03="A 112"), reason="vendor")
    (proposal,) = waiting(story)
    assert story.level("2024-01-03") == 1050
    assert story.rows("impact", "T") == []
    assert "Another actor must approve" in story.refusal("approve", "T", proposal, actor=" OPS")
    assert "no longer matches" in approve(story).stderr
    assert story.level("2024-01-03") == 1060
    assert [row["reason"] for row in story.rows("impact", "T", "--by-correction")] == ["vendor"]
    assert "already approved" in story.refusal("approve", "T", proposal, actor="audit")
    assert "is no proposal" in story.refusal("approve", "T", 2, actor="audit")
    assert "Void the events that it approved" in story.refusal("void", "T", story.version(), "--reason", "why")


def test_a_correction_that_waits_is_not_proposed_twice(guarded):
    story = guarded.give(prices=closes(jan03="A 112", jan04="A 121"), reason="vendor")
    before = story.version()
    story.give(prices=closes(jan03="A 112", jan04="A 121"), reason="again").give(
        prices=closes(jan04="A 121"), reason="x"
    )
    assert story.version() == before
    assert f"approve T {waiting(story)[0]}" in story.result.stderr


def test_withdrawing_a_proposal_needs_no_approval(guarded):
    story = guarded.give(prices=closes(jan03="A 112"), reason="vendor")
    (proposal,) = waiting(story)
    assert "approved or withdrawn whole" in story.refusal("void", "T", proposal + 1, "--reason", "no")
    story.cli("void", "T", proposal, "--reason", "no")
    assert waiting(story) == []
    assert [row["status"] for row in story.rows("log", "T")[-3:]] == ["withdrawn", "withdrawn", ""]
    assert "was withdrawn" in story.refusal("approve", "T", proposal, actor="compliance")
    assert "already withdrawn" in story.refusal("void", "T", proposal, "--reason", "no")


def test_a_void_waits_too(guarded, version_of):
    day = version_of("--type", "prices", "--on", "2024-01-03")
    guarded.cli("void", "T", day, "--reason", "stale")
    assert guarded.level("2024-01-03") == 1050
    approve(guarded)
    assert guarded.level("2024-01-03") == 1000


def test_a_restatement_waits_and_its_notice_names_who_approved(guarded):
    story = guarded.give(prices=closes(jan03="A 112"), reason="vendor")
    approve(story)
    assert "nobody yet" in story.cli("restate", "T", "--reason", "wrong close").stdout
    story.cli("restate", "T", "--reason", "wrong close")
    assert len(waiting(story)) == 1
    assert story.level("2024-01-03", "--published") == 1050
    story.give(prices=closes(jan09="A 130, B 60")).cli("run", "T")
    assert "Approved by: compliance" in " ".join(approve(story).stdout.split())
    assert story.level("2024-01-03", "--published") == 1060
    assert story.rows("impact", "T") == []
    story.cli("verify", "T")


def test_a_restatement_is_not_approved_once_its_facts_have_changed(guarded):
    story = guarded.give(prices=closes(jan03="A 112"), reason="vendor")
    approve(story)
    story.cli("restate", "T", "--reason", "wrong close")
    approve(story.give(prices=closes(jan03="A 114"), reason="again"))
    before = story.version()
    assert "out of date: PR on 2024-01-03" in story.refusal("approve", "T", waiting(story)[0], actor="compliance")
    assert story.version() == before


def test_an_approver_sees_the_old_value_and_what_the_change_does_to_the_levels(guarded):
    story = guarded.give(prices=closes(jan03="A 131"), reason="vendor")
    assert "A 131 in place of 110" in story.rows("proposals", "T")[0]["summary"]
    told = story.cli("approve", "T", waiting(story)[0], "--dry-run", actor="compliance").stdout
    assert f"1 difference on 2024-01-03. The largest is {(131 - 110) * 5 * 10_000 // 1050} bp" in told
    assert story.level("2024-01-03") == 1050
