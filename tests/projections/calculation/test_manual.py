"""docs/actions.md is held against the action types, and its worked examples against the calculation."""

import csv
import re
from fractions import Fraction
from pathlib import Path

import pytest

from ledger.events.actions import ACTION_TYPES, Action
from tests.projections.calculation.toy import three_stocks
from tests.story import rounded

PAGE = (Path(__file__).resolve().parents[3] / "docs" / "actions.md").read_text()
SHORT_FOR = {
    "*tax*": "`tax_rate` `tax_kind` `franking` `conduit_income` `imputation_credit`",
    "*reinvest*": "`reinvest` `reinvest_in`",
}
EXAMPLES = re.findall(r"^## ([^\n]+)\n\n```csv\n(.*?)```.*?(\| standard \|[^\n]*\n[^\n]*)", PAGE, re.M | re.S)


def test_the_table_has_every_action_with_its_columns():
    table = PAGE.split("## All actions")[1].split("\n## ")[0]
    rows = dict(re.findall(r"^\| `(?!type)(\w+)` \|(.*?)\|", table, re.M))
    assert rows.keys() == ACTION_TYPES.keys()
    for kind, cell in rows.items():
        for short, columns in SHORT_FOR.items():
            cell = cell.replace(short, columns)
        fields = {
            name: field for name, field in ACTION_TYPES[kind].model_fields.items() if name not in Action.model_fields
        }
        assert set(re.findall(r"`(\w+)`", cell)) == fields.keys(), kind
        assert all(f"`{name}`" in cell.split("[")[0] for name, field in fields.items() if field.is_required()), kind


def test_every_example_is_found():
    assert len(EXAMPLES) == PAGE.count("```csv") > 0


@pytest.mark.parametrize(("actions", "results"), [each[1:] for each in EXAMPLES], ids=[each[0] for each in EXAMPLES])
def test_a_worked_example_has_the_right_figures(actions, results):
    for line in results.splitlines():
        formula, shares, divisor, level = (cell.strip() for cell in line.strip("|").split("|"))
        toy = three_stocks(formula, "NTR").describe("A", country="DE").tax("DE", "0.25")
        for row in csv.DictReader(actions.splitlines()):
            toy.act(row.pop("ex_date"), row.pop("instrument"), row.pop("type"), **{k: v for k, v in row.items() if v})
        printed = {name: Fraction(number) for name, number in map(str.split, shares.split(","))}
        assert {name: rounded(number, 6) for name, number in toy.close("jan05").items()} == printed
        assert rounded(toy.level("jan05"), 6) == Fraction(level)
        assert formula == "standard" or rounded(toy.divisor("jan05"), 6) == Fraction(divisor)
