"""A column, a heading or a cell that changes what a value means is used, or the file is refused."""

import io
import json
import pickle
import zipfile
from decimal import Decimal
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from commands import Ledger
from ledger.errors import Refused
from tests.story import closes

TWINS = "instrument,ticker,exchange\nA,FN,XNYS\nB,FN,XTSE"


def recorded(story, kind="prices", column="close"):
    return [(row["instrument"], row[column]) for row in story.rows("facts", "T", kind)]


@pytest.mark.parametrize(
    ("text", "pair", "rate"),
    [
        ("Date,Base,Quote,Unit,Rate\n2024-01-02,JPY,TRY,100,21", "JPY/TRY", "0.21"),
        ("date,pair,nominal,rate\n2024-01-02,KRW/USD,1000,0.75", "KRW/USD", "0.00075"),
        ("date,base,quote,unit,rate\n2024-01-02,EUR,USD,USD,1.1", "EUR/USD", "1.1"),
        ("date,base,quote,rate\n2024-01-02,GBp,USD,0.0125", "GBP/USD", "1.25"),
        ("date,base,quote,rate\n2024-01-02,USD,ZAr,1850", "USD/ZAR", "18.5"),
    ],
)
def test_a_rate_is_recorded_for_one_major_unit(files, text, pair, rate):
    assert files.read(text, "fx.csv").events[0].rates == {pair: Decimal(rate)}


@pytest.mark.parametrize(
    ("kind", "text", "complaint"),
    [
        ("fx", "date,base,quote,multiplier,rate\n2024-01-02,JPY,USD,100,0.7", "--column unit=multiplier"),
        ("prices", "date,instrument,close,unit\n2024-01-02,A,5,100", 'unit "100" changes what'),
        ("prices", "date,instrument,Close (adj)\n2024-01-02,A,5", "gives a unit that close cannot be in"),
        ("prices", "date,instrument,close,currency\n2024-01-02,A,5,USd", "looks like a minor unit"),
        ("actions", "ex_date,instrument,type,Amount (%)\n2024-01-02,A,dividend,5", "gives a unit that amount"),
        ("compositions", "date,instrument,shares,scale\n2024-01-02,A,5,1000", 'scale "1000" changes what'),
        ("instruments", "instrument,name\nA,#REF!", "is a spreadsheet's error"),
    ],
)
def test_a_meaning_that_cannot_be_used_is_refused(files, either_way, kind, text, complaint):
    assert complaint in files.refusal(text, f"{kind}.csv")


def test_a_small_last_letter_is_a_minor_unit(files):
    rows = files.read("instrument,currency\nA,ZAr\nB,ILs\nC,ZAR\nD,ils").events[0].rows
    assert [row.currency for row in rows.values()] == ["ZAC", "ILA", "ZAR", "ILS"]


def test_a_heading_gives_the_currency_of_its_amounts(files):
    assert files.read("ex_date,instrument,type,Amount (EUR)\n2024-01-02,A,dividend,5").events[0].currency == "EUR"


@pytest.mark.parametrize(
    "prices",
    [
        "date,instrument,close,currency\n2024-01-02,A,5,GBP",
        "date,instrument,Close (GBP)\n2024-01-02,A,5",
        "date,instrument,close\n2024-01-02,A,£5",
    ],
)
def test_closes_in_another_currency_than_the_instruments_are_refused(story, either_way, prices):
    story.create().give(instruments="instrument,currency\nA,GBX")
    assert "is given in GBP, but A is quoted in GBX" in story.refuses(prices=prices)


def test_a_new_instrument_takes_the_currency_of_its_closes_but_one_with_closes_does_not(story):
    story.create().give(prices="date,instrument,close,currency\n2024-01-02,A,5,EUR\n2024-01-02,B,5,USD")
    assert recorded(story, "instruments", "currency") == [("A", "EUR")]
    assert "B is quoted in USD" in story.refuses(prices="date,instrument,close,currency\n2024-01-03,B,5,EUR")


def test_each_close_is_compared_with_the_currency_of_its_own_day(story, either_way):
    story.create().give(instruments="instrument,date,currency\nA,,SEK\nA,2024-01-03,EUR")
    assert "on 2024-01-03 is given in SEK" in story.refuses(
        prices="date,instrument,close,ccy\n2024-01-02,A,55,SEK\n2024-01-03,A,55,SEK"
    )
    story.give(prices="date,instrument,close,ccy\n2024-01-02,A,55,SEK\n2024-01-03,A,5,EUR")
    assert recorded(story) == [("A", "55"), ("A", "5")]


