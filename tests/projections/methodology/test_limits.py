"""The general limit, what still holds after the last step, and the turnover limit."""

import random
from collections import Counter
from fractions import Fraction

import pytest

from projections.methodology.screens import Undecidable
from tests.projections.methodology.markets import close_to, each, numbered
from tests.projections.methodology.simple import FEBRUARY, scored, start
from tests.projections.methodology.universes import Universe, sized


def limits(*tables):
    return '[weighting]\nby = "market_value"\nlimit = [' + ", ".join(f"{{ {table} }}" for table in tables) + "]"


def four():
    universe = Universe().add("A", 40, company="P", sector="x").add("B", 30, company="Q", sector="x")
    return universe.add("C", 20, company="P", sector="y").add("D", 10, company="R", sector="y")


@pytest.mark.parametrize(
    ("tables", "weights"),
    [
        (['by = "company", cap = 0.45'], "0.3 0.4125 0.15 0.1375"),
        (["cap = 0.25, trigger = 0.4"], "0.4 0.3 0.2 0.1"),
        (["cap = 0.28, trigger = 0.39"], "0.28 0.28 0.28 0.16"),
        (["floor = 0.19, trigger = 0.1"], "0.4 0.3 0.2 0.1"),
        (["floor = 0.16, trigger = 0.11"], "28/75 0.28 14/75 0.16"),
        (["cap = 0.3, months = [6]"], "0.4 0.3 0.2 0.1"),
        (["ladder = [0.35, 0.3, 0.2]"], "0.35 0.3 0.2 0.15"),
        (["largest = 2, cap = 0.63"], "0.36 0.27 37/150 37/300"),
        (["largest = 2, cap = 0.56"], "0.32 0.24 0.24 0.2"),
        (["largest = 2, cap = 0.63, others_cap = 0.19"], "0.36 0.27 0.19 0.18"),
        (["above = 0.25, cap = 0.6, cut = 'smallest'"], "0.4 0.25 7/30 7/60"),
        (["above = 0.25, cap = 0.6, cut = 'smallest', others_cap = 0.21"], "0.4 0.21 0.21 0.18"),
        (["cap = \"0.1 if sector == 'x' else 1\""], "0.1 0.1 8/15 4/15"),
        (['per = "company", target = 1'], "2/9 1/3 1/9 1/3"),
        (['per = "sector", target = "3 if sector == \'y\' else 2"'], "8/35 6/35 0.4 0.2"),
        (["group = \"sector == 'y'\", target = 0.65"], "0.2 0.15 13/30 13/60"),
        (['per = ["sector", "company"], cap = 0.34'], "0.34 0.33 0.22 0.11"),
        (['per = "sector", target = 1', "cap = 0.3"], "2/7 3/14 0.3 0.2"),
        (["cap = 0.3", "group = \"sector == 'x'\", cap = 0.42"], "0.21 0.21 0.3 0.28"),
        (["cap = 0.3, once = true", "group = \"sector == 'x'\", cap = 0.42"], "0.21 0.21 29/75 29/150"),
    ],
)
def test_a_limit_gives_these_weights(tables, weights):
    assert four().weights(limits(*tables)) == close_to(dict(zip("ABCD", weights.split(), strict=True)))


def test_a_trigger_that_a_later_limit_sets_off_acts_after_all():
    weights = four().weights(limits("cap = 0.42, trigger = 0.45", "group = \"sector == 'x'\", cap = 0.28"))
    assert weights == close_to({"A": "0.16", "B": "0.12", "C": "0.42", "D": "0.3"})


def test_limits_that_cannot_all_hold_are_named():
    with pytest.raises(Undecidable, match="cannot all hold: 30% cap by company"):
        four().weights(limits('by = "company", cap = 0.3'))
    with pytest.raises(Undecidable, match="cannot all hold: 40% cap on the largest 2"):
        four().weights(limits("largest = 2, cap = 0.4"))


