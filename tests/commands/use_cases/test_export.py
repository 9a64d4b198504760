"""The files that go out."""

import csv
import json
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from commands import Ledger
from tests.projections.findings.markets import DAYS, HALVES, actions, pair, prices
from tests.story import rounded

PARTS = ["actions", "announcement", "closing", "levels", "opening", "pro_forma"]
FORMULA = '=HYPERLINK("x")'


@pytest.fixture
def index(story):
    """On its second day: A splits the next morning, and C replaces B two days on."""
    pair(
        story,
        "100 120",
        "50 40",
        compositions=f"{HALVES}\n{DAYS[3]},A,0.25\n{DAYS[3]},C,0.75",
        instruments='instrument,name\nA,"=HYPERLINK(""x"")"\nB,Birch\nC,Cedar\nD,Dogwood',
        actions=actions("1,B,dividend,0.1,,", "2,A,split,,2,1", "4,C,dividend,0.2,,", "4,D,dividend,0.3,,"),
        variants="PR GTR",
    )
    story.give(prices=prices(C="10 10")).cli("run", "T")
    return story


def part(story, name, *options):
    return story.rows("export", "T", "--part", name, "--variant", "PR", "--output", "-", *options)


def test_a_folder_gets_one_file_for_each_part(index):
    index.cli("export", "T", "--output", index.folder / "out")
    assert sorted(path.name for path in (index.folder / "out").iterdir()) == [f"T_{DAYS[1]}_{p}.csv" for p in PARTS]
    rows = list(csv.DictReader((index.folder / "out" / f"T_{DAYS[1]}_closing.csv").read_text().splitlines()))
    assert [(row["variant"], row["instrument"]) for row in rows] == [
        ("PR", "A"),
        ("PR", "B"),
        ("GTR", "A"),
        ("GTR", "B"),
    ]
    assert rows[0]["name"] == f"'{FORMULA}"


def test_the_opening_has_the_next_mornings_split(index):
    closing, opening = part(index, "closing")[0], part(index, "opening")[0]
    assert (opening["date"], Decimal(opening["price"])) == (DAYS[2], 120 / 2)
    assert Decimal(opening["shares"]) == 2 * Decimal(closing["shares"])


def test_the_pro_forma_sizes_the_next_composition_at_todays_prices(index):
    worth = 1_000_000 * (500 * Decimal(120) / 100 + 500 * Decimal(40) / 50)
    shares = {row["instrument"]: rounded(row["shares"]) for row in part(index, "pro_forma")}
    assert shares == {"A": rounded(worth / 4 / 120), "C": rounded(worth * 3 / 4 / 10)}


def test_the_announcement_says_who_comes_goes_and_stays(index):
    rows = part(index, "announcement")
    changes = [(r["instrument"], r["change"], float(r["current_weight"]), float(r["new_weight"])) for r in rows]
    assert changes == [("C", "add", 0, 0.75), ("B", "delete", 0.4, 0), ("A", "keep", 0.6, 0.25)]
    assert {row["implementation_date"] for row in rows} == {DAYS[3]}


def test_coming_actions_are_those_of_members_and_coming_members(index):
    assert [(r["instrument"], r["effective_date"]) for r in part(index, "actions")] == [("A", DAYS[2]), ("C", DAYS[4])]


@pytest.mark.parametrize("day", [0, 1])
def test_a_postponed_removal_is_listed_with_the_day_it_takes_effect(story, day):
    pair(story, "100 101", variants="PR", actions=actions(f"1,A,delisting,{DAYS[1]}", columns="announcement_date"))
    (row,) = part(story, "actions", "--on", DAYS[day])
    assert (row["ex_date"], row["effective_date"]) == (DAYS[1], DAYS[1 + 2 + 1])


