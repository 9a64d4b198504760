"""All that one command proposed is one batch, which is approved or rejected in one step."""

import pytest

from commands import Ledger
from tests.family_story import APPROVAL, PRICES, approve, batch_of
from tests.story import closes


@pytest.fixture
def proposed(story):
    """Q and R each hold A, and one import has proposed another close to both."""
    for story.code in "QR":
        story.create(APPROVAL, code=f'"{story.code}"')
        story.give(compositions="date,instrument,shares\n2024-01-02,A,10", prices=PRICES)
    story.result = propose(story, "A 105")
    return story


def propose(story, close, day="jan03"):
    return story.cli("import", "--all", story.files(prices=closes(**{day: close})), "--reason", "a wrong close")


def levels(story):
    return [story.rows("levels", code)[1]["level"] for code in "QR"]


def test_one_import_is_one_batch_and_another_import_is_another(proposed):
    batch = batch_of(proposed)
    assert f"approve --batch {batch}" in proposed.result.stdout
    assert f"Batch {batch} also has proposals in R" in proposed.cli("proposals", "Q").stderr
    propose(proposed, "A 120", "jan04")
    assert [row["index"] for row in proposed.rows("proposals", "--batch", batch)] == ["Q", "R"]
    proposed.cli("approve", "--batch", batch, actor="second")
    assert levels(proposed) == ["1050.00"] * 2
    assert batch_of(proposed) != batch
    assert "Nothing there waits" in proposed.cli("approve", "--batch", batch, actor="second").stdout
    proposed.cli("verify")


def test_a_file_with_a_column_of_indices_is_one_batch(proposed):
    proposed.cli("reject", "--all", "--reason", "no", actor="second")
    rows = "index,date,instrument,close\nQ,2024-01-03,A,106\nR,2024-01-03,A,107"
    proposed.cli("import", "--all", proposed.files(prices=rows), "--reason", "a wrong close")
    approve(proposed)
    assert levels(proposed) == ["1060.00", "1070.00"]


def test_nothing_is_approved_unless_all_can_be(proposed):
    batch = batch_of(proposed)
    assert '"ops" proposed this change' in proposed.refusal("approve", "--batch", batch)
    proposed.cli("import", "R", proposed.files(prices=closes(jan03="A 104")), "--reason", "later")
    stale, later = (row["version"] for row in proposed.rows("proposals", "R"))
    proposed.cli("approve", "R", later, actor="second")
    assert "R: The proposal" in proposed.refusal("approve", "--batch", batch, actor="second")
    assert levels(proposed) == ["1100.00", "1040.00"]
    proposed.cli("reject", "R", stale, "--reason", "overtaken", actor="second")
    proposed.cli("approve", "--batch", batch, actor="second")
    assert levels(proposed) == ["1050.00", "1040.00"]


def test_a_batch_that_grew_after_its_approver_looked_is_not_approved(proposed):
    seen = batch_of(proposed)
    proposed.code = "S"
    proposed.create(APPROVAL, code='"S"').give(prices=PRICES)
    propose(proposed, "A 105")
    assert "There is no batch" in proposed.refusal("approve", "--batch", seen, actor="second")
    assert len(proposed.rows("proposals", "--batch", batch_of(proposed))) == 3


def test_a_rejected_batch_never_takes_effect(proposed):
    batch = batch_of(proposed)
    proposed.cli("reject", "--batch", batch, "--reason", "the old close stands", actor="second")
    assert "No proposal of batch" in proposed.refusal("approve", "--batch", batch, actor="second")
    assert levels(proposed) == ["1100.00"] * 2


@pytest.mark.parametrize("words", [["--all"], ["Q", "R"], ["q,r"]])
def test_indices_can_be_named_in_place_of_a_batch(proposed, words):
    proposed.cli("approve", *words, "--dry-run", actor="second")
    assert len(proposed.rows("proposals", *words)) == 2
    proposed.cli("approve", *words, actor="second")
    assert levels(proposed) == ["1050.00"] * 2


@pytest.mark.parametrize("words", [[], ["Q"], ["Q,R", "7"], ["Q", "7", "--batch", "b1"], ["Q", "R", "--all"]])
def test_an_approval_says_what_it_means(proposed, words):
    proposed.refusal("approve", *words, actor="second")
    assert len(proposed.rows("proposals", "--all")) == 2


def test_python_approves_a_batch(proposed):
    ledger = Ledger(proposed.db, actor="second")
    (batch,) = set(ledger.proposals()["batch"])
    assert {code: each.events for code, each in ledger.approve_many(batch=batch).items()} == {"Q": 1, "R": 1}


def test_advice_that_differs_only_by_its_index_is_given_once(story):
    for story.code in "QRST":
        story.create(code=f'"{story.code}"')
    story.cli("import", "--all", story.files(compositions="date,instrument,shares\n2024-01-02,A,10", prices=PRICES))
    story.cli("run", "--all")
    result = propose(story, "A 105")
    (advice,) = (line for line in result.stderr.splitlines() if "indexledger impact" in line)
    assert advice.startswith("Q, R, S, T: ") and "`indexledger impact INDEX`" in advice
    assert "Q: prices: 1 corrected. Recorded" in result.stdout
