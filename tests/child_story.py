"""Invented families in which P is the parent index and T, the story's own index, is its child."""

from tests.story import closes

APPROVAL = "[corrections]\napproval = true\n"
EQUAL = '[weighting]\nby = "equal"\n'
BASKET = "date,instrument,shares\n2024-01-02,A,3\n2024-01-02,B,2\n"
"""A is 75% of the parent, and B 25%."""
PRICES = closes(jan02="A 100, B 50, C 20", jan03="A 110, B 50, C 20", jan04="A 121, B 55, C 22")


def reconstitution(day):
    return f'[schedule.reconstitution]\nmonths = [1]\nimplementation = "{day}"\n'


def parent(story, tables="", *, keys=None, **kinds):
    story.cli("create", story.rulebook(tables, code='"P"', **keys or {}))
    return deliver(story, **{"compositions": BASKET, "prices": PRICES} | kinds)


def deliver(story, *options, **kinds):
    """Imports into the parent, and runs it."""
    story.cli("import", "P", story.files(**kinds))
    story.cli("run", "P", *options)
    return story


def child(story, tables=EQUAL, universe="", of="P", **keys):
    return story.create(f'[universe]\nindex = "{of}"\n{universe}\n{tables}', **keys)


def family(story, above="", below="", universe=""):
    child(parent(story, above), EQUAL + below, universe).cli("run", "T")
    return story


def approve(story, code):
    for row in story.rows("proposals", code):
        story.cli("approve", code, row["version"], actor="second")


def change(story, *command, **kinds):
    """Changes the parent with a command or with files, and approves that if its rulebook asks."""
    verb, *rest = command or ("import", story.files(**kinds))
    story.cli(verb, "P", *rest, "--reason", "the vendor erred")
    approve(story, "P")
    return story


def logged(story, code, topic):
    return [row for row in story.rows("log", code) if row["type"] == topic]
