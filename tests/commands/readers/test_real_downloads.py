"""Real downloads, against the readings that come with them."""

import csv
from datetime import date
from decimal import Decimal

from commands.readers.files import read_all
from commands.readers.options import ReadOptions

SHARES = {"AAPL": 132_089_986, "UNH": 5_619_462, "ALOS3": 466_632_333}


def first_row(path, day, **options):
    return next(e for e in read_all([path], ReadOptions(**options))[0].events if e.date == day)


def test_every_download_gives_its_expected_reading(shared):
    folder = shared / "data" / "files"
    expected = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert expected
    for row in expected:
        path, day, name = folder / row["file"], date.fromisoformat(row["first_date"]), row["instrument"]
        if "ecb" in path.name:
            assert first_row(path, day).rates["EUR/USD"] == Decimal(row["close"])
        elif row["close"]:
            assert first_row(path, day, kind="prices", instrument=name).quotes()[name].close == Decimal(row["close"])
        if "holdings" in path.name or not row["close"]:
            assert first_row(path, day).targets[name].shares == SHARES[name]


def test_totals_and_cash_are_no_members(shared):
    folder = shared / "data" / "files"
    dow, ibovespa = read_all([folder / "spdr_DIA_holdings.xlsx", folder / "b3_IBOVDia.csv"], ReadOptions())
    assert len(dow.events[0].targets) == 30
    # The file's own footer gives this total.
    assert sum(target.shares for target in ibovespa.events[0].targets.values()) == 90_587_133_892


def test_files_with_faulty_prices_are_read_as_they_are(shared):
    paths = sorted((shared / "data" / "faulty").glob("*.csv"))
    for path, reading in zip(paths, read_all(paths, ReadOptions(instrument="A")), strict=True):
        rows = csv.DictReader(path.read_text().splitlines())
        expected = {row["Date"][:10]: Decimal(row["Close"]) for row in rows if row["Close"]}
        assert {str(event.date): event.quotes()["A"].close for event in reading.events} == expected
