"""Invented files in the bundled layouts."""

import json
from decimal import Decimal

import pandas as pd
import pytest

from commands.readers.files import read_all
from commands.readers.layouts.library import bundled
from commands.readers.options import ReadOptions

NSE = '"SYMBOL","COMPANY NAME","SERIES","PURPOSE","FACE VALUE","EX-DATE","RECORD DATE"\n'


def spelt(events):
    """`type terms` for each action."""
    terms = ("amount", "shares", "per", "price")
    return [
        " ".join([each.type, *(f"{value.normalize():f}" for term in terms if (value := vars(each).get(term)))])
        for each in events
    ]


def nse(*purposes):
    return NSE + "".join(f'"A","Alder Limited","EQ","{purpose}","10","15-Jan-2024","-"\n' for purpose in purposes)


def chart(granularity="1d", **events):
    meta = {
        "symbol": "A.AX",
        "currency": "AUD",
        "exchangeTimezoneName": "Australia/Sydney",
        "dataGranularity": granularity,
    }
    quote = {"close": [10.5, None], "open": [10, None], "volume": [7, None]}
    result = {"meta": meta, "timestamp": [1707087600, 1707174000], "indicators": {"quote": [quote]}, "events": events}
    return json.dumps({"chart": {"result": [result], "error": None}})


def test_every_bundled_layout_passes_the_checks_of_a_users_own():
    assert len(bundled()) > 30
    assert {name: problems for name, each in bundled().items() if (problems := list(each.problems()))} == {}


@pytest.mark.parametrize(
    ("purpose", "actions"),
    [
        ("Dividend Re.1/- Per Share", ["dividend 1"]),
        ("Dividend Re.0.75", ["dividend 0.75"]),
        ("Bonus 2:1", ["bonus_issue 2 1"]),
        ("Bonus issue 1 : 5", ["bonus_issue 1 5"]),
        ("Stock  Split From Rs.10/- to Rs.2/-", ["split 10 2"]),
        ("Face Value Split (Sub-Division) - From Rs 10/- Per Share To Re 1/- Per Share", ["split 10 1"]),
        ("Fv Splt Frm Rs 10 To Re 1", ["split 10 1"]),
        ("Fv Split Rs.10/-To Rs.2/", ["split 10 2"]),
        ("Face Value Split Rs 2.50 To Re 0.50", ["split 2.5 0.5"]),
        ("Consolidation of Shares - From Re 1/- Per Share To Rs 10/- Per Share", ["split 1 10"]),
        ("Interim Dividend - Rs. - 5.5000", ["dividend 5.5"]),
        ("Dividend - Re 0.50 Per Share", ["dividend 0.5"]),
        ("Div-Rs.1,250/- Per Sh", ["dividend 1250"]),
        ("Interim Dividend-Rs 8/- Per Share (Purpose Revised)", ["dividend 8"]),
        ("Annual General Meeting/Dividend Rs.3/- Per Share/Bonus 1:1", ["dividend 3", "bonus_issue 1 1"]),
        ("Final Dividend Rs 6/- Plus Special Dividend Rs 4/- Per Share", ["dividend 6", "special_dividend 4"]),
        ("Final Dividend Rs 6 And Interim Dividend Rs 2", ["dividend 8"]),
        ("Dividend Rs 2 + Dividend Rs 2", ["dividend 4"]),
        ("Rights 1:15 @ Premium Rs 1247/-", ["rights 1 15 1257"]),
        ("Rights 3:5 At Par", ["rights 3 5 10"]),
        ("Rights-Eq 1:5@Prem Rs1580", ["rights 1 5 1590"]),
        ("INTDIV - RS 10 PER SH", ["dividend 10"]),
        ("Interim Special Dividend Rs 4 Per Share", ["special_dividend 4"]),
        ("Bon 1:1/Fv Spl Rs.5tors.2", ["bonus_issue 1 1", "split 5 2"]),
        ("FV SPLT FRM RS 10 TO 1", ["split 10 1"]),
        ("Annual General Meeting", []),
    ],
)
def test_a_purpose_gives_all_its_actions(files, purpose, actions):
    assert spelt(files.read(nse(purpose)).events) == actions


