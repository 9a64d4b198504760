"""Each template's rule, on worked universes and against the rule as it reads, in exact fractions."""

import random
import re
from collections import Counter
from fractions import Fraction as F
from pathlib import Path
from statistics import mean, pstdev, stdev

import pytest

from ledger.events.reference import UniverseRecorded
from ledger.values import Date
from tests.projections.methodology.markets import close_to, each, numbered
from tests.projections.methodology.templates import TEMPLATES
from tests.projections.methodology.universes import DAY, Universe, sized

DECEMBER = Date(2024, 12, 20)
RECIPES = re.findall(
    r"## (.+?)\n.*?```toml\n(.*?)```", (Path(__file__).resolve().parents[3] / "docs" / "recipes.md").read_text(), re.S
)


def scaled(weights, total, cap=1):
    """Gives the excess pro rata to the names below the cap, again and again."""
    full = {}
    while True:
        rest = {name: weight for name, weight in weights.items() if name not in full}
        factor = F(total - sum(full.values())) / sum(rest.values())
        if not (over := {name: cap for name, weight in rest.items() if weight * factor > cap}):
            return full | {name: weight * factor for name, weight in rest.items()}
        full |= over


def ucits(sizes, branches):
    weights, line = scaled(sizes, 1, F("0.09")), F("0.045")
    while sum((large := {n: w for n, w in weights.items() if w > line}).values()) > F("0.36"):
        branches["cut"] += 1
        weights[min(large, key=sizes.get)] = line
        small = {name: weight for name, weight in weights.items() if weight < line}
        weights |= scaled(small, 1 - sum(w for name, w in weights.items() if name not in small), line)
    return weights


def stage(weights, branches, label, trigger, cap, heavy, bound, total, others_cap):
    if max(weights.values()) > F(trigger):
        branches[f"{label} cap"] += 1
        weights = scaled(weights, 1, F(cap))
    large = {name: weights[name] for name in heavy(weights)}
    if sum(large.values()) <= F(bound):
        branches[f"{label} no scaling"] += 1
        return weights
    large = scaled(large, F(total))
    branches[f"{label} lowest binds" if min(large.values()) < F(others_cap) else f"{label} scaling"] += 1
    others = {name: weight for name, weight in weights.items() if name not in large}
    return large | scaled(others, 1 - F(total), min(F(others_cap), *large.values()))


@pytest.mark.parametrize("template", ["ucits", "two-stage"])
def test_a_capping_template_follows_its_rule_through_every_branch(template):
    branches = Counter()
    for seed in range(40):
        chance, universe, companies = random.Random(seed), Universe(), Counter()
        lines = {name: int(1e6 * chance.paretovariate(0.7 + seed / 60)) for name in numbered("N", 60)}
        owners = {name: f"C{chance.randrange(90)}" for name in lines}
        for name, size in lines.items():
            universe.add(name, size, company=owners[name])
            companies[owners[name]] += size
        if template == "ucits":
            by_company = ucits(companies, branches)
        else:
            above = lambda weights: [name for name in weights if weights[name] > F("0.045")]  # noqa: E731
            by_company = stage(scaled(companies, 1), branches, "company", ".24", ".2", above, ".48", ".4", ".045")
        expected = {name: by_company[owners[name]] * size / companies[owners[name]] for name, size in lines.items()}
        assert universe.weights(template) == close_to(expected), seed
        if template == "two-stage":
            five = lambda weights: sorted(weights, key=lambda n: (-weights[n], -lines[n]))[:5]  # noqa: B023, E731
            expected = stage(expected, branches, "line", ".15", ".14", five, ".35", ".33", ".044")
            assert universe.weights(template, DECEMBER) == close_to(expected), seed
    assert len(branches) == (1 if template == "ucits" else 8), branches