@pytest.mark.parametrize("exchanges", [("XNYS", "XTSE"), ("NYSE", "Toronto Stock Exchange"), ("US", "xtse")])
def test_the_exchange_says_whose_ticker_it_is(story, either_way, exchanges):
    story.create().give(
        instruments=TWINS,
        prices="date,ticker,exchange,close\n2024-01-02,FN,{},100\n2024-01-02,FN,{},50".format(*exchanges),
        actions=f"ex_date,ticker,exchange,type,amount\n2024-01-03,FN,{exchanges[1]},dividend,2",
    )
    assert recorded(story) == [("A", "100"), ("B", "50")]
    assert recorded(story, "actions", "amount") == [("B", "2")]


def test_a_foreign_company_with_a_members_ticker_is_never_taken_for_it(story):
    story.create().give(
        instruments="instrument,exchange\nFN,XNYS", prices="date,ticker,exchange,close\n2024-01-02,FN,XTSE,50"
    )
    assert recorded(story) == [("FN.XTSE", "50")]
    assert "is given for XLON" in story.refuses(
        actions="ex_date,ticker,exchange,type,amount\n2024-01-03,FN,XLON,dividend,2"
    )


def test_a_company_that_changes_its_exchange_at_home_stays_one_instrument(story):
    story.create().give(prices="date,ticker,exchange,close\n2024-01-02,A,XNYS,1\n2024-01-03,A,XNAS,2")
    assert recorded(story) == [("A", "1"), ("A", "2")]


def test_two_holdings_with_one_ticker_both_stay(story):
    holdings = story.write(
        "fund.csv", "Ticker,Holding name,% of market value,Region,Shares\nM,Alder,60%,US,7\nM,Birch,40%,DE,3"
    )
    story.create().give(instruments="instrument,ticker,country\nALDER,M,US").cli(
        "import", "T", holdings, "--date", "2024-01-02"
    )
    assert recorded(story, "compositions", "shares") == [("ALDER", "7"), ("M.DE", "3")]


@pytest.mark.parametrize(
    "stamp",
    ["1707087600", "1707087600123", "2024-02-04T23:00:00Z", "2024-02-04 23:00:00+00:00", "2/4/2024 11:00 PM UTC"],
)
def test_a_time_in_utc_falls_on_the_day_of_the_instruments_exchange(story, either_way, stamp):
    prices = story.write("closes.csv", f"timestamp,instrument,close\n{stamp},A,1\n{stamp},B,2\n{stamp},C,3")
    story.create(calendar='"XTKS"', base_date="2024-02-05").give(instruments="instrument,exchange\nA,XASX\nB,XNYS")
    story.cli("import", "T", prices, *(["--date-format", "month-first"] if "/" in stamp else []))
    days = {row["instrument"]: row["date"] for row in story.rows("facts", "T", "prices")}
    assert days == {"A": "2024-02-05", "B": "2024-02-04", "C": "2024-02-05"}


@pytest.mark.parametrize(
    ("stamp", "day"),
    [
        ("2024-02-05T02:00:00Z", "04"),
        ("2024-02-05T00:00:00Z", "05"),
        ("1707091200", "05"),
        ("2024-02-05T02:00:00+01:00", "05"),
        ("2024-02-05 02:00", "05"),
    ],
)
def test_the_given_zone_moves_only_times_in_utc_other_than_midnight(files, stamp, day):
    assert files.closes(f"date,instrument,close\n{stamp},A,1", timezone="america/new_york") == [f"2024-02-{day} A 1"]


def test_an_ex_date_in_utc_is_the_exchanges_day_too(story):
    story.create().give(
        instruments="instrument,exchange\nA,XASX", actions="ex_date,instrument,type,amount\n1707087600,A,dividend,1"
    )
    assert recorded(story, "actions", "ex_date") == [("A", "2024-02-05")]


def test_a_counterparts_times_are_days_in_the_given_zone_or_in_utc(story):
    story.create().give(
        compositions="date,instrument,weight\n2024-01-02,A,1", prices=closes(jan02="A 10", jan03="A 11")
    )
    theirs = story.write("theirs.csv", "date,level\n2024-01-02T21:00Z,1000\n2024-01-03T21:00Z,1100")
    story.cli("reconcile", "T", theirs)
    story.cli("reconcile", "T", theirs, "--timezone", "Asia/Tokyo", status=1)


