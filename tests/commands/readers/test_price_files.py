"""Invented price files in the layouts of vendors, each read as a small file and as a large one."""

import gzip
import io
import zipfile
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest
import xlwt

from commands.readers.files import read_all
from commands.readers.options import ReadOptions

pytestmark = pytest.mark.usefixtures("either_way")

LONG = "date,instrument,close\n"
ONE_CLOSE = {
    "Yahoo": (
        "Date,Open,High,Low,Close,Adj Close,Volume\n2024-01-15,1,1,1,1234.5,9,5\n"
        "2024-01-16,null,null,null,null,null,null"
    ),
    "Yahoo's page": 'Date,Open,Close*,Adj Close**\n"Jan 16, 2024",0.24 Dividend\n"Jan 15, 2024",1,1234.5,9',
    "yfinance": "Price,Adj Close,Close,Open\nTicker,A,A,A\nDate,,,\n2024-01-15 00:00:00+09:00,9,1234.5,1",
    "Nasdaq": 'Date,Close/Last,Volume,Open,High,Low\n01/15/2024,"$1,234.50",N/A,$1,$1,$1',
    "live quote": 'date,close,volume\n"16:00","1,240.00","1,000"\n"2024/01/15","1234.5000","100.0000"',
    "Stooq": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>\nA,D,20240115,000000,1,1234.5,7",
    "Stooq in Polish": "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n2024-01-15,1,1,1,1234.5,7",
    "Investing.com": (
        '"Date","Price","Open","High","Low","Vol.","Change %"\n"Jan 15, 2024","1,234.50","1","1","1","2.5K","1%"'
    ),
    "Investing.com in German": (
        '"Datum","Zuletzt","Eröffn.","Hoch","Tief","Vol.","+/- %"\n"15.01.2024","1.234,50","1,00","1","1","2,5M","1%"'
    ),
    "German": "Kurse\n\nDatum;Erster;Schlusskurs;Stuecke;Volumen\n15.01.24;1;1.234,50 €;;\nQuelle: erfunden",
    "NSE, full": (
        "SYMBOL, SERIES, DATE1, PREV_CLOSE, LAST_PRICE, CLOSE_PRICE\nA, N1, 15-Jan-2024, 1, 1, 99\n"
        "A, EQ, 15-Jan-2024, 1, 2, 1234.50"
    ),
    "NSE, unified": (
        "TradDt,BizDt,ISIN,TckrSymb,SctySrs,OpnPric,ClsPric,LastPric\n2024-01-15,2024-01-15,X,A,EQ,1,1234.5,2"
    ),
    "Alpha Vantage JSON": (
        '{"Meta Data":{"2. Symbol":"A"},"Time Series (Daily)":{"2024-01-15":{"1. open":"1","4. close":"1234.5"}}}'
    ),
    "JSON Lines": '{"date":"2024-01-15","close":1234.5}\n{"date":"2024-01-16","close":null}\n',
    "Excel serial": "sep=;\ndate;close\n45306;1'234.5\nTotal;1'234.5",
    "spaces": " DATE \t Close (USD) \t\r15 January 2024\t1\xa0234,5\t\r",
    "wide": "Date,A,LOW\n2024-01-15,1234.5,3\n2024-01-16,,4",
    "dates across": "instrument,2024-01-15,2024-01-16\nA,1234.5,\nB,1,2",
}


@pytest.mark.parametrize("layout", ONE_CLOSE)
def test_a_vendors_layout_needs_no_option_but_the_instrument(files, layout):
    assert files.closes(ONE_CLOSE[layout], instrument="A") == ["2024-01-15 A 1234.5"]


@pytest.mark.parametrize("name", ["AB.csv", "AB Historical Data.csv", "ab_us_d.csv", "AB (1).csv.gz"])
def test_a_file_of_one_instrument_is_named_after_it(files, name):
    assert files.closes("Date,Close\n2024-01-15,2", name) == ["2024-01-15 AB 2"]


def test_yfinance_may_hold_several_tickers_grouped_either_way(files):
    by_field = "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n2024-01-15,1,2,8,9"
    by_ticker = "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n2024-01-15,8,1,9,2"
    assert files.closes(by_field) == files.closes(by_ticker) == ["2024-01-15 A 1", "2024-01-15 B 2"]


def test_a_vendor_that_adjusts_its_closes_is_named(files):
    assert "Yahoo" in files.read(ONE_CLOSE["Yahoo"], instrument="A").warnings[0]


def test_a_vendor_of_closes_as_traded_is_not_taken_for_one_that_adjusts(files):
    text = "symbol,date,close,high,low,open,volume,adjClose,adjOpen,divCash\nA,2024-01-15,2,2,2,2,5,1,1,0"
    assert files.read(text).warnings == []


def test_closes_of_one_instrument_in_two_currencies_are_refused(files):
    assert "both in € and in $" in files.refusal(f"{LONG}2024-01-02,A,€1\n2024-01-03,A,$1")


def test_adjusted_closes_are_taken_only_when_asked_for(files):
    text = "date,adjusted_close\n2024-01-15,2"
    assert "--column close=" in files.refusal(text, kind="prices", instrument="A")
    assert files.closes(text, instrument="A", columns={"close": "adjusted_close"}) == ["2024-01-15 A 2"]


