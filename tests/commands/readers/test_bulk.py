"""Invented, untidy price files mean the same in blocks as they do row by row."""

import csv
import io
import random
import re

import pytest

from commands.readers.kinds import bulk
from ledger.errors import Refused

ODD = [
    *("", " ", "-", "N/A", "nan", "0", "0.00", "-7.5", "(7.5)", "7.5-", "+7.5", "1.1e1", "1.1e2", "1e3", "7%", "2.5k"),
    *(
        "0,123.5",
        "00.5",
        ".5",
        "5.",
        "1,23.5",
        "1,23,456.5",
        "1 234.5",
        "1'234.5",
        " 7.5 ",
        "\xa07.5",
        '="7.5"',
        "'7.5",
    ),
    *(
        "€7.5",
        "7.5 EUR",
        "US$7.5",
        "$7.5",
        "$0",
        "$-7.5",
        "\uff17.5",
        "9" * 18,
        "9" * 19,
        "#REF!",
        "99",
        "x7.5",
        "x 7",
        "&#55;",
    ),
]
LAYOUTS = [
    "",
    "extract = { instrument = '(.*)\\.US', close = '[-x](.*)' }\n"
    'values.instrument = { b = "A2" }\nno_value = ["99"]',
    'html_entities = true\nconstants = { currency = "USD" }\nextract = { open = "x(.*)" }',
    'leave_out = [{ column = "close", matches = "0(.0*)?", because = "zero" },'
    ' { column = "Class", unless = "eq|be", because = "other" }]',
    'prefer = { column = "Class", values = ["EQ", "BE", "N1"], because = "worse" }',
    'refuse = [{ column = "Class", matches = "n1", because = "no." }]\ncolumns = { exchange = ["Place"] }',
]


def untidy_file(chance, layout):
    money, grouping = chance.choice(["{}", "${}", "{} EUR"]), chance.choice([",.2f", ".4f", ",.0f"])
    marks, mess = chance.choice([{}, str.maketrans(",.", ".,")]), chance.choice([0, 0.03, 0.2])

    def number(form="{}"):
        usual = form.format(format(10 ** chance.uniform(0, 7), grouping))
        return (chance.choice(ODD) if chance.random() < mess else usual).translate(marks)

    names = ["A.US", "B", "C&amp;D", " E"]
    days = [f"2024-01-{day:02}" for day in range(1, 16)]
    if not layout and chance.random() < 0.3:
        rows = [["date", *names], *([day, *(number(money) for _ in names)] for day in days)]
    else:
        classes = ["EQ", "eq", "BE", " BE", "N1", ""]
        rows = [["date", "instrument", "close", "open", "volume", "Class", "Place"]] + [
            [day, name, number(money), number(), number(), kind, "XNYS"]
            for day in days
            for name in names
            for kind in chance.sample(classes, 1 + ("prefer" in layout and chance.random() < 0.3))
        ]
    csv.writer(text := io.StringIO(), delimiter=chance.choice(",;")).writerows(rows)
    return text.getvalue(), "comma" if marks else "point"


def outcome(files, text, **options):
    try:
        read = files.read(text, kind="prices", **options)
    except Refused as refused:
        return set(refused.args[0].splitlines()[:5])
    counts = sorted(re.sub(r" \(lines? .*", "", line) for line in read.report)
    return read.events, read.names, counts, sorted(read.warnings)


@pytest.mark.parametrize("layout", LAYOUTS, ids=range(len(LAYOUTS)))
def test_blocks_give_what_single_rows_give(files, tmp_path, monkeypatch, layout):
    (mine := tmp_path / "mine.toml").write_text(f'kind = "prices"\n{layout}')
    monkeypatch.setattr("commands.readers.formats.delimited._BLOCK_BYTES", 1500)
    for seed in range(6):
        text, mark = untidy_file(random.Random(f"{layout}{seed}"), layout)
        found = []
        for large in (len(text) * 9, 0):
            monkeypatch.setattr("commands.readers.formats.detection._LARGE", large)
            found.append(outcome(files, text, layout=mine, decimal=mark, skip_bad_rows=True))
        assert found[0] == found[1], seed


@pytest.mark.parametrize(
    "text",
    [
        'date,instrument,close\n2024-01-02,A,"1,234.5"\n2024-01-03,A,"$1,234.5"',
        "PERMNO,date,PRC\nA,20240102,-1234.5\nA,20240103,1234.5\nA,20240104,0",
        "SYMBOL,SERIES,CLOSE,TIMESTAMP\nA,EQ,1234.5,2024-01-02\nA,N1,5,2024-01-02\nA,BE,1234.5,2024-01-03",
    ],
)
def test_separators_signs_and_layouts_need_no_single_rows(files, monkeypatch, text):
    monkeypatch.setattr("commands.readers.formats.detection._LARGE", 0)
    monkeypatch.delattr(bulk._Reader, "_one_by_one")
    assert files.closes(text) == ["2024-01-02 A 1234.5", "2024-01-03 A 1234.5"]