@pytest.mark.parametrize(
    "purpose",
    [
        "Demerger",
        "Interim Dividend",
        "Dividend 250%",
        "Bonus Debentures 1:1",
        "Bonus 1:1 Preference Shares",
        "Dividend Rs 2,50",
        "Dividend - Rs .50 Per Share",
        "Split From Rs 5 To Re .50",
        "Dividend - Re.50 Per Share",
        "Special Dividend Re.05",
        "Split From Rs.5 To Re.50",
        "Rights 1:2",
        "Dividend Rs 2/Scheme Of Arrangement",
    ],
)
def test_a_purpose_that_is_not_wholly_understood_is_named(files, purpose):
    assert f'line 2: purpose "{purpose}" is not understood' in files.refusal(nse(purpose))


def test_an_interim_and_a_final_dividend_add_up_but_a_repeated_one_does_not(files):
    rows = "Interim Dividend - Rs 2", "Final Dividend - Rs 5", "Final Dividend - Rs 5 (Purpose Revised)"
    assert spelt(files.read(nse(*rows)).events) == ["dividend 7"]
    assert "amount 2 here and 5" in files.refusal(nse("Dividend - Rs 5", "Dividend - Rs 2"))


@pytest.mark.parametrize(
    ("cell", "terms"),
    [
        ("4:1", "4 1"),
        ("4/1", "4 1"),
        ("4-for-1", "4 1"),
        ("3 for 2", "3 2"),
        ("1.000000/10.000000", "1 10"),
        ("0.05", "1 20"),
        ("04:01:00", "4 1"),
    ],
)
def test_a_ratio_is_read_however_it_is_written(files, cell, terms):
    text = f"Date,Stock Splits\n2024-01-15,{cell}\n2024-01-16,1:1"
    assert spelt(files.read(text, instrument="A").events) == [f"split {terms}"]


ACTIONS = {
    "yfinance": (
        "Date,Dividends,Stock Splits\n2024-01-15 00:00:00-05:00,0.2,0.0\n2024-01-16 00:00:00-05:00,0.0,4.0",
        ["dividend 0.2", "split 4 1"],
    ),
    "EODHD": ('[{"date":"2024-01-15","value":0.05,"unadjustedValue":0.2,"currency":"USD"}]', ["dividend 0.2"]),
    "EODHD's splits": ('[{"date":"2024-01-15","split":"2.000000/1.000000"}]', ["split 2 1"]),
    "Polygon": (
        '{"results":[{"ticker":"A","ex_dividend_date":"2024-01-15","cash_amount":1,"dividend_type":"SC","id":"x"}]}',
        ["special_dividend 1"],
    ),
    "Polygon's older splits, which give the price's factor": (
        '{"results":[{"ticker":"A","exDate":"2024-01-15","paymentDate":"2024-01-12","ratio":0.142857,"tofactor":1}]}',
        ["split 7 1"],
    ),
    "Polygon's older dividends": (
        '{"results":[{"ticker":"A","exDate":"2024-01-15","paymentDate":"2024-01-22","amount":0.2}]}',
        ["dividend 0.2"],
    ),
    "EODHD's whole exchange": (
        '[{"code":"A","exchange":"US","date":"2024-01-15","dividend":"0.05","unadjustedValue":"0.2"}]',
        ["dividend 0.2"],
    ),
    "NSE's daily file": (
        "SERIES,SYMBOL,EX_DT,PURPOSE\nEQ,A,15/01/2024,DIV RS 5\nBE,A,15/01/2024,DIV RS 5",
        ["dividend 5"],
    ),
    "Nasdaq": (
        '{"data":{"dividends":{"rows":[{"exOrEffDate":"01/15/2024","type":"Cash","amount":"$0.2","currency":"USD"}]}}}',
        ["dividend 0.2"],
    ),
    "Alpha Vantage": ('{"symbol":"A","data":[{"effective_date":"2024-01-15","split_factor":"4.0000"}]}', ["split 4 1"]),
    "Alpha Vantage's dividends": (
        "ex_dividend_date,declaration_date,record_date,payment_date,amount\n2024-01-15,None,None,None,0.2",
        ["dividend 0.2"],
    ),
    "Sharadar": (
        "date,action,ticker,name,value,contraticker,contraname\n2024-01-15,dividend,A,Alder,0.2,N/A,N/A\n"
        "2024-01-16,split,A,Alder,0.5,N/A,N/A\n2024-01-17,listed,A,Alder,,N/A,N/A",
        ["dividend 0.2", "split 1 2"],
    ),
    "BSE": (
        "Security Code,Security Name,Company Name,Ex Date,Purpose\nA,ALDER,Alder Ltd,15 Jan 2024,Bonus issue 1:1",
        ["bonus_issue 1 1"],
    ),
}


