"""An import says when a derived index will not find in it what the user may expect."""

from tests.derived_story import on_parent, on_series, parent, series
from tests.story import closes


def test_closes_that_are_given_to_a_derived_index_are_said_to_move_nothing(story):
    on_parent(parent(story, prices=closes(jan02="A 100", jan03="A 110"))).cli("run", "T")
    files = story.files(prices=closes(jan03="A 105"))
    for command in (["impact", "T", "--with"], ["import", "T"]):
        assert "T holds no shares, so this moves none of its levels. Give it to P." in story.cli(*command, files).stderr


def test_dividend_points_under_another_name_do_not_count_as_zero_in_silence(story):
    on_series(story, "total_return", underlying='dividend_points = "POINTS"')
    story.give(series=series(jan02="A 100", jan03="A 100, PIONTS 1"))
    assert "No dividend points named POINTS" in story.result.stderr
    for more in (series(jan03="POINTS 1"), series(jan04="A 100")):
        assert "No dividend points" not in story.give(series=more).result.stderr