def test_the_history_is_what_was_published_and_later_days_are_marked(index):
    index.give(prices=prices(1, A="110 55", B="40 40"), reason="a second vendor")
    rows = [(row["level"], row["status"]) for row in part(index, "levels", "--on", DAYS[2])]
    assert rows == [("1000.00", "published"), ("1000.00", "published"), (f"{550 + 400}.00", "unpublished")]
    assert "not published" in index.cli("export", "T", "--on", DAYS[2], "--output", index.folder / "a").stderr
    assert "no longer give" in index.cli("export", "T", "--on", DAYS[1], "--output", index.folder / "b").stderr


def test_a_day_that_is_held_goes_out_only_when_it_is_named(index):
    index.give(prices=prices(2, A="6000", B="40", C="10")).cli("run", "T", status=1)
    result = index.cli("export", "T", "--output", index.folder / "out")
    assert all(DAYS[1] in line for line in result.stdout.splitlines())
    assert f"closes through {DAYS[2]}, but {DAYS[1]} is the last published day" in result.stderr


def test_a_coming_ticker_stands_beside_the_present_one(story):
    renaming = actions("1,A,listing_change,NEW", columns="ticker")
    (row,) = part(
        pair(story, "100", variants="PR", instruments="instrument,ticker\nA,OLD", actions=renaming), "actions"
    )
    assert (row["ticker"], row["new_ticker"]) == ("OLD", "NEW")


@pytest.mark.parametrize("form", ["csv", "json", "xlsx"])
def test_known_at_gives_the_same_bytes_after_a_correction(index, form):
    ledger, version = Ledger(index.db), index.version()
    sent = [path.read_bytes() for path in ledger.export("T", index.folder / "a", format=form)]
    index.give(prices=prices(1, A="110"), reason="a second vendor")
    assert [path.read_bytes() for path in ledger.export("T", index.folder / "b", format=form, known_at=version)] == sent


def test_json_has_every_digit_as_text(index):
    index.cli("export", "T", "--part", "levels", "--output", index.folder / "levels.json")
    assert json.loads((index.folder / "levels.json").read_text())[0]["level"] == "1000.00"


def test_a_workbook_has_numbers_and_dates_and_keeps_text_as_text(index):
    index.cli("export", "T", "--output", index.folder / "day.xlsx")
    book = openpyxl.load_workbook(index.folder / "day.xlsx")
    assert sorted(book.sheetnames) == ["about", *PARTS]
    cells = dict(zip((cell.value for cell in book["closing"][1]), book["closing"][2], strict=True))
    assert (cells["name"].value, cells["name"].data_type) == (FORMULA, "s")
    assert (cells["weight"].value, cells["weight"].number_format) == (0.6, "0.0000%")
    assert str(cells["date"].value.date()) == DAYS[1]


def test_a_full_disk_leaves_no_file_of_the_delivery(index, monkeypatch):
    write = Path.write_bytes

    def failing(path, content):
        if "levels" in path.name:
            write(path, content[:10])
            raise OSError(28, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", failing)
    assert "No space left" in index.refusal("export", "T", "--output", index.folder / "out")
    assert list((index.folder / "out").iterdir()) == []


def test_a_terminated_index_has_no_next_opening(index):
    index.cli("terminate", "T", "--on", DAYS[1], "--reason", "no fund follows it")
    assert part(index, "opening") == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--part", "closeing"], 'Did you mean "closing"?'),
        (["--output", "all.csv"], "can contain only one part"),
        (["--output", "all.xlsx", "--format", "json"], "cannot be written"),
        (["--output", "ledger.db"], "is not a folder"),
        (["--output", "day.xls"], "is not a folder"),
        (["--on", "2024-06-03"], "There is no close"),
    ],
)
def test_what_cannot_be_exported_is_refused(index, monkeypatch, options, message):
    monkeypatch.chdir(index.folder)
    assert message in index.refusal("export", "T", *options)


def test_each_basket_comes_with_its_divisor(story):
    pair(story, "100 100", "50 50", actions=actions("2,A,dividend,4,,"))
    for name, divisor in (("closing", 1_000_000), ("opening", 1_000_000 * (1 - Decimal("0.5") * 4 / 100))):
        rows = story.rows("export", "T", "--part", name, "--output", "-")
        assert {Decimal(row["divisor"]) for row in rows} == {divisor}
