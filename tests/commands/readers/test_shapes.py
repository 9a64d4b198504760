"""Wide tables, the column `index`, further fields and skipped rows, in invented files."""

import json
from decimal import Decimal

import pandas as pd
import pytest

from commands import Ledger
from ledger.errors import Refused
from tests.story import closes

DAYS = pd.to_datetime(["2024-01-02", "2024-01-03"])


def baskets(events, measure):
    return [{name: getattr(target, measure) for name, target in event.targets.items()} for event in events]


@pytest.mark.parametrize("kind", ["dividends", "actions"])
def test_a_wide_table_of_dividends_has_an_action_for_each_amount(files, kind):
    events = files.read("Date,A,B\n2024-01-02,0.5,0\n2024-01-03,,2", kind=kind).events
    assert [(e.date.day, e.instrument, e.type, e.amount) for e in events] == [
        (2, "A", "dividend", 0.5),
        (3, "B", "dividend", 2),
    ]


def test_a_download_of_several_tickers_gives_their_actions(files):
    text = (
        "Price,Close,Close,Dividends,Dividends,Stock Splits,Stock Splits\nTicker,A,B,A,B,A,B\n2024-01-02,5,6,0.5,0,0,2"
    )
    assert [(e.instrument, e.type) for e in files.read(text, kind="actions").events] == [
        ("A", "dividend"),
        ("B", "split"),
    ]


def test_a_wide_table_of_splits_passes_over_ones(files):
    (split,) = files.read("ex_date,A,B\n2024-01-02,1,3:2", kind="splits").events
    assert (split.instrument, split.shares, split.per) == ("B", 3, 2)


@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        ("0.75,0.25\n2024-01-03,1,", "compositions"),
        ("75%,25%\n2024-01-03,100%,0", "compositions"),
        ("75,25\n2024-01-03,100,0", "weights"),
    ],
)
def test_each_row_of_a_wide_table_of_weights_is_a_basket(files, rows, kind):
    events = files.read(f"date,A,B\n2024-01-02,{rows}", kind=kind).events
    assert baskets(events, "weight") == [{"A": 0.75, "B": 0.25}, {"A": 1}]


def test_wide_numbers_are_shares_only_where_they_cannot_be_weights(files):
    assert baskets(files.read("date,A,B\n2024-01-02,700,50", kind="compositions").events, "shares") == [
        {"A": 700, "B": 50}
    ]
    assert "sum to 0.9" in files.refusal("date,A,B\n2024-01-02,0.5,0.4", kind="compositions")
    assert "--kind weights or --kind shares" in files.refusal("date,A,B\n2024-01-02,60,40", kind="compositions")
    assert baskets(files.read("date,A,B\n2024-01-02,60,40", kind="shares").events, "shares") == [{"A": 60, "B": 40}]


def test_a_wide_dataframe_is_prices_unless_it_looks_like_weights(story):
    ledger, weights = Ledger(story.create().db), pd.DataFrame({"A": [0.75, 1.0], "B": [0.25, 0.0]}, DAYS)
    with pytest.raises(Refused, match=r'looks like weights.*kind="weights" or kind="prices"'):
        ledger.import_data("T", weights)
    ledger.import_data("T", weights, kind="weights")
    ledger.import_data("T", pd.DataFrame({"A": [10, 12], "B": [0.5, 0.5]}, DAYS))
    assert story.level("2024-01-03") == 1000 * (Decimal("0.75") * Decimal("1.2") + Decimal("0.25"))


def two_indices(story):
    story.create().cli("create", story.rulebook(), "--code", "U")
    return story.write(
        "baskets.csv", "index,date,instrument,weight\nT,2024-01-02,A,1\nu,2024-01-02,A,0.5\nU,2024-01-02,B,0.5"
    )


def members(story, code):
    return [row["instrument"] for row in story.rows("facts", code, "compositions")]


def test_the_column_index_sends_rows_to_their_indices(story):
    story.cli("import", "--all", two_indices(story))
    assert (members(story, "T"), members(story, "U")) == (["A"], ["A", "B"])


def test_one_index_takes_only_its_own_rows_and_those_that_name_none(story):
    assert "its rows for U are not for T" in story.cli("import", "T", two_indices(story)).stderr
    assert (members(story, "T"), members(story, "U")) == (["A"], [])
    story.cli(
        "import", "T,U", story.write("closes.csv", "date,instrument,close,index\n2024-01-02,A,1,\n2024-01-02,B,2,U")
    )
    assert [len(story.rows("facts", code, "prices")) for code in "TU"] == [1, 2]


def test_a_file_for_no_index_of_the_ledger_is_refused(story):
    assert "names X, and the ledger has no such index" in story.create().refuses(
        prices="date,instrument,close,index\n2024-01-02,A,1,X"
    )


def test_the_row_numbers_of_pandas_name_no_index(story):
    story.create().give(prices="index,date,instrument,close\n0,2024-01-02,A,1")
    assert len(story.rows("facts", "T", "prices")) == 1


def test_an_instrument_keeps_every_further_column_as_a_field(story):
    story.create().give(instruments="instrument,Sector,CUSIP,Online Share\nA,Energy,012345E10,30%")
    story.give(instruments="instrument,industry\nA,Coal")
    (row,) = story.rows("facts", "T", "instruments")
    assert [row[field] for field in ("sector", "cusip", "online_share", "industry")] == [
        "Energy",
        "012345E10",
        "0.3",
        "Coal",
    ]
    assert "sector Utilities, recorded as Energy" in story.refuses(instruments="instrument,sector\nA,Utilities")


def test_a_rule_reads_a_field_of_the_instruments_file(story):
    story.create("""
        [schedule.reconstitution]
        months = [1]
        implementation = "first Tuesday"
        [[screen]]
        field = "sector"
        one_of = ["Energy"]
    """)
    files = story.files(instruments="instrument,sector\nA,Energy\nB,Retail", prices=closes(jan02="A 1, B 2"))
    story.cli("import", "T", files, "--members-only")
    story.cli("run", "T")
    assert list(story.basket("2024-01-02")) == ["A"]


def test_bad_rows_are_all_listed_and_their_number_is_recorded(story, either_way):
    bad = "".join(f"2024-01-02,N{i},x\n" for i in range(1_100))
    prices = story.write("closes.csv", f"{closes(jan02='A 1, B 2, C 3, C 4')}\n{bad}")
    assert "--skip-bad-rows" in story.create().refusal("import", "T", prices)
    result = story.cli("import", "T", prices, "--skip-bad-rows")
    assert [row["instrument"] for row in story.rows("facts", "T", "prices")] == ["A", "B"]
    assert result.stderr.count("is not a number") == 1_100
    assert "1102" in json.dumps(story.rows("log", "T", story.version()))


def test_nothing_of_a_bad_row_is_kept(files):
    text = "date,instrument,close,volume\n2024-01-02,A,1,many\n2024-01-02,B,2,5"
    assert files.closes(text, skip_bad_rows=True) == ["2024-01-02 B 2"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,half", "sum to 0.5"),
        ("date,instrument,close\n2024-01-02,A,x", "none of its rows can be read"),
        ("date,instrument,close\n01/02/2024,A,1\n01/03/2024,A,x", "the dates are ambiguous"),
    ],
)
def test_skipping_rows_does_not_excuse_a_fault_of_the_whole_file(files, text, complaint):
    assert complaint in files.refusal(text, skip_bad_rows=True)