@pytest.mark.parametrize("vendor", ACTIONS)
def test_a_vendors_actions_need_no_option_but_the_instrument(files, vendor):
    text, actions = ACTIONS[vendor]
    events = files.read(text, instrument="A").events
    assert (spelt(events), str(events[0].date), events[0].instrument) == (actions, "2024-01-15", "A")


def test_the_series_that_yfinance_gives_is_read_as_it_is():
    days = pd.DatetimeIndex(["2024-01-15"], tz="Asia/Tokyo", name="Date")
    given = [pd.Series([25.0], days, name="Dividends"), pd.Series([3.0], days, name="Stock Splits")]
    events = [event for each in read_all(given, ReadOptions(instrument="A")) for event in each.events]
    assert (spelt(events), {str(event.date) for event in events}) == (["dividend 25", "split 3 1"], {"2024-01-15"})


def test_a_chart_gives_its_closes_and_its_events_on_the_days_of_its_own_zone(files, tmp_path):
    text = chart(
        dividends={"1": {"amount": 0.5, "date": 1707087600}}, splits={"2": {"date": 1707174000, "splitRatio": "2:1"}}
    )
    assert files.closes(text) == ["2024-02-05 A.AX 10.5"]
    _, actions = read_all([tmp_path / "download.csv"], ReadOptions(with_actions=True))
    assert spelt(actions.events) == ["dividend 0.5", "split 2 1"]
    assert [event.date.day for event in actions.events] == [5, 6]
    assert files.read(chart(), kind="actions").events == []


def test_monthly_bars_are_no_closes(files):
    assert "only daily bars" in files.refusal(chart("1mo"))


@pytest.mark.parametrize(("adjusted", "is_warned"), [("true", True), ("false", False)])
def test_polygon_says_itself_whether_its_bars_are_adjusted(files, adjusted, is_warned):
    text = f'{{"adjusted":{adjusted},"results":[{{"T":"A","v":5,"o":1,"c":2,"t":1705352400000}}]}}'
    assert files.closes(text) == ["2024-01-15 A 2"]
    assert bool(files.read(text).warnings) == is_warned


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        (
            "observation_date,DEXJPUS,DEXUSUK\n2024-01-15,145.5,1.25\n2024-01-16,,",
            {"GBP/USD": "1.25", "USD/JPY": "145.5"},
        ),
        (
            "Unit:,Currency,Currency,Index\nMultiplier:,1,0.01,1\nCurrency:,JPY,GBP,NA\n"
            "Time Period,RXI_N.B.JA,RXI$US_N.B.UK,JRXWTFB_N.B\n2024-01-15,145.5,1.25,120\n2024-01-16,ND,ND,ND",
            {"GBP/USD": "1.25", "USD/JPY": "145.5"},
        ),
        (
            '"",BBEX3.D.JPY.EUR.BB.AC.000,BBEX3.D.JPY.EUR.BB.AC.000_FLAGS\nunit,JPY,\n2024-01-15,160.5,',
            {"EUR/JPY": "160.5"},
        ),
        ("DATE,XUDLUSS,XUDLERD,IUDSOIA\n15 Jan 2024,1.25,0.9,5.2", {"GBP/USD": "1.25", "USD/EUR": "0.9"}),
        ('"Date","Spot exchange rate, Euro into Sterling    [a]    XUDLERS"\n"15 Jan 24","1.16"', {"GBP/EUR": "1.16"}),
    ],
)
def test_each_central_bank_is_read_in_its_own_direction(files, text, rates):
    (event,) = files.read(text).events
    assert (str(event.date), event.rates) == ("2024-01-15", {pair: Decimal(rate) for pair, rate in rates.items()})


