"""Invented files of the kinds other than prices."""

from datetime import date
from decimal import Decimal

import pytest

from commands.readers.files import read_all
from commands.readers.options import ReadOptions
from commands.readers.tables import read_table
from commands.readers.text import decode_text
from commands.readers.vocabulary import DATE, Schema
from commands.wording import for_python
from ledger.advice import worded
from ledger.errors import Refused

ACTIONS = "ex_date,instrument,type,amount,currency,shares,per\n2024-01-03,A,"


@pytest.mark.parametrize(
    ("kind", "text", "complaint"),
    [
        ("actions", ACTIONS + "divident,1", 'Did you mean "dividend"?'),
        ("actions", ACTIONS + "split,1,,2", "the type split takes no amount"),
        ("actions", ACTIONS + "split", "shares is missing"),
        ("actions", ACTIONS + "buyback,,,2,1", "price is missing"),
        ("actions", ACTIONS + "dividend,-1", "must not be negative"),
        ("actions", ACTIONS + "dividend,€1,USD", "written in EUR"),
        ("actions", ACTIONS + "dividend,1\n2024-01-03,A,dividend,2", "amount 2 here and 1 in line 2"),
        ("actions", "ex_date,instrument,type,amount,curency\n2024-01-03,A,dividend,1,EUR", 'Did you mean "currency"?'),
        ("compositions", "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.4", "sum to 0.9"),
        ("compositions", "date,instrument,shares,free_flot\n2024-01-02,A,5,0.5", 'Did you mean "free_float"?'),
        ("compositions", "ticker,shares\nA,5", "Give --date"),
        ("fx", "date,base,quote,rate\n2024-01-02,EUR,USD,0", "must be above zero"),
        ("fx", "date,USD,GBP\n2024-01-02,1.1,0.8", "--base"),
        ("taxes", "country,rate\nUS,30", "Write 30% as 0.3"),
        ("instruments", "instrument,country\nA,UK", "is not a country"),
        ("holidays", "date,exchange,status\n2024-01-02,XNYS,shut", "closed, early_close, open"),
        ("universe", "date,instrument,shares_outstanding,free_float\n2024-01-02,A,5,85", "between 0 and 1"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cure(files, kind, text, complaint):
    message = files.refusal(text, f"{kind}.csv")
    assert message.startswith(f"{kind}.csv, line ")
    assert complaint in message


def test_action_types_go_by_their_everyday_names_and_harmless_terms_pass(files):
    split, special = files.read(ACTIONS + "Reverse Split,,usd,1,10\n2024-01-04,A,Special Dividend,£0.50,,,1").events
    assert (split.type, split.shares, split.per) == ("split", 1, 10)
    assert (special.type, special.amount, special.currency) == ("special_dividend", Decimal("0.5"), "GBP")


def test_identifiers_stay_text_and_codes_are_upper_cased(files):
    rows = files.read("instrument,currency,country\nNA,GBp,na\n0005,hkd,N/A\nTOTAL,EUR,FR\nTRUE").events[0].rows
    expected = {"NA": ("GBX", "NA"), "0005": ("HKD", None), "TOTAL": ("EUR", "FR"), "TRUE": (None, None)}
    assert {name: (row.currency, row.country) for name, row in rows.items()} == expected


def test_universe_values_are_canonical_text(files):
    text = "date;instrument;shares_outstanding;Online Share;segment;ok;z\n2024-01-02;A;1,5M;30%;travel;TRUE;"
    expected = {"shares_outstanding": "1500000", "online_share": "0.3", "segment": "travel", "ok": "true"}
    assert files.read(text).events[0].rows == {"A": expected}


def test_a_funds_weights_are_taken_without_its_cash(files):
    text = "Holdings as of 15-Jan-2024\nName,Ticker,Weight (%)\nTotal SA,A,60\nB Inc,B,20\nCash,-,20\nTotal,,100"
    (basket,) = files.read(text).events
    assert basket.date == date(2024, 1, 15)
    assert {name: target.weight for name, target in basket.targets.items()} == {"A": 0.75, "B": 0.25}


def test_a_folder_brings_only_files_named_after_a_kind_and_all_problems_come_at_once(tmp_path):
    for name in ("taxes.csv", "expected_taxes.csv"):
        (tmp_path / name).write_text("country,rate\nUS,x\nDE,y")
    (tmp_path / "fx.csv").write_text("date,base,quote,rate\n2024-01-02,EUR,USD,z")
    with pytest.raises(Refused) as refused:
        read_all([tmp_path], ReadOptions())
    places = [line.split(":")[0] for line in str(refused.value).splitlines()[:-1]]
    assert places == ["fx.csv, line 2", "taxes.csv, line 2", "taxes.csv, line 3"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_text_is_read_however_notepad_saved_it(encoding):
    assert decode_text('name = "Société"\r\n'.encode(encoding), "a.toml") == 'name = "Société"\n'


def test_any_table_can_be_read_into_typed_columns(tmp_path):
    (path := tmp_path / "theirs.csv").write_text("Levels\nDatum;Value\n15.01.2024;1.000,25")
    schema = Schema("levels", {"date": DATE, "level": "value"}, ("date", "level"))
    rows = read_table(path, schema, {"date": "date", "level": "number"})
    assert rows == [(3, {"date": date(2024, 1, 15), "level": Decimal("1000.25")})]


def test_what_facts_prints_reads_back_from_standard_input(story):
    kinds = {
        "instruments": "instrument,currency,country\nA,EUR,DE",
        "prices": "date,instrument,close,volume\n2024-01-02,A,10,5",
        "fx": "date,base,quote,rate\n2024-01-02,EUR,USD,1.1",
        "taxes": "country,rate\nDE,25%",
        "actions": ACTIONS + "split,,,2,1\n2024-01-04,A,dividend,0.5",
        "compositions": "date,instrument,weight\n2024-01-02,A,1",
        "universe": "date,instrument,shares_outstanding,segment\n2024-01-02,A,5,travel",
        "holidays": "date,exchange,status\n2024-01-10,XNYS,closed",
    }
    version = story.create().give(**kinds).version()
    for kind in kinds:
        printed = story.cli("facts", "T", kind, "--format", "csv").stdout
        assert "unchanged" in story.cli("import", "T", "-", input=printed).output
    assert story.version() == version


def test_one_stray_byte_does_not_turn_utf8_into_a_code_page(files):
    assert "stray byte" in files.refusal("instrument,name\nA,Société\nB,".encode() + b"\xe9", "instruments.csv")


def test_a_dividend_without_an_amount_is_never_estimated_in_silence(files):
    assert "counts as an estimate" in files.read(ACTIONS + "dividend,N/A").warnings[0]


def test_a_price_history_of_a_currency_pair_reads_as_rates(files):
    (rates,) = files.read("Date,Open,Close\n2024-01-02,1,1.1", kind="fx", instrument="EURUSD=X").events
    assert rates.rates == {"EUR/USD": Decimal("1.1")}


def test_our_own_columns_come_before_the_kind_that_was_given(files):
    assert files.read("country,rate\nUS,0.3", kind="prices").kind == "taxes"


def test_python_is_told_of_keywords_and_not_of_flags(files):
    with pytest.raises(Refused) as refused:
        files.read("date,instrument,close\n01/02/2024,A,1\n01/03/2024,A,1")
    assert 'date_format="day-first" or date_format="month-first"' in worded(refused.value.message, for_python)
