"""What an approver is shown. The index has 5 A and 10 B a point, and is published at 1000, 1050 and 1150."""

import pytest

from tests.commands.web.test_pages import words
from tests.story import closes


def under_approval(story, **keys):
    story.create("[corrections]\napproval = true", **keys).give(
        prices=closes(jan02="A 100, B 50", jan03="A 110, B 50", jan04="A 110, B 60"),
        compositions="date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5",
    ).cli("run", story.code, "--waive", "an invented market")
    return story


def waiting(story):
    return int(story.rows("proposals", story.code)[-1]["version"])


@pytest.fixture
def shown(story, serve):
    """Gives the values and the levels of a proposal, by default the latest that waits."""
    client = serve(under_approval(story, variants="PR GTR").db)

    def show(version=None):
        path = f"/api/v1/indices/T/proposals/{version or waiting(story)}"
        values, levels = (client.get(path + end).raise_for_status().json()["rows"] for end in ("", "/levels"))
        return [tuple(row.values())[2:5] for row in values], [tuple(row.values()) for row in levels]

    show.client = client
    return show


def test_a_corrected_close_is_shown_beside_the_old_one_with_the_levels_it_moves(story, shown):
    story.give(prices=closes(jan03="A 131, B 50"), reason="a late trade", actor="ann")
    version = waiting(story)
    moved = [("2024-01-03", name, "1050.00", "1050.00", "1155.00", "1000.000000") for name in ("PR", "GTR")]
    assert shown() == ([("A", "close 110", "close 131")], moved)
    page = words(shown.client.get(f"/indices/T/proposals/{version}"))
    assert all(text in page for text in ("waiting", "a late trade", "by ann", "+1000.00 bp", "close 110 close 131"))
    story.cli("approve", "T", version, actor="bob")
    assert shown(version) == ([("A", "close 110", "close 131")], moved)
    assert "by bob" in words(shown.client.get(f"/indices/T/proposals/{version}"))
    assert shown.client.get("/indices/T/proposals/2").status_code == 404


def test_a_void_a_composition_and_an_amendment_show_their_values(story, shown):
    version = story.rows("log", "T", "--type", "prices", "--on", "2024-01-03")[0]["version"]
    story.cli("void", "T", version, "--instrument", "A", "--reason", "no trade")
    values, levels = shown()
    assert values == [("A", "close 110", None)] and levels[0][4] == "1000.00"
    story.give(compositions="date,instrument,weight\n2024-01-02,A,1", reason="B never was in it")
    assert shown()[0] == [("A", "weight 0.5", "weight 1"), ("B", "weight 0.5", None)]
    book = story.rulebook("[corrections]\napproval = true", variants="PR GTR", name='"Renamed"')
    story.cli("amend", "T", book, "--effective", "2024-02-01", "--reason", "a new name")
    assert shown() == ([("name", "An invented index", "Renamed")], [])


def test_only_the_variant_that_changed_is_marked_as_restated(story, serve):
    story.create(variants="PR GTR").give(
        prices=closes(jan02="A 100", jan03="A 100"), compositions="date,instrument,weight\n2024-01-02,A,1"
    ).cli("run", "T", "--waive", "an invented market")
    story.give(actions="ex_date,instrument,type,amount\n2024-01-03,A,dividend,1").cli(
        "restate", "T", "--reason", "late"
    )
    client = serve(story.db)
    for variant, is_restated in (("PR", False), ("GTR", True)):
        day, overview = (words(client.get(f"/indices/T{path}?variant={variant}")) for path in ("/day", ""))
        assert ("Restated as" in day, "1 day restated" in overview) == (is_restated, is_restated)
        assert (
            "restated as"
            in story.cli("explain", "T", "--on", "2024-01-03", "--variant", variant, "--format", "csv").stdout
        ) == is_restated
