"""How the command line and the Python API behave, whatever the command."""

import json
import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

from commands import Ledger
from ledger import Refused
from tests.story import closes

COMMAND = Path(sys.executable).with_name("indexledger")


@pytest.fixture
def ledger(story):
    return story.create().give(
        compositions="date,instrument,weight\n2024-01-02,=A1,0.5\n2024-01-02,B,0.5",
        prices=closes(jan02="=A1 0.00000002, B 50", jan03="=A1 0.00000002, B 51"),
    )


def modules_after(*words):
    code = "import sys; from commands.cli import main\ntry: main()\nfinally: print(*sys.modules, file=sys.stderr)"
    return set(
        subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True, check=True).stderr.split()
    )


def test_help_and_small_queries_import_nothing_heavy(ledger):
    assert not {"pandas", "sqlalchemy", "pydantic"} & modules_after("--help")
    assert not {"pandas", "numpy", "pyarrow", "rich"} & modules_after("--db", ledger.db, "levels", "T")


def test_a_closed_pipe_ends_quietly(ledger):
    process = subprocess.Popen([COMMAND, "--db", ledger.db, "log", "T"], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_json_has_decimals_as_plain_strings(ledger):
    rows = json.loads(ledger.cli("composition", "T", "--on", "2024-01-02", "--format", "json").stdout)
    assert (rows[0]["price"], rows[0]["shares"]) == ("0.00000002", str(500_000_000 * 10**8 // 2))


def test_text_cannot_become_a_formula_or_steer_a_terminal(ledger):
    assert ledger.rows("composition", "T", "--on", "2024-01-02")[0]["instrument"] == "'=A1"
    ledger.give(prices=closes(jan03="B 52"), reason="typo", actor="\x1b[2Jops")
    assert "\\x1b[2Jops" in ledger.cli("log", "T").stdout


@pytest.mark.parametrize("words", ["list", "levels T", "composition T --on 2024-01-03", "log T", "facts T prices"])
def test_tables_fit_eighty_columns(ledger, words, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert max(map(len, ledger.cli(*words.split()).stdout.splitlines())) <= 80


def test_output_goes_to_a_file_in_the_format_of_its_ending_but_never_over_a_ledger(ledger):
    assert ledger.cli("levels", "T", "--output", ledger.folder / "out.csv").stdout == ""
    assert (ledger.folder / "out.csv").read_text().splitlines()[-1].startswith("2024-01-03,PR,1010.00,1000000.000000")
    assert "is a database" in ledger.refusal("levels", "T", "--output", ledger.db)
    assert "cannot be written" in ledger.refusal("levels", "T", "--output", ledger.folder / "no" / "out.csv")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("levls T", 'Did you mean "levels"?'),
        ("levels T --from 03/01/2024", "Write it as 2024-03-01"),
        ("levels T --from 2024-02-01 --to 2024-01-01", "Swap them"),
        ("levels T --variant NTR", "It has PR"),
        ("levels T --known-at yesterday", "not a version, a date or a moment"),
        ("levels T --known-at 99", "no version 99"),
        ("composition T --on 2023-12-29", "before the base date"),
        ("composition T --on 2024-01-04", "has closes through 2024-01-03"),
        ("facts T price", 'Did you mean "prices"?'),
    ],
)
def test_a_bad_query_names_its_cure(ledger, words, message):
    assert message in ledger.refusal(*words.split())


def test_python_takes_and_gives_dataframes(story):
    ledger = Ledger(story.db, actor="research")
    ledger.create(story.rulebook())
    prices = pd.DataFrame({"A": [0.1, 0.3], "B": [50, 45]}, index=pd.to_datetime(["2024-01-02", "2024-01-03"]))
    weights = pd.DataFrame({"date": "2024-01-02", "instrument": ["A", "B"], "weight": [0.25, 0.75]})
    ledger.import_data("T", prices, kind="prices")
    outcome = ledger.import_data("T", weights)
    levels = ledger.levels("T")
    assert levels["level"].tolist() == [1000, 250 * 3 + 750 * Decimal("0.9")]
    assert levels.attrs["version"] == outcome.version
    assert ledger.composition("T", "2024-01-02")["weight"].tolist() == [Decimal("0.25"), Decimal("0.75")]
    with pytest.raises(Refused, match="no index"):
        ledger.levels("NONE")


def test_data_is_utf_8_whatever_the_locale(ledger):
    ledger.give(instruments="instrument,name\nB,Łódź (invented)")
    command = [COMMAND, "--db", ledger.db, "facts", "T", "instruments"]
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "Łódź".encode() in subprocess.run([*command, "--format", "csv"], env=ascii_only, capture_output=True).stdout


def test_the_installed_package_gives_the_ledger_and_the_errors():
    import indexledger

    from commands import Backtest, as_floats, backtest, vary
    from ledger import LedgerError, StoreError
    from projections import CalculationError

    exported = {getattr(indexledger, name) for name in indexledger.__all__}
    assert exported == {Ledger, LedgerError, Refused, StoreError, CalculationError, Backtest, as_floats, backtest, vary}
