"""Rulebooks are checked whole when an index is created or amended."""

from pathlib import Path

import pytest

from tests.story import closes


@pytest.mark.parametrize(
    ("tables", "keys", "message"),
    [
        ("", {"base_levl": "1"}, 'unknown key "base_levl". Did you mean "base_level"?'),
        ("[rounding]\nlevle = 2", {}, 'unknown key "rounding.levle". Did you mean "level"?'),
        ("[rounding]\nlevel = -1", {}, "rounding.level = -1: it should be greater than or equal to 0"),
        ("", {"formula": "divsor"}, 'Did you mean "divisor"?'),
        ("", {"currency": None}, 'the key "currency" is missing'),
        ("", {"base_level": "nan"}, "base_level = NaN"),
        ("", {"base_divisor": "2"}, "either base_level or base_divisor"),
        ("", {"variants": "PR AR"}, "[decrement]"),
        ("[rebalance]\ndays = 3", {}, "multiday"),
        ("", {"calendar": '"XNYZ"'}, 'Did you mean "XNYS"?'),
        ("", {"base_date": "2024-01-06"}, "Take 2024-01-05 or 2024-01-08"),
        ("[[edition]]\neffective = 2024-02-01\ncurrency = 'EUR'", {}, "edition 1: an edition cannot change currency"),
        ("= 3", {}, "not valid TOML"),
    ],
)
def test_a_bad_rulebook_is_refused_by_its_key_and_makes_no_ledger(story, tables, keys, message):
    assert message in story.refusal("create", story.rulebook(tables, **keys))
    assert not Path(story.db).exists()


def test_a_code_is_taken_once_in_any_letter_case(story):
    story.create()
    assert "--code" in story.refusal("create", story.rulebook(), "--code", "t")
    story.cli("create", story.rulebook(), "--code", "U", "--base-date", "2024-02-01")
    assert [(row["code"], row["base_date"]) for row in story.rows("list")] == [("T", "2024-01-02"), ("U", "2024-02-01")]


def test_an_unknown_index_suggests_the_nearest(story):
    story.create(code='"RETAIL"')
    assert 'Did you mean "RETAIL"?' in story.refusal("levels", "RETIAL")


def test_the_exchange_calendar_is_recorded_and_extended_as_closes_arrive(story):
    story.create(calendar='"XNYS"').give(
        compositions="date,instrument,weight\n2024-01-02,A,1", prices="date,instrument,close\n2024-01-02,A,1"
    )
    story.give(prices="date,instrument,close\n2026-07-06,A,1")
    assert list(story.levels("--from", "2024-01-12", "--to", "2024-01-16")) == ["2024-01-12", "2024-01-16"]
    assert list(story.levels("--from", "2026-07-02")) == ["2026-07-02", "2026-07-06"]


def one_name(story):
    prices = closes(jan02="A 3", jan03="A 4", jan04="A 4")
    return story.create().give(compositions="date,instrument,weight\n2024-01-02,A,1", prices=prices)


def test_an_amendment_leaves_earlier_levels_alone_and_is_recorded_once(story):
    amend = ("amend", "T", one_name(story).rulebook("[rounding]\nlevel = 4"), "--effective", "2024-01-04")
    story.cli(*amend, "--reason", "more decimals")
    assert [row["level"] for row in story.rows("levels", "T")] == ["1000.00", "1333.33", "1333.3333"]
    assert "Nothing new" in story.cli(*amend, "--reason", "again").stdout


def test_an_amendment_cannot_make_it_another_index(story):
    amend = ("amend", "T", one_name(story).rulebook(formula="standard"), "--effective", "2024-01-04")
    assert "cannot change formula" in story.refusal(*amend, "--reason", "why not")


def test_a_published_day_cannot_be_terminated_away(story):
    one_name(story).cli("run", "T", "--waive", "invented moves")
    assert "has a level for 2024-01-04" in story.refusal("terminate", "T", "--on", "2024-01-03", "--reason", "ended")


def following(story, code, source):
    tables = f'[[underlying]]\nindex = "{source}"' if source else ""
    book = story.rulebook(tables, code=f'"{code}"', formula="currency" if source else "divisor")
    return book.rename(story.folder / f"{code}.toml")


def test_several_rulebooks_come_in_any_order_and_the_same_command_creates_those_that_are_missing(story):
    books = [following(story, *each) for each in (("C", "B"), ("B", "P"), ("P", None))]
    assert [line.split()[1] for line in story.cli("create", *books[1:]).stdout.splitlines()] == ["P", "B"]
    assert story.cli("create", *books).stdout.count("Created") == 1
    assert "already has an index P" in story.refusal("create", following(story, "Q", None), following(story, "P", "Q"))
    assert [row["code"] for row in story.rows("list")] == ["B", "C", "P"]


def test_a_cycle_or_a_missing_source_creates_nothing(story):
    plain, books = following(story, "P", None), [following(story, "A", "B"), following(story, "B", "A")]
    assert "which is a cycle" in story.refusal("create", plain, *books)
    assert "must be created first" in story.refusal("create", plain, books[0])
    assert not (story.folder / "ledger.db").exists()
