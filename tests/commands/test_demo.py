"""The demo tells a true story, and never costs a user their work."""

import csv
import shlex
from decimal import Decimal

import pytest
from click.testing import CliRunner

from commands import Ledger
from commands.cli import indexledger
from commands.demo.folder import prepared


def demo(folder):
    result = CliRunner().invoke(indexledger, ["demo", str(folder)], catch_exceptions=False, env={"COLUMNS": "80"})
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def told(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder, demo(folder)


def test_the_demo_is_short_and_shows_the_wrong_close_and_the_right_one(told):
    folder, text = told
    lines = [line for line in text.splitlines() if str(folder) not in line]
    assert len(lines) < 60 and max(map(len, lines)) <= 80 and "invented" in text
    for source in ("data", "corrections"):
        with (folder / source / "prices.csv").open() as file:
            closes = {(row["date"], row["instrument"]): row["close"] for row in csv.DictReader(file)}
        assert closes["2024-03-01", "BIRCH"] in text
    assert "is below 300m" in text


def test_one_approval_restates_the_whole_family(told):
    ledger, codes = Ledger(told[0] / "indexledger.db"), ["WOOD", "WOOD-EW", "WOOD-2X", "WOOD-EW-EUR"]
    assert [len(ledger.notices(code)) for code in codes] == [1] * 4
    assert not ledger.status(codes)["needs_person"].any()
    # The parent has the data of DEMO, and its leveraged index moves twice as far.
    parent, demo, double = (
        ledger.levels(code, first="2024-02-29", last="2024-03-01", variant="PR", published=True)["level"].tolist()
        for code in ("WOOD", "DEMO", "WOOD-2X")
    )
    assert parent == demo and abs(double[0] * (2 * parent[1] / parent[0] - 1) - double[1]) <= Decimal("0.011")
    assert all(ledger.verify(code)[0].ok for code in codes)


@pytest.mark.parametrize("code", ["IBUY", "IBUYGRO", "MVRTH"])
def test_each_bundled_index_meets_the_three_actions_and_none_moves_its_level(told, code):
    steps = Ledger(told[0] / "indexledger.db").adjustments(code)
    steps = steps[steps["applied"] & steps["type"].isin(["merger", "spin_off", "rights"])]
    assert set(steps["type"]) == {"merger", "spin_off", "rights"}
    mornings = steps.groupby(["date", "variant"]).agg({"level_before": "first", "level_after": "last"})
    # The merger's terms are rounded to three decimals, which leaves a small deal spread.
    assert all(abs(after / before - 1) < Decimal("1e-4") for before, after in mornings.itertuples(index=False))


def test_the_commands_to_try_next_work(told, monkeypatch):
    folder, text = told
    monkeypatch.chdir(folder)
    lines = [shlex.split(line)[1:] for line in text.partition("Try next:")[2].splitlines() if "indexledger " in line]
    results = [CliRunner().invoke(indexledger, words) for words in lines if words != ["serve"]]
    assert [result.exit_code for result in results] == [0, 0, 0, 0]


def test_a_second_demo_starts_afresh_in_the_same_folder(told):
    folder, text = told
    assert demo(folder) == text


def test_a_folder_with_a_users_changes_is_left_alone(tmp_path):
    first = prepared(tmp_path / "try", {"rulebook.toml": "ours"})
    (first / "rulebook.toml").write_text("theirs")
    assert prepared(first, {"rulebook.toml": "ours"}) == tmp_path / "try-2"
    assert (first / "rulebook.toml").read_text() == "theirs"