def test_freds_older_files_are_known_by_their_names(files):
    assert files.read("DATE,VALUE\n2024-01-15,145.5", "DEXJPUS (1).csv").events[0].rates == {
        "USD/JPY": Decimal("145.5")
    }


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("day.csv", "ticker,volume,open,close,high,low,window_start\nA,5,1,2,3,1,1705294800000000000"),
        ("crsp.csv", "PERMNO,Ticker,DlyCalDt,DlyPrc\nA,OTHER,2024-01-15,2"),
        ("crsp.csv", "PERMNO,date,PRC\nA,20240115,-2.0E+00"),
        ("Quote-Equity-A-EQ-01-01-2024-to-15-01-2024.csv", "Date,series,ltp,close\n15-Jan-2024,EQ,3,2"),
        ("day.csv", "交易日期,股票代码,开盘价,收盘价\n2024-01-15,A,1,2"),
        ("day.csv", "date,instrument,close\n-,,-\n2024-01-15,A,2"),
        ("day.csv", "date,A\n,-\n2024-01-15,2"),
    ],
)
def test_further_price_files_give_their_close(files, name, text):
    assert files.closes(text, name) == ["2024-01-15 A 2"]


def test_vanguards_bonds_below_its_equities_are_no_members(files):
    head = ",SEDOL,HOLDINGS,{},% OF FUNDS*,SHARES\n"
    equities = "Equity,as of 02/01/2024\n\n" + head.format("TICKER") + ',1,Alder,A,<0.01%,"1,500"\n\n'
    (basket,) = files.read(
        equities + "Fixed income,as of 02/01/2024\n" + head.format("COUPON") + ",2,Bond,4,1%,7"
    ).events
    assert (str(basket.date), {name: each.shares for name, each in basket.targets.items()}) == (
        "2024-02-01",
        {"A": 1500},
    )


def test_monthly_averages_are_no_rates_of_a_day(files):
    assert "Download the daily series" in files.refusal("DATE,EXUSEU\n2024-01-01,1.09")


def test_eodhd_may_have_more_figures_than_headings_but_no_shifted_row(files):
    head = "Code,Name,Ex,Date,Close,Adjusted_close\n"
    assert files.closes(head + "A,Alder,US,2024-01-15,2,1,7,7") == ["2024-01-15 A 2"]
    assert 'date "US" is not a date' in files.refusal(head + "A,Alder, Inc,US,2024-01-15,2,1")


def test_a_count_is_left_out_only_at_the_end_of_a_file(files):
    assert len(files.read("Date,Dividends\n2024-01-15,1\n27", instrument="A").events) == 1
    assert len(files.read("Code,Ex,Date,Dividend,Note\nA,US,2024-01-15,1,\n27,,,,seen\nTotal,,,1").events) == 1
    assert "line 2" in files.refusal("Date,Dividends\n27\n2024-01-15,1", instrument="A")
