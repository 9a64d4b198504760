"""Real files of vendors, imported with only their stated options. Every row is compared with a plain reading."""

import csv
import json
import re
import shlex
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest


def table(path, header=0, encoding="utf-8-sig", delimiter=","):
    return list(csv.DictReader(path.read_text(encoding).splitlines()[header:], delimiter=delimiter))


def document(path):
    return json.loads(path.read_text(), parse_float=str)


def day(text, pattern):
    return str(datetime.strptime(text, pattern).date())


def in_new_york(seconds):
    return str(datetime.fromtimestamp(seconds, ZoneInfo("America/New_York")).date())


def ratio(text):
    shares, per = re.split("[:/]", text)
    return Fraction(shares) / Fraction(per)


def count(text):
    return text.replace(",", "")


def bse_splits(path):
    for row in table(path):
        if values := re.findall(r"Rs\.(\d+)", row["Purpose"]):
            yield day(row["Ex Date"], "%d %b %Y"), row["Security Code"], ratio(":".join(values))


def fed_rates(path):
    pairs = ["AUD/USD", "EUR/USD", "NZD/USD", "GBP/USD", "USD/JPY"]
    for date, *rates in (row.values() for row in table(path, 5)):
        yield from ((day(date, "%Y/%m/%d"), pair, r) for pair, r in zip(pairs, rates, strict=True) if r != "ND")


def ishares_shares(path):
    apart = {"SANOFI SA": "SAN.XPAR", "BANCO SANTANDER SA": "SAN.XMAD"}
    for row in table(path, 2):
        if row["Anlageklasse"] == "Aktien":
            shares = row["Nominale"].replace(".", "").replace(",", ".")
            yield "2022-02-24", apart.get(row["Name"], row["Emittententicker"]), shares