def test_ucits_counts_the_lines_of_one_company_together():
    universe = sized(*[20] * 22)
    for number in range(14):
        universe.add(f"L{number:02}", 40 - number // 2 / 1000, company=f"C{number // 2}")
    weights = universe.weights("ucits")
    assert [weights[name] for name in numbered("L", 6, 8)] == pytest.approx([0.0225] * 6)
    assert sum(weights[name] for name in numbered("L", 8)) == pytest.approx(0.32, abs=1e-4)


@pytest.mark.parametrize(
    ("month", "outsiders", "laggards", "leavers"),
    [
        (6, [34], [60], []),
        (6, [34], [61], [61]),
        (6, [33], [41], [41]),
        (6, [33, 34, 35], [50, 61, 62], [61, 62]),
        (6, [10, 20, 35], [50, 51, 62], [51, 62]),
        (3, [40], [47], []),
        (3, [40], [48], [48]),
        (9, [39, 40], [48, 54], [48, 54]),
        (12, [39, 40], [48, 54], []),
    ],
)
def test_fast_entry_swaps_the_worst_member_for_the_best_outsider(month, outsiders, laggards, leavers):
    members = set(range(1, 41)) - set(outsiders) | set(laggards)
    expected = members - set(leavers) | set(outsiders[: len(leavers)])
    names = sized(*range(100, 30, -1)).selected("fast-entry", [f"N{rank - 1:02}" for rank in members], month=month)
    assert names == {f"N{rank - 1:02}" for rank in expected}


def test_fast_entry_starts_with_the_largest_caps_them_and_fills_a_place_that_fell_free():
    universe = sized(1000, *[10] * 39, 9, 8)
    assert universe.weights("fast-entry") == close_to({"N00": "0.15"} | each(numbered("N", 39, 1), F(85, 3900)))
    universe.action(DAY, "N05", "delisting")
    assert universe.selected("fast-entry", numbered("N", 40), month=6) == {*numbered("N", 41)} - {"N05"}


def zigzag(step, drift=0):
    return [round(100 + step * (day % 2) + drift * day, 4) for day in range(253)]


def volatility(closes):
    return stdev(later / earlier - 1 for earlier, later in zip(closes, closes[1:], strict=False))  # noqa: RUF007


def test_low_volatility_passes_over_short_and_flat_histories_and_breaks_a_tie_by_size():
    universe = Universe().add("SHORT", closes=zigzag(0.1)[1:]).add("FLAT", closes=zigzag(0)).add("SMALL", 1, zigzag(20))
    steps = dict(zip(numbered("Z", 20), range(1, 21), strict=True))
    for name, step in steps.items():
        universe.add(name, 2, zigzag(step))
    assert universe.weights("low-volatility") == close_to(
        scaled({n: F(1 / volatility(zigzag(s))) for n, s in steps.items()}, 1)
    )


def test_momentum_holds_an_outlier_at_three_tilts_losers_down_and_caps():
    paths = {name: zigzag(1, number / 1000) for number, name in enumerate(numbered("N", 34))} | {"STAR": zigzag(1, 1)}
    universe = Universe().add("NEW", 1, [1, 2, 3])
    sizes = {name: 40 if name == "N20" else 1 for name in paths}
    for name, closes in paths.items():
        universe.add(name, sizes[name], closes)
    scores = {name: (closes[-22] / closes[0] - 1) / volatility(closes) for name, closes in paths.items()}
    z = {name: (score - mean(scores.values())) / pstdev(scores.values()) for name, score in scores.items()}
    assert z["STAR"] > 3
    tilts = {name: 1 + min(z[name], 3) if z[name] > 0 else 1 / (1 - z[name]) for name in sorted(z, key=z.get)[-30:]}
    expected = scaled({name: F(sizes[name] * paths[name][-1] * tilt) for name, tilt in tilts.items()}, 1, F("0.1"))
    assert expected["N20"] == F("0.1")
    assert universe.weights("momentum") == close_to(expected)


def test_dividend_growers_must_have_paid_in_the_first_year_and_raised_in_each_since():
    histories = dict.fromkeys(numbered("G", 21), (1, 2, 3, 4)) | {"SPLIT": (2, 4, 6, 4), "RICH": (1, 2, 3, 40)}
    histories |= {"LATE": (0, 2, 3, 4), "FLAT": (1, 2, 2, 4), "CUT": (1, 2, 3, 2), "STOPPED": (1, 2, 3, 0)}
    universe = Universe().action(Date(2023, 1, 2), "SPLIT", "split", shares=2, per=1)
    universe.action(Date(2022, 9, 1), "FLAT", "special_dividend", amount=1)
    for name, amounts in histories.items():
        universe.add(name, closes=[100])
        for year, amount in enumerate(amounts, 2020):
            universe.action(Date(year, 6, 1), name, "dividend", amount=amount)
    expected = {"RICH": "0.05"} | each([*numbered("G", 21), "SPLIT"], F(95, 2200))
    assert universe.weights("dividend-growers") == close_to(expected)


def test_coverage_ranks_by_full_value_covers_by_free_float_and_excludes_its_bound():
    universe = Universe().add("ALONE", 1, country="GB").add("A", 200, country="US", free_float=0.1)
    for name, size in (("B", 65), ("C", 5), ("D", 4), ("E", 3), ("F", 3)):
        universe.add(name, size, country="US")
    assert universe.weights("coverage") == close_to({"ALONE": "1/86", "A": "20/86", "B": "65/86"})
    assert universe.selected("coverage", "CD") == {"ALONE", *"ABC"}


def test_sector_neutral_rounds_its_half_up_and_counts_every_name_in_a_sectors_weight():
    universe = Universe().add("UNRATED", 30, sector="x")
    rows = [("A", 10, "x", 3, 1), ("B", 20, "x", 2, 3), ("C", 15, "x", 1, 2), ("D", 5, "y", 9, 1), ("E", 20, "y", 1, 9)]
    for name, size, sector, value, quality in rows:
        universe.add(name, size, sector=sector, earnings_yield=value, return_on_equity=quality)
    assert universe.weights("sector-neutral") == close_to({"A": "0.25", "B": "0.5", "D": "0.25"})
    universe.add("LONE", 50, sector="z", earnings_yield=1, return_on_equity=1)
    assert universe.weights("sector-neutral") == close_to({"A": "0.25", "B": "0.5", "D": "0.25"})


@pytest.mark.parametrize("template", TEMPLATES)
def test_a_template_is_a_file_to_copy(story, template):
    story.cli("rulebook", template, "--output", story.folder / "mine.toml")
    assert "is a valid rulebook" in story.cli("rulebook", story.folder / "mine.toml").stderr


@pytest.fixture(scope="module")
def rich_universe():
    chance, universe = random.Random(1), Universe()
    columns = ("return_on_equity", "debt_to_equity", "sales", "book_value", "esg_score")
    for number, name in enumerate(numbered("N", 60)):
        own = {"company": f"C{number % 55}", "sector": number % 5, "country": "US" if number % 3 else "GB"}
        own |= {column: chance.randrange(1, 99) for column in columns}
        closes = [chance.randrange(9000, 11000) / 100 for _ in range(253)]
        universe.add(name, chance.randrange(10, 99), closes, parent_weight=f"{1 / 60:.12f}", **own)
        for year in range(2010 + number % 12, 2024):
            universe.action(Date(year, 6, 1), name, "dividend", amount=f"{(year - 2000 + number) / 50}")
    universe.events.append(UniverseRecorded(date=Date(2022, 1, 3), rows=universe.rows))
    return universe


@pytest.mark.parametrize(("title", "tables"), RECIPES, ids=[title for title, _ in RECIPES])
def test_a_recipe_of_the_manual_decides_a_basket_of_its_size(rich_universe, title, tables):
    counts = {"A mid-cap segment": 30, "Size bands": 30, "Quality": 24, "High dividends with low volatility": 30}
    counts |= {"Dividend aristocrats": 25, "Fundamental weights": 40, "High beta near its high": 20}
    weights = rich_universe.weights(tables)
    assert (len(weights), sum(weights.values())) == (counts.get(title, 60), pytest.approx(1))
