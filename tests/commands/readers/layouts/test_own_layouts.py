"""Layouts that a user writes or drafts, for an invented vendor."""

import json
from hashlib import sha256

import pytest

from commands import Ledger

FEED = """
    Papier;Tag;Art;Betrag;Text;Status
    'A;03/01/2024;DV;0,50;;ok
    'A;04/01/2024;SP;kein;2 zu 1;ok
    'B;04/01/2024;DV;9,00;;storniert
"""
LAYOUT = """
    kind = "actions"
    date_format = "day-first"
    no_value = ["kein"]
    [columns]
    ex_date = "Tag"
    instrument = "Papier"
    type = "Art"
    amount = "Betrag"
    split = "Text"
    [constants]
    currency = "USD"
    [extract]
    instrument = "'(.*)"
    split = '(\\d+) zu 1'
    [values.type]
    DV = "dividend"
    SP = "split"
    [[leave_out]]
    column = "Status"
    matches = "storniert"
    because = "cancelled"
"""


def actions(story):
    return [
        (r["ex_date"], r["instrument"], r["type"], r["amount"] or r["shares"])
        for r in story.rows("facts", "T", "actions")
    ]


def test_a_layout_reads_a_vendors_file_and_is_named_in_the_source(story):
    layout = story.write("mine.toml", LAYOUT)
    result = story.create().cli("import", "T", story.write("feed.csv", FEED), "--layout", layout)
    assert actions(story) == [("2024-01-03", "A", "dividend", "0.5"), ("2024-01-04", "A", "split", "2")]
    assert "1 row, cancelled (line 4)" in result.stderr
    event = json.dumps(story.rows("log", "T", story.version()))
    assert "mine.toml" in event and sha256(layout.read_bytes()).hexdigest() in event
    story.cli("verify")


def test_constants_alone_make_a_layout_and_reach_every_column_of_a_wide_table(story):
    story.create().give(instruments="instrument,currency\nA,EUR\nB,USD")
    layout = story.write("mine.toml", "kind = 'actions'\nconstants = { type = 'special_dividend' }")
    story.cli("import", "T", story.write("feed.csv", "date,ticker,amount\n2024-01-03,A,2"), "--layout", layout)
    assert actions(story) == [("2024-01-03", "A", "special_dividend", "2")]
    layout = story.write("mine.toml", "kind = 'prices'\nconstants = { currency = 'EUR' }")
    wide = story.write("wide.csv", "date,A,B\n2024-01-03,1,2")
    assert "B is quoted in USD" in story.refusal("import", "T", wide, "--layout", layout)


def test_python_takes_a_layout_as_a_path(story):
    ledger = Ledger(story.create().db)
    ledger.import_data("T", story.write("feed.csv", FEED), layout=story.write("mine.toml", LAYOUT))
    assert list(ledger.facts("T", "actions")["type"]) == ["dividend", "split"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("kind = ", "is not valid TOML"),
        ("a = " + "[" * 5000, "is not valid TOML"),
        ("title = 'x'", '"kind" is missing'),
        ("kind = 'price'", 'Did you mean "prices"?'),
        ("kind = 'prices'\ncolums = {}", 'Did you mean "columns"?'),
        ("kind = 'prices'\ncolumns = 3", '"columns" should be'),
        ("kind = 'prices'\ncolumns = { clos = 'Tag' }", 'Did you mean "close"?'),
        ("kind = 'prices'\ntimezone = 'Mars'", 'timezone "Mars" is not understood'),
        ("kind = 'prices'\ndate_format = 'soon'", 'date_format "soon" is not understood'),
        ("kind = 'prices'\nextract = { close = '(a' }", "is not a valid pattern"),
        ("kind = 'prices'\nextract = { close = '(a)\\1' }", "no back-references"),
        ("kind = 'prices'\nextract = { close = '(\\pL{900})' }", "pattern"),
        ("kind = 'prices'\nbased_on = 'crisp'", 'Did you mean "crsp"?'),
        ("kind = 'prices'\ncolumns = { close = 'Kurs' }", 'needs the column "Kurs"'),
        (LAYOUT.replace('"cancelled"', '""'), '"leave_out.1.because" string should have at least 1'),
        (
            "kind = 'prices'\n" + "[[refuse]]\ncolumn = 'Tag'\nmatches = '(.{0,20}){5}x'\nbecause = 'no'\n" * 50,
            "too large in all",
        ),
        (LAYOUT.replace('"Status"', '"State"'), 'there is no column "State"'),
    ],
)
def test_a_bad_layout_is_refused_with_its_fault(story, text, complaint):
    arguments = story.write("feed.csv", FEED), "--layout", story.write("mine.toml", text)
    assert complaint in story.create().refusal("import", "T", *arguments)


def test_a_pattern_that_would_backtrack_for_ever_is_answered(files, tmp_path):
    (layout := tmp_path / "mine.toml").write_text(
        "kind = 'actions'\ncolumns = { ex_date = 'date', purpose = 'text' }\nseparator = 'x*'\n"
        "leave_out = [{ column = 'text', matches = '(a+)+b', because = 'never' }]\n"
        "phrases = [{ pattern = '(a|aa)*c', leave_out = 'never' }, { pattern = '', leave_out = 'nothing' }]"
    )
    assert "is not understood" in files.refusal(f"date,text\n2024-01-02,{'a' * 400}", layout=layout, instrument="A")
