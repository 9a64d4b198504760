"""Real dividends, splits and rights against the price factors that a data vendor or an exchange gave them."""

import csv
from fractions import Fraction

import pytest

from tests.projections.calculation.toy import Toy, both_formulas

pytestmark = pytest.mark.slow


@both_formulas
def test_the_real_price_factors_are_reproduced(shared, formula):
    rows = list(csv.DictReader((shared / "data" / "price_factors.csv").read_text().splitlines()))
    names = {f"S{number}": row for number, row in enumerate(rows)}
    toy = Toy(formula, "GTR").shares("jan02", ",".join(f"{name} 1000" for name in names))
    toy.closes("jan02", ",".join(f"{name} {row['previous_close']}" for name, row in names.items()))
    for name, row in names.items():
        toy.act("jan03", name, row["type"], **{k: row[k] for k in ("amount", "shares", "per", "price") if row[k]})
    adjusted = toy.open("jan03", "price")
    errors = [
        abs(adjusted[name] / Fraction(row["previous_close"]) / Fraction(row["price_factor"]) - 1)
        for name, row in names.items()
    ]
    assert len(errors) == 165
    assert max(errors) <= Fraction(1, 100_000)
