"""Listing layouts, and drafting one from an invented sample."""

import tomllib

import pytest

from commands import Ledger
from commands.readers.layouts.library import bundled, load_layout

FEED = 'Paper;"Day ""local""";Last;Desk\nA;13/01/2024;1,50;x\nB;02/01/2024;2,25;y'
OPTIONS = "--kind", "prices", "--column", "instrument=Paper", "--column", 'date=Day "local"'


def closes(story):
    return [(row["date"], row["instrument"], row["close"]) for row in story.rows("facts", "T", "prices")]


def test_the_command_lists_and_prints_the_bundled_layouts(story):
    names = [row["layout"] for row in story.rows("layout")]
    assert names == sorted(bundled()) == list(Ledger(story.db).layouts()["layout"])
    assert tomllib.loads(story.cli("layout", "crsp").stdout)["columns"]["close"] == "PRC"
    assert 'Did you mean "crsp"?' in story.refusal("layout", "crisp")


def test_a_draft_keeps_the_options_and_what_the_sample_shows(story, tmp_path):
    story.cli("layout", "--draft", story.write("feed.csv", FEED), *OPTIONS, "--output", mine := tmp_path / "mine.toml")
    assert "valid layout of prices" in story.cli("layout", mine).stderr
    # Alone, this date could be 3 February or 2 March.
    later = story.write("later.csv", 'Paper;"Day ""local""";Last;Desk\nA;03/02/2024;1,75;x')
    story.create().cli("import", "T", later, "--layout", mine)
    assert closes(story) == [("2024-02-03", "A", "1.75")]


def test_a_draft_leaves_open_what_the_sample_does_not_settle(story):
    sample = story.write("feed.csv", "date,ticker,Art\n01/02/2024,A,DV")
    text = Ledger(story.db).draft_layout(sample, kind="actions")
    assert "date_format" not in tomllib.loads(text)
    assert '# date_format = "day-first"' in text and '# type = ""' in text and '"Art": "DV"' in text


def test_a_known_vendors_sample_gives_a_draft_that_is_based_on_its_layout(story):
    sample = story.write("feed.csv", "PERMNO,date,PRC\n10001,20240102,-10")
    draft = story.write("mine.toml", story.cli("layout", "--draft", sample).stdout)
    story.create().cli("import", "T", sample, "--layout", draft)
    assert closes(story) == [("2024-01-02", "10001", "10")]


@pytest.mark.parametrize("name", [name for name, each in bundled().items() if each.based_on])
def test_a_layout_may_be_based_on_one_that_is_itself_based_on_another(story, name):
    mine = load_layout(story.write("mine.toml", f'based_on = "{name}"'))
    own_keys = {"name", "sha256", "title", "recognise", "based_on"}
    assert mine.model_dump(exclude=own_keys) == bundled()[name].model_dump(exclude=own_keys)