@pytest.mark.parametrize("close", ["NaN", "inf", "12,3O", "0", "-5", "5%", "5M", "1e99", "1.2.3", "1" * 60])
def test_a_close_must_be_a_positive_number(files, close):
    message = files.refusal(f'{LONG}2024-01-02,A,1.5\n2024-01-03,A,"{close}"', "prices.csv")
    assert message.startswith(f'prices.csv, line 3: close "{close[:40]}')


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        (
            "2024-01-02,A,1.5\n2024-01-02,B,1\n2024-01-02,A,1.6",
            "line 4: A on 2024-01-02 has close 1.6 here and 1.5 in line 2",
        ),
        ("01/02/2024,A,1\n01/03/2024,A,1", "--date-format day-first or --date-format month-first"),
        ("24-01-02,A,1\n24-01-03,A,1", "--date-format year-first"),
        ("13/01/2024,A,1\n14/01/2024,A,1\n01/15/2024,A,1", 'line 4: date "01/15/2024" does not fit'),
        ('2024-01-02,A,"1,234"', "--decimal point or --decimal comma"),
        (
            '2024-01-02,A,1.5\n2024-01-03,A,1.6\n2024-01-04,A,"1,7"',
            'line 4: close "1,7" is not a number with a decimal point',
        ),
        ('2024-01-02,A,1.125\n2024-01-03,A,1.126\n2024-01-04,A,"1,7"', "--decimal point"),
        ("2024-01-02,A,12,30", "line 2: the row has more cells"),
        ("2024-01-02,A,1\n2024-01-03,A", "line 3: the row ends before its close"),
        ("2024-01-02,A,1\n2024-02-30,A,1", 'line 3: date "2024-02-30" is not a date'),
        ("2024-01-02,A,1\n,Total SA,1", "line 3: date is missing"),
        ("2024-01-02,A,1\n2024-01-03 A 1", "line 3"),
        ('2024-01-02,"A,1\n2024-01-03,A,1\n', "line 2: a quotation mark is not closed"),
    ],
)
def test_what_could_be_misread_is_refused(files, rows, complaint):
    assert complaint in files.refusal(LONG + rows, "prices.csv")


def test_one_date_settles_the_whole_column(files):
    rows = "".join(f"01/02/2024,N{i:03},1\n" for i in range(800))
    assert files.closes(f"{LONG}{rows}13/02/2024,A,1")[0] == "2024-02-01 N000 1"


def test_options_settle_what_is_ambiguous(files):
    text = "date;instrument;close\n01/02/2024;A;1.234"
    assert files.closes(text, date_format="DD/MM/YYYY", decimal="comma") == ["2024-02-01 A 1234"]
    assert files.closes(text, date_format="month-first", decimal="point") == ["2024-01-02 A 1.234"]


def test_repeats_and_rows_without_a_close_are_left_out_and_reported(files):
    reading = files.read(f"{LONG}2024-01-02,NA,1.5\n2024-01-02,NA,1.50\n2024-01-02,0005,2\n2024-01-02,B,N/A")
    assert (reading.rows, reading.events[0].mentions()) == (2, ("0005", "NA"))
    assert "1 row, with no close (line 5)" in " ".join(reading.report)


def test_no_digit_is_lost(files):
    closes = ["0.000000000000000000012345", "123456789012345678901234.5", "1.9635419845581055", "98765.4"]
    text = LONG + "".join(f"2024-01-02,N{i},{close}\n" for i, close in enumerate(closes))
    assert files.closes(text) == [f"2024-01-02 N{i} {close}" for i, close in enumerate(closes)]


def test_dividends_and_splits_come_with_the_closes_when_asked_for(files):
    text = "Date,Close,Dividends,Stock Splits\n2024-01-15,9,0.25,0\n2024-01-16,27,0,0.333333"
    assert len(files.read(text, instrument="A").events) == 2
    dividend, split = files.read(text, instrument="A", with_actions=True).events[2:]
    assert (dividend.amount, split.date, split.shares, split.per) == (Decimal("0.25"), date(2024, 1, 16), 1, 3)


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("inside.csv", data)
    return buffer.getvalue()


def workbook(frame):
    frame.to_excel(buffer := io.BytesIO(), index=False, startrow=2)
    return buffer.getvalue()


def old_workbook(frame):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    sheet = book.add_sheet("Closes")
    for row, cells in enumerate([frame.columns, *frame.itertuples(index=False)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, dated if isinstance(cell, date) else xlwt.Style.default_style)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


FORMATS = {
    "xlsx": workbook,
    "xls": old_workbook,
    "parquet": lambda frame: frame.set_index("date").to_parquet(),
    "gzip": lambda frame: gzip.compress(frame.to_csv().encode("utf-16")),
    "zip": lambda frame: zipped(frame.to_csv(index=False)),
    **{
        o: lambda frame, o=o: frame.to_json(orient=o, date_format="iso")
        for o in ("records", "columns", "split", "table")
    },
}


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_gives_the_same_closes(files, form):
    frame = pd.DataFrame(
        {"date": pd.to_datetime(["2024-01-02"] * 2), "instrument": ["0005", "NA"], "close": [0.1, 1.234]}
    )
    assert files.closes(FORMATS[form](frame)) == ["2024-01-02 0005 0.1", "2024-01-02 NA 1.234"]


def test_a_wide_dataframe_gives_its_local_dates_and_shortest_digits():
    days = pd.date_range("2024-01-02", periods=2, tz="Asia/Tokyo")
    frame = pd.DataFrame({"A": [0.1, None], "B": pd.array([2.7, 3], "float32")}, days)
    events = read_all([frame], ReadOptions())[0].events
    assert [(e.date.day, e.summary()) for e in events] == [(2, "A 0.1, B 2.7"), (3, "B 3")]


def test_files_past_the_limits_are_refused(files):
    assert "unpacked size" in files.refusal(gzip.compress(bytes(70 << 20), 9))
    assert "10,000 characters" in files.refusal(f"date,instrument,close,note\n2024-01-02,A,1,{'x' * 10_001}")
    assert "50,000 columns" in files.refusal(LONG.strip() + ",x" * 50_000)
