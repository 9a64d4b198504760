"""The reference cases: published figures, real market data, and a separate implementation's answers."""

import csv
import tomllib
from collections import defaultdict
from decimal import Decimal

import pytest

pytestmark = pytest.mark.slow


EXACT = [
    *(f"core/{name}" for name in ("standard", "divisor")),
    *(f"published/merger-{terms}-{formula}" for terms in ("cash", "stock") for formula in ("standard", "divisor")),
    *(f"published/{name}" for name in ("franked-dividend", "multiday", "spin-off")),
    *(f"methodology/{name}" for name in ("decrement", "divisor-by-shares")),
    *(
        f"methodology/{formula}-{name}"
        for formula in ("standard", "divisor")
        for name in ("all-actions", "cash-pocket", "multiday-fee", "share-fixing")
    ),
]


def answers(case, name):
    path = case / f"expected_{name}.csv"
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def load(story, case):
    story.code = tomllib.loads((case / "rulebook.toml").read_text())["code"]
    story.cli("create", case / "rulebook.toml")
    story.cli("import", story.code, case)


def errors(story, case, name="levels", *options):
    """How far each expected level or divisor is from ours."""
    column = name.removesuffix("s")
    ours = {(row["date"], row["variant"]): row[column] for row in story.rows("levels", story.code, *options)}
    return [abs(Decimal(ours[row["date"], row["variant"]]) - Decimal(row[column])) for row in answers(case, name)]


@pytest.mark.parametrize("name", EXACT)
def test_levels_divisors_and_opening_shares_match_exactly(story, shared, name):
    case = shared / "cases" / name
    load(story, case)
    assert set(errors(story, case)) == {0}
    assert not any(errors(story, case, "divisors"))
    baskets = defaultdict(dict)
    for row in answers(case, "opening"):
        baskets[row["date"], row["variant"]][row["instrument"]] = Decimal(row["shares"])
    for (day, variant), expected in baskets.items():
        ours = story.basket(day, "--at", "open", "--variant", variant)
        assert ours == pytest.approx(expected, abs=Decimal("0.0000005"), rel=0), (day, variant)


@pytest.mark.parametrize(
    ("name", "exact", "changed", "corrected"), [("dow-2014-2018", 1057, 8, 1065), ("dow-2021-2024", 910, 17, 927)]
)
def test_the_dow_is_rebuilt_to_the_cent_and_corrections_keep_what_was_known(
    story, shared, name, exact, changed, corrected
):
    case = shared / "cases" / "real" / name
    load(story, case)
    assert errors(story, case).count(0) == exact
    assert set(errors(story, case, "divisors")) == {0}
    day = (case / "corrections" / "prices.csv").read_text().splitlines()[1][:10]
    version, levels, basket = story.version(), story.levels(), story.rows("composition", "DOW", "--on", day)

    story.cli("import", "DOW", case / "corrections", "--reason", "a second vendor's closes")

    assert errors(story, case).count(0) == corrected
    assert sum(levels[day] != level for day, level in story.levels().items()) == changed
    assert story.levels("--known-at", version) == levels
    assert story.rows("composition", "DOW", "--on", day, "--known-at", version) == basket
    assert story.rows("composition", "DOW", "--on", day) != basket


@pytest.mark.parametrize(
    ("name", "days", "tolerance"),
    [("sp500-2023", 30, "0.01"), ("retail-total-return", 800, "0.0002"), ("kospi-2026", 11, "0.10")],
)
def test_real_indices_are_rebuilt_within_their_tolerance(story, shared, name, days, tolerance):
    case = shared / "cases" / "real" / name
    load(story, case)
    found = errors(story, case)
    assert len(found) == days
    assert max(found) <= Decimal(tolerance)
