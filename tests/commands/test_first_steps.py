"""The mistakes that somebody makes on the first day, and what they are told."""

import numpy as np
import pytest

from commands import Ledger
from ledger import Refused
from tests.story import closes

HALVES = "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5"
CLOSES = closes(jan02="A 100, B 50", jan03="A 100, B 50")
IN_PENCE = "date,instrument,ccy,close\n2024-01-02,A,USD,100\n2024-01-02,B,GBp,50"


@pytest.fixture
def book(story):
    story.create().give(compositions=HALVES, prices=CLOSES)
    return Ledger(story.db, actor="ops")


def test_a_new_instrument_is_said_to_take_the_currency_of_its_closes(story):
    assert "are now quoted as the file says: B in GBX." in story.create().give(prices=IN_PENCE).result.stderr


def test_a_stated_currency_is_compared_with_that_of_the_instrument_that_has_the_ticker(story):
    instruments = "instrument,ticker,currency\nID7,B,"
    assert "ID7 is quoted in GBP" in story.create().refuses(instruments=f"{instruments}GBP", prices=IN_PENCE)
    assert (
        "currency"
        not in story.give(instruments=f"{instruments}GBX", prices=IN_PENCE).result.stderr.partition("Warning")[2]
    )


def test_a_folder_names_the_data_files_that_it_passes_over(story):
    folder = story.create().files(
        prices=CLOSES, corporate_actions="ex_date,instrument,type,shares\n2024-01-03,A,split,2"
    )
    (folder / "notes.md").write_text("no data")
    said = story.cli("import", "T", folder).stderr
    assert '"corporate_actions.csv". To import' in said
    assert "notes.md" not in said
    assert "Not read" not in story.cli("import", "T", folder, folder / "corporate_actions.csv").stderr


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("fx", "Date,Pair,Rate\n2024-01-02,EUR/USD,1.1"),
        ("actions", "Ex Date,Ticker,Event Type,Amount\n2024-01-03,A,Cash Dividend,1"),
    ],
)
def test_a_vendors_plain_headings_give_the_kind(story, kind, text):
    story.create().cli("import", "T", story.write("vendor.csv", text))
    assert len(story.rows("facts", "T", kind)) == 1


def test_check_gives_no_clean_bill_to_an_index_that_cannot_be_calculated(story):
    said = story.create().cli("check", "T").stderr
    assert "no level was checked" in said
    assert "no open finding" not in said
    (row,) = story.give(prices=CLOSES).rows("check", "T", status=1)
    assert (row["finding"], row["date"]) == ("gap", "2024-01-02")


def test_check_does_not_say_of_a_finding_before_the_base_date_that_it_holds_the_first_run(story):
    story.create('[schedule.reconstitution]\nimplementation = "first Friday"', base_date="2024-01-05")
    story.give(prices=closes(jan02="A 50, B 9", jan03="A 100, B 10", jan04="A 101, B 11", jan05="A 102, B 12"))
    assert [(row["finding"], row["status"]) for row in story.rows("check", "T")] == [("jump", "review")]
    story.cli("run", "T")


@pytest.mark.parametrize(("words", "cure"), [(("impact", "T"), "--with"), (("verify",), "--pack")])
def test_a_file_given_as_an_index_is_told_its_option(story, book, words, cure):
    file = story.write("fix.csv", closes(jan03="A 101"))
    said = story.refusal(*words, file)
    assert f"Give {cure} {file}." in said
    assert "No level differs" not in said


def test_a_terminal_shows_parts_of_a_weight_as_percentages_too(story, book):
    theirs = story.write("theirs.csv", "date,instrument,weight\n2024-01-02,A,0.7\n2024-01-02,B,0.3")
    assert "-20.0000%" in story.cli("reconcile", "T", theirs, status=1).stdout
    story.give(
        compositions="date,instrument,weight\n2024-01-03,A,0.8\n2024-01-03,B,0.2", prices=closes(jan04="A 99, B 51")
    )
    assert "30.0000%" in story.cli("changes", "T").stdout


def test_a_day_that_a_method_needs_may_follow_the_index(book):
    assert list(book.selection("T", "2024-01-02")["instrument"]) == ["A", "B"]
    assert book.terminate("T", "2024-01-03", reason="closed").events == 1


def test_python_takes_the_options_of_the_command(book):
    assert {str(day) for day in book.log("T", on="2024-01-03")["date"]} == {"2024-01-03"}
    assert book.explain("T", "2024-01-03", cache=False).equals(book.explain("T", "2024-01-03"))
    with pytest.raises(Refused, match="not both"):
        book.impact("T", by_correction=True, compositions=True)


def test_a_version_may_be_a_numpy_integer(story, book):
    before = story.version()
    story.give(prices=closes(jan04="A 101, B 51"))
    assert len(book.levels("T", known_at=np.int64(before))) == 2
    assert book.event("T", np.int64(2)).equals(book.event("T", 2))
    book.prove("T", np.int64(2), story.folder / "proof.json")
    story.cli("check-proof", story.folder / "proof.json")
    book.void("T", np.int64(before + 1), reason="too early")
    assert len(book.levels("T")) == 2


def test_names_come_alone_or_in_a_list(story, book):
    book.run("T")
    assert [path.name for path in book.export("T", story.folder, parts="levels")] == ["T_2024-01-03_levels.csv"]
    story.give(prices=closes(jan04="A 10000, B 51"))
    assert book.waive("T", book.check("T")["id"], reason="a real move").events == 1


def test_a_wrong_keyword_or_day_is_refused_with_its_cure(book):
    with pytest.raises(Refused, match='Did you mean "columns"'):
        book.import_data("T", "prices.csv", column={"close": "Last"})
    with pytest.raises(Refused, match="20240102 is not a date"):
        book.levels("T", first=20240102)