def test_a_moment_keeps_its_time_on_the_way_to_another_process(files):
    reading = pickle.loads(pickle.dumps(files.read("date,instrument,close\n1707087600,A,1")))
    assert str(reading.events[0].date.day_in(ZoneInfo("Australia/Sydney"))) == "2024-02-05"


def test_two_closes_of_one_exchange_day_are_refused(story, either_way):
    story.create().give(instruments="instrument,exchange\nA,XASX")
    message = story.refuses(prices="date,instrument,close\n2024-02-04T23:00Z,A,1\n2024-02-05T05:00Z,A,2")
    assert "A on 2024-02-05 is given for two times of that day" in message


def test_a_rate_is_corrected_the_other_way_round(story):
    story.create().give(
        instruments="instrument,currency\nA,EUR",
        compositions="date,instrument,weight\n2024-01-02,A,1",
        prices=closes(jan02="A 10", jan03="A 10"),
        fx="date,base,quote,rate\n2024-01-02,EUR,USD,1\n2024-01-03,EUR,USD,1.1",
    )
    turned = "date,base,quote,rate\n2024-01-03,USD,EUR,0.8"
    assert "EUR/USD on 2024-01-03 has rate 1.25, recorded as 1.1" in story.refuses(fx=turned)
    assert story.give(fx=turned, reason="the fixing").level("2024-01-03") == 1250
    both = "date,base,quote,rate\n2024-01-03,USD,EUR,0.5\n2024-01-03,EUR,USD,1.25"
    assert story.give(fx=both, reason="one of the two, edited").level("2024-01-03") == 2000


ROWS = [["date", "instrument", "shares", "free_float"], ["2024-01-02", "A", 5, 0.5], ["2024-01-02", "B", 5]]


def xlsx_with_error():
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(ROWS):
            sheet.write_row(at, 0, row)
        sheet.write_formula(2, 3, "=Gone!A1", None, "#REF!")
    return buffer.getvalue()


def xls_with_error():
    sheet = (book := xlwt.Workbook()).add_sheet("Basket")
    for at, row in enumerate(ROWS):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    sheet.row(2).set_cell_error(3, "#DIV/0!")
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xlsx_never_calculated():
    book = openpyxl.Workbook()
    for row in (*ROWS[:2], [*ROWS[2], "=1/4"]):
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("workbook", [xlsx_with_error, xls_with_error, xlsx_never_calculated])
def test_a_workbooks_failed_formula_never_becomes_a_default(files, workbook):
    assert 'row 3: free_float "#' in files.refusal(workbook(), "compositions.xlsx")


def test_a_long_text_in_many_cells_is_refused_before_it_is_copied(files):
    with xlsxwriter.Workbook(plain := io.BytesIO()) as book:
        book.add_worksheet().write_column(0, 0, ["MARK"] * 300)
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(swollen := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"MARK", b"x" * (1 << 20)))
    assert "the length of the text in its cells is above the limit" in files.refusal(swollen.getvalue())


def test_too_many_columns_are_refused_before_a_header_is_sought(files, monkeypatch):
    monkeypatch.setattr("commands.readers.headers._match", None)
    names = [f"c{i}" for i in range(50_001)]
    for text in (",".join(names), json.dumps([dict.fromkeys(names, 1)])):
        assert "50,000 columns" in files.refusal(text, kind="prices")


@pytest.mark.parametrize(
    "rows", ["Shares Outstanding (millions)\n2024-01-02,A,5", "shares_outstanding,Unit\n2024-01-02,A,5,millions"]
)
def test_share_counts_in_millions_are_not_taken_for_units(files, rows):
    assert "Convert" in files.refusal(f"date,instrument,{rows}", "universe.csv")
    assert files.read("date,instrument,shares_outstanding,unit\n2024-01-02,A,5,retail", "universe.csv").events


def test_a_wide_frame_of_percentages_is_not_taken_for_closes(story):
    ledger = Ledger(story.create().db)
    frame = pd.DataFrame({"A": [40, 55], "B": [60, 45]}, pd.to_datetime(["2024-01-02", "2024-01-03"]))
    with pytest.raises(Refused, match="sums to about 100"):
        ledger.import_data("T", frame)
    ledger.import_data("T", frame, kind="weights")
    assert [row["weight"] for row in story.rows("facts", "T", "compositions")] == ["0.4", "0.6", "0.55", "0.45"]
