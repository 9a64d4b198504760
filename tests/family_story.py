"""A tiny invented family: P holds one stock, D doubles P's return, and E is D in the same currency."""

from tests.derived_story import parent
from tests.story import closes

APPROVAL = "[corrections]\napproval = true\n"
PRICES = closes(jan02="A 100", jan03="A 110", jan04="A 121")
AS_PUBLISHED = {"P": "1100.00", "D": "1200.00", "E": "1200.00"}
AS_CORRECTED = {"P": "1050.00", "D": "1100.00", "E": "1100.00"}
"""The levels of 3 January, with a close of 110 and of 105."""


def family(story, approval=""):
    """`approval` has the codes of the indices that are under approval. In the alphabet, the parent comes last."""
    tables = {code: APPROVAL * (code in approval) for code in "PDE"}
    parent(story, tables["P"], prices=PRICES)
    double = '[[underlying]]\nindex = "P"\n[leveraged]\nfactor = 2\n'
    story.create(double + tables["D"], code='"D"', formula="leveraged")
    story.create('[[underlying]]\nindex = "D"\n' + tables["E"], code='"E"', formula="currency")
    story.cli("run", "--all")
    return story


def correct(story, close="A 105"):
    story.cli("import", "P", story.files(prices=closes(jan03=close)), "--reason", "a wrong close")
    return story


def stated(story):
    return {code: story.rows("levels", code, "--published")[1]["level"] for code in "PDE"}


def batch_of(story):
    """The one batch that waits."""
    (batch,) = {row["batch"] for row in story.rows("proposals", "--all")}
    return batch


def approve(story, **options):
    return story.cli("approve", "--batch", batch_of(story), actor="second", **options)