def test_a_group_bound_that_differs_within_the_group_stops_the_run():
    with pytest.raises(Undecidable, match="needs one value for a group"):
        four().weights(limits('per = "sector", cap = "2 * share(market_value)"'))


def test_a_rebalance_can_weigh_among_the_selected():
    rules = (
        '[selection]\nrank_by = ["market_value"]\ncount = 3\n[weighting]\nby = "rank(market_value, where=selected())"'
    )
    assert sized(5, 4, 3, 2).weights(rules) == close_to({"N00": "1/6", "N01": "2/6", "N02": "3/6"})


@pytest.mark.parametrize("seed", range(25))
def test_every_limit_holds_after_the_last_one(seed):
    chance, universe = random.Random(seed), Universe()
    for name in numbered("N", 60):
        company = chance.randrange(50)
        universe.add(name, int(100 * chance.paretovariate(0.9)), company=f"C{company}", sector=company % 6)
    tables = ['by = "company", cap = 0.1', 'per = "sector", cap = 0.25', "largest = 3, cap = 0.24"]
    tables.append('by = "company", above = 0.05, cap = 0.4, cut = "smallest"')
    weights = universe.weights(limits(*chance.sample(tables, 4)))
    companies, sectors = Counter(), Counter()
    for name, weight in weights.items():
        companies[universe.rows[name]["company"]] += weight
        sectors[universe.rows[name]["sector"]] += weight
    dust = 1e-12
    assert sum(weights.values()) == pytest.approx(1, abs=dust)
    assert max(companies.values()) < 0.1 + dust
    assert max(sectors.values()) < 0.25 + dust
    assert sum(sorted(weights.values())[-3:]) < 0.24 + dust
    assert sum(weight for weight in companies.values() if weight > 0.05 + dust) < 0.4 + dust


def reshuffled(story, tables, close=50, **options):
    """A, B, C and D are the first basket. February selects C, D, E and F, by when A may have moved."""
    out, into = {"": 2, "2024-02-01": 1}, {"": 1, "2024-02-01": 2}
    market = scored(FEBRUARY, A=out, B=out, C=3, D=3, E=into, F=into).add("A", close={"": 50, "2024-01-22": close})
    return start(story, f'[selection]\nrank_by = ["score"]\ncount = 4\n[weighting]\n{tables}', market, **options)


def test_a_turnover_limit_goes_part_of_the_way_and_dropped_names_keep_some_weight(story):
    reshuffled(story, "max_turnover = 0.1")
    assert story.weights(FEBRUARY) == close_to(each("AB", "0.2") | each("CD", "0.25") | each("EF", "0.05"))
    verdicts = story.verdicts(FEBRUARY)
    assert verdicts["A"]["reason"].startswith("the turnover limit keeps part of its weight, although: outside the top")
    assert verdicts["E"]["steps"] == "equal: 25%; turnover of 50% limited to 10%: 5%"


def test_a_name_that_a_judgement_removes_keeps_no_weight(story):
    reshuffled(story, "max_turnover = 0.1", through="2024-01-31").decide("remove", "A", on=FEBRUARY).run()
    assert story.weights(FEBRUARY) == close_to({"B": "4/15"} | each("CD", "19/60") | each("EF", "0.05"))


def test_a_cap_still_holds_after_the_turnover_limit(story):
    present = {"A": Fraction(1, 2)} | each("BCD", "1/6") | each("EF", 0)
    weights = reshuffled(story, "max_turnover = 0.22\nlimit = [{ cap = 0.3 }]", close=150).weights(FEBRUARY)
    assert weights["A"] == pytest.approx(0.3)
    assert sum(abs(weights[name] - present[name]) for name in present) / 2 == pytest.approx(0.22, abs=1e-9)


def test_a_cap_that_needs_more_turnover_than_is_allowed_stops_the_run(story):
    reshuffled(story, "max_turnover = 0.1\nlimit = [{ cap = 0.3 }]", close=150, status=2)
    assert "these limits cannot hold within a turnover of 10%: 30% cap" in story.result.stderr