READINGS = {
    "yahoo_dividends.csv": lambda p: [(r["Date"], "AAPL", r["Dividends"]) for r in table(p)],
    "yahoo_splits.csv": lambda p: [
        (r["Date"], "AAPL", ratio(r["Stock Splits"])) for r in table(p) if r["Stock Splits"] != "1:1"
    ],
    "yahoo_chart_splits.json": lambda p: [
        (in_new_york(each["date"]), "AAPL", ratio(each["splitRatio"]))
        for each in document(p)["chart"]["result"][0]["events"]["splits"].values()
    ],
    "eodhd_div_AAPL.US.csv": lambda p: [(r["Date"], "AAPL", r["Dividends"]) for r in table(p)[:-1]],
    "eodhd_bulk_dividends.csv": lambda p: [(r["Date"], r["Code"], r["Dividend"]) for r in table(p)[:-1]],
    "eodhd_bulk_splits.csv": lambda p: [(r["Date"], r["Code"], ratio(r["Split"])) for r in table(p)[:-1]],
    "polygon_dividends.json": lambda p: [
        (r["ex_dividend_date"], r["ticker"], r["cash_amount"]) for r in document(p)["results"]
    ],
    "polygon_splits.json": lambda p: [
        (r["execution_date"], r["ticker"], Fraction(r["split_to"], r["split_from"])) for r in document(p)["results"]
    ],
    "nse_actions.json": lambda p: [
        (day(r["exDate"], "%d-%b-%Y"), r["symbol"], ratio(r["subject"][6:])) for r in document(p)
    ],
    "bse_Corporate_Actions.csv": bse_splits,
    "DEXUSEU.csv": lambda p: [(r["DATE"], "EUR/USD", r["DEXUSEU"]) for r in table(p) if r["DEXUSEU"] != "."],
    "BBEX3.D.USD.EUR.BB.AC.000.csv": lambda p: [
        (date, "EUR/USD", rate.replace(",", "."))
        for date, rate in re.findall(r"\n([\d-]{10});([\d,]+);", p.read_text())
    ],
    "FRB_H10.csv": fed_rates,
    "ARK_INNOVATION_ETF_ARKK_HOLDINGS.csv": lambda p: [
        (day(r["date"], "%m/%d/%Y"), r["ticker"].split()[0], count(r["shares"])) for r in table(p) if r["ticker"]
    ],
    "invesco_QQQ_holdings.csv": lambda p: [
        (day(r["Date"], "%m/%d/%Y"), r["Holding Ticker"].strip(), count(r["Shares/Par Value"])) for r in table(p)
    ],
    "vanguard_vwra_holdings.csv": lambda p: [
        ("2026-05-29", r["Ticker"], count(r["Shares"])) for r in table(p) if r["Shares"]
    ],
    "EXSA_holdings.csv": ishares_shares,
    "ind_nifty50list.csv": lambda p: [
        (r["Symbol"], r["Company Name"], r["ISIN Code"], r["Industry"]) for r in table(p, 1)
    ],
    "bse_ListOfScrips.csv": lambda p: [
        (
            r["Security Code"],
            " ".join(r["Security Name"].replace("&amp;", "&").replace("&#39;", "'").split()),
            r["ISIN No"] if r["ISIN No"].startswith("IN") else "",
            " ".join(r["Industry"].replace("&amp;", "&").split()),
        )
        for r in table(p)
        if len(r["ISIN No"].strip()) in (0, 2, 12)
    ],
    "nse_history.json": lambda p: [(r["CH_TIMESTAMP"], r["CH_SYMBOL"], r["CH_CLOSING_PRICE"]) for r in document(p)],
    "600519_suspended.csv": lambda p: [
        (day(r["日期"], "%Y/%m/%d"), "600519", r["收盘价"]) for r in table(p, encoding="gbk") if r["收盘价"] != "0"
    ],
    "crsp.csv": lambda p: [(day(r["DATE"], "%Y%m%d"), r["PERMNO"], r["PRC"].lstrip("-")) for r in table(p) if r["PRC"]],
    "eodhd_bulk_prices.csv": lambda p: [(r["Date"], r["Code"], r["Close"]) for r in table(p, 1)[:-1]],
    "polygon_aggs.json": lambda p: [(in_new_york(r["t"] // 1000), "AAPL", r["c"]) for r in document(p)["results"]],
}
RECORDED = {
    "actions": lambda r: (r["ex_date"], r["instrument"], r["amount"] or Fraction(r["shares"]) / Fraction(r["per"])),
    "fx": lambda r: (r["date"], f"{r['base']}/{r['quote']}", r["rate"]),
    "compositions": lambda r: (r["date"], r["instrument"], r["shares"]),
    "prices": lambda r: (r["date"], r["instrument"], r["close"]),
    "instruments": lambda r: (r["instrument"], r["name"], r["isin"], r["industry"]),
}


@pytest.fixture
def folder(shared):
    return shared / "data" / "vendors"


@pytest.mark.parametrize("name", READINGS)
def test_every_row_is_recorded_as_the_file_gives_it(story, folder, name):
    stated = next(row for row in table(folder / "expected.csv") if row["file"] == name)
    kind = stated["kind"]
    story.create(base_date="2026-06-01").cli("import", "T", folder / name, *shlex.split(stated["options"]))
    recorded = [RECORDED[kind](row) for row in story.rows("facts", "T", kind)]
    if kind == "instruments":
        assert sorted(recorded) == sorted(READINGS[name](folder / name))
        assert (stated["instrument"], stated["value"]) in [(row[0], row[2]) for row in recorded]
        return
    numbers = sorted((date, key, Fraction(value)) for date, key, value in recorded)
    assert numbers == sorted({(date, key, Fraction(value)) for date, key, value in READINGS[name](folder / name)})
    assert (stated["date"], stated["instrument"], Decimal(stated["value"])) in numbers


@pytest.mark.parametrize("options", [[], ["--kind", "interest"]])
def test_the_bank_of_englands_interest_rates_are_percentages(story, folder, options):
    stated = next(row for row in table(folder / "expected.csv") if row["file"] == "boe.csv")
    story.create().cli("import", "T", folder / "boe.csv", *options)
    recorded = [(row["date"], row["name"], row["rate"]) for row in story.rows("facts", "T", "interest")]
    assert (stated["date"], stated["instrument"], stated["value"]) in recorded
    given = [
        (day(date, "%d %b %y"), Fraction(rate) / 100) for date, rate in map(dict.values, table(folder / "boe.csv"))
    ]
    assert [(date, Fraction(rate)) for date, _, rate in recorded] == sorted(given)


def test_interest_rates_are_never_read_as_exchange_rates(story, folder):
    options = ["--kind", "fx", "--base", "GBP"]
    assert 'interest rates ("IUDSOIA")' in story.create().refusal("import", "T", folder / "boe.csv", *options)


def test_a_purpose_with_no_figures_refuses_its_file(story, folder):
    message = story.create().refusal("import", "T", folder / "bse_Corporate_Actions.csv")
    assert '"Stock  Split From Rs./- to Rs./-" is not understood' in message
    assert "--skip-bad-rows" in message
