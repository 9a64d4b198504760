"""The building blocks of screens, selection and weighting that the bundled rulebooks leave untried."""

from fractions import Fraction

import pytest

from tests.projections.methodology.markets import MILLION, Market, close_to, outcome
from tests.projections.methodology.simple import BASE, FEBRUARY, TOP_TWO, scored, start

BY_SCORE = '[weighting]\nby = "score"\n'


def chosen(story, tables, market, day=BASE):
    return "".join(sorted(start(story, tables, market).weights(day)))


def limit(**keys):
    return "[[weighting.limit]]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())


@pytest.mark.parametrize(
    ("test", "names"),
    [
        ('field = "score"\nat_least = 2', "BC"),
        ('field = "score"\nabove = 2', "C"),
        ('field = "score"\nat_most = 2', "AB"),
        ('field = "score"\nbelow = 2', "A"),
        ('field = "score"\nabove = 1\nbelow = 3', "B"),
        ('field = "score"\nis_known = true', "ABC"),
        ('field = "score"\nabove = 2\nmissing = "pass"', "CD"),
        ('field = "sector"\nequals = "real_estate"', "C"),
        ('field = "sector"\none_of = ["energy", "Real Estate"]', "ACD"),
        ('field = "sector"\nnone_of = ["energy"]', "BC"),
        ('field = "sector"\nin_list = "dirty"', "AD"),
        ('field = "sector"\nnot_in_list = "dirty"', "BC"),
        ('any_of = [{ field = "score", above = 2 }, { field = "sector", equals = "energy" }]', "ACD"),
        ('all_of = [{ field = "score", below = 3 }, { field = "sector", equals = "energy" }]', "A"),
        ('when = { field = "sector", equals = "energy" }\nfield = "score"\nabove = 0', "ABC"),
    ],
)
def test_a_screen_lets_through_the_names_that_meet_it(story, test, names):
    market = scored(A=1, B=2, C=3, D=None).add("A", "D", sector="Energy").add("B", sector="banks")
    tables = f'[lists]\ndirty = ["energy"]\n[[screen]]\n{test}'
    assert chosen(story, tables, market.add("C", sector="Real Estate")) == names


def test_members_can_have_a_threshold_of_their_own(story):
    market = scored(FEBRUARY, A={"": 10, "2024-02-01": 5}, B={"": 10, "2024-02-01": 4}, C=9)
    assert chosen(story, '[[screen]]\nfield = "score"\nat_least = 10\nfor_members = 5', market, FEBRUARY) == "A"
    assert story.verdicts(FEBRUARY)["B"]["reason"] == "score 4 is below 5 for members"


def test_any_field_can_be_asked_for_in_two_of_the_last_three_quarters(story):
    market = scored(A={"2023-07-31": 1, "2023-10-31": 1, "2024-01-04": 0}, B={"2023-08-01": 1, "2023-11-01": 0})
    assert chosen(story, '[[screen]]\nfield = "score"\nabove = 0\nin_quarters = 2\nof_last = 3', market) == "A"
    assert "met in 1 of the last 3 quarters, and 2 needed" in story.verdicts(BASE)["B"]["reason"]


def test_values_are_in_the_currency_of_the_index_even_from_pence(story):
    market = Market("2024-01-04", BASE, currency="GBX", close=1000, volume=1000).add("A").add("B", close=999)
    market.other_files["fx"] = "date,base,quote,rate\n2024-01-04,GBP,USD,1.25"
    tests = {"price": 12.5, "market_value": 250 * MILLION, "free_float_value": 250 * MILLION, "adtv_1m": 12_500}
    bounds = ", ".join(f'{{ field = "{field}", at_least = {n}, at_most = {n} }}' for field, n in tests.items())
    assert chosen(story, f"[[screen]]\nall_of = [{bounds}]", market) == "A"


def test_a_share_count_is_carried_through_a_split_since_its_row(story):
    market = scored(A=1, B=1).add("A", "B", close={"": 50, "2024-01-05": 25})
    market.action("2024-01-05", "A", "split", shares=2)
    assert chosen(story, '[[screen]]\nfield = "market_value"\nat_least = 1e9', market) == "A"


def test_without_a_rule_that_needs_the_universe_every_priced_name_is_a_candidate(story):
    market = Market("2024-01-04", BASE, shares_outstanding=None).add("A", "B").add("LATE", close={"2024-01-08": 50})
    assert chosen(story, "", market) == "AB"


def test_a_listing_field_may_come_with_the_universe_where_no_instrument_gives_it(story):
    story.create(
        '[schedule.reconstitution]\nimplementation = "first Tuesday"\n'
        '[[screen]]\nfield = "security_type"\nnone_of = ["lp"]\n[company]\nby = "score"'
    )
    universe = "date,instrument,score,security_type,company,shares_outstanding\n" + "\n".join(
        f"2024-01-02,{row},100" for row in ("A,1,LP,", "B,1,,Acme", "C,2,,Acme", "D,1,lp,")
    )
    prices = "date,instrument,close\n" + "\n".join(f"2024-01-02,{name},50" for name in "ABCD")
    story.give(universe=universe, prices=prices, instruments="instrument,security_type\nD,reit").run()
    assert set(story.weights("2024-01-02")) == {"C", "D"}


def test_a_name_that_has_left_the_market_is_no_longer_selected(story):
    market = scored(FEBRUARY, A=3, B=2, C=1).action("2024-01-22", "A", "merger", amount=50)
    assert chosen(story, TOP_TWO, market, FEBRUARY) == "BC"
    assert story.verdicts(FEBRUARY)["A"]["reason"] == "it left the market through its merger of 2024-01-22"


def test_ties_break_by_free_float_value_and_then_by_identifier(story):
    assert chosen(story, TOP_TWO, scored(A=1, B=1, C=1, D=1).add("A", "B", "C", free_float=0.5)) == "AD"


def test_a_ranking_can_put_the_lowest_first(story):
    assert chosen(story, TOP_TWO + 'lowest_first = ["score"]', scored(A=3, B=2, C=-1)) == "BC"


def test_weights_by_rank_fall_in_equal_steps(story):
    start(story, '[selection]\nrank_by = ["score"]\n[weighting]\nby = "rank"', scored(A=1, B=50, C=7))
    assert story.weights(BASE) == close_to({"B": "3/6", "C": "2/6", "A": "1/6"})


def test_a_name_with_nothing_to_be_weighted_by_drops_out(story):
    start(story, BY_SCORE, scored(A=3, B=1, C=-1, D=None))
    assert story.weights(BASE) == close_to({"A": "3/4", "B": "1/4"})
    assert [story.verdicts(BASE)[name]["reason"] for name in "CD"] == [
        "its weight is zero",
        "score is missing, and the weighting needs it",
    ]


EQUALLY, OIL = '"equally"', '{ field = "sector", equals = "oil" }'


@pytest.mark.parametrize(
    ("limits", "percents"),
    [
        (limit(cap=0.4), (40, 36, 18, 6)),
        (limit(cap=0.41, spread=EQUALLY), (41, 33, 18, 8)),
        (limit(cap=0.3), (30, 30, 30, 10)),
        (limit(cap=0.25), (25, 25, 25, 25)),
        (limit(floor=0.145), ("355/8", "213/8", "14.5", "14.5")),
        (limit(floor=0.08, spread=EQUALLY), (49, 29, 14, 8)),
        (limit(drop_below=0.05), (50, 30, 15, 5)),
        (limit(drop_below=0.16), ("62.5", "37.5", 0, 0)),
        (limit(drop_below=0.16, spread=EQUALLY), (60, 40, 0, 0)),
        (limit(group=OIL, cap=0.6), ("37.5", "22.5", 30, 10)),
        (limit(group=OIL, cap=0.6, spread=EQUALLY), ("37.5", "22.5", 25, 15)),
        (limit(group=OIL, floor=0.88), (55, 33, 9, 3)),
        (limit(per='"sector"', cap=0.4), (25, 15, 40, 20)),
        (limit(per='"sector"', floor=0.24), ("32.5", "19.5", 24, 24)),
        (limit(per='"sector"', drop_below=0.1), ("1000/19", "600/19", "300/19", 0)),
        (limit(cap=0.3) + limit(group=OIL, cap=0.5), (25, 25, 30, 20)),
        (limit(group=OIL, cap=0.5) + limit(cap=0.3), (30, "20", 30, 20)),
    ],
)
def test_a_limit_moves_weights_of_50_30_15_and_5_percent(story, limits, percents):
    market = scored(A=50, B=30, C=15, D=5).add("A", "B", sector="oil").add("C", sector="gas").add("D", sector="sun")
    start(story, BY_SCORE + limits, market)
    assert story.weights(BASE) == close_to({n: Fraction(p) / 100 for n, p in zip("ABCD", percents, strict=True) if p})


def test_selection_shows_each_step_from_the_first_weight_to_the_last(story):
    start(story, BY_SCORE + limit(cap=0.4) + limit(drop_below=0.1), scored(A=50, B=30, C=15, D=5))
    rows = story.verdicts(BASE)
    assert rows["C"]["steps"] == "by score: 15%; 40% cap: 18%; drop below 10%: 20%"
    assert (outcome(rows["D"]), rows["D"]["steps"]) == (
        "drop below 10%",
        "by score: 5%; 40% cap: 6%; drop below 10%: 0%",
    )
    assert list(story.verdicts(BASE, "--instrument", "C")) == ["C"]
    assert "was no candidate" in story.refusal("selection", "T", "--on", BASE, "--instrument", "Z")


def test_selection_gives_the_weight_as_decided_on_any_later_day(story):
    start(story, "", scored("2024-01-17", A=1, B=1).add("A", close={"": 50, "2024-01-16": 60}))
    assert story.weights("2024-01-17") == {"A": 0.5, "B": 0.5}
    assert f"It starts on {BASE}" in story.refusal("selection", "T", "--on", "2024-01-11")


def test_a_rebalance_alone_reweights_an_imported_basket_and_lets_a_spun_off_company_go(story):
    market = scored("2024-02-12", A=1, B=3, C=9).add("A", close={"": 50, "2024-01-17": 40})
    market.add("C", close={"2024-01-17": 10}).action("2024-01-17", "A", "spin_off", other="C", shares=1)
    market.other_files["compositions"] = f"date,instrument,weight\n{BASE},A,0.5\n{BASE},B,0.5"
    start(story, BY_SCORE, market, '[schedule.rebalance]\nimplementation = "second Friday"\n')
    assert story.held("2024-02-12") == story.weights(FEBRUARY) == {"A": 0.25, "B": 0.75}
    assert outcome(story.verdicts(FEBRUARY)["C"]) == "spin-off"


@pytest.mark.parametrize("cap_factors", ["false", "true"])
def test_a_review_cuts_pro_rata_by_default_and_keeps_the_level(story, cap_factors):
    market = scored("2024-03-11", A=1, B=1, C=1, D=1).add("A", close={"": 50, "2024-03-01": 150})
    tables = f"""
        [schedule.review]
        implementation = "second Friday"
        [weighting]
        cap_factors = {cap_factors}
        [review]
        above = 0.4
        cut_to = 0.25
    """
    start(story, tables, market.add("B", close={"": 50, "2024-03-01": 25}))
    assert story.held("2024-03-11") == close_to({"A": "0.25", "B": "0.15", "C": "0.3", "D": "0.3"})
    assert story.level("2024-03-11") == story.level("2024-03-01") == 1375
    assert (set(story.basket("2024-03-11").values()) == {20 * MILLION}) == (cap_factors == "true")


def test_a_coming_basket_below_the_minimum_count_is_a_warning(story):
    market = scored(FEBRUARY, A=3, B=2, C={"": 1, "2024-02-01": 9}).action("2024-02-05", "C", "delisting")
    start(story, 'weighting = "2 sessions after selection"\n' + TOP_TWO + "[maintenance]\nminimum_count = 2", market)
    assert "has fewer names than maintenance.minimum_count, 2" in story.result.stderr
    assert f"decide T remove C --on {FEBRUARY}" in story.result.stderr
    assert story.decide("remove", "C", on=FEBRUARY).weights(FEBRUARY) == {"A": 0.5, "B": 0.5}


def test_an_imported_composition_stands_in_place_of_the_rules(story):
    market = scored("2024-02-12", A=3, B=2, C=1)
    market.other_files["compositions"] = f"date,instrument,weight\n{FEBRUARY},C,1"
    start(story, TOP_TWO, market)
    assert "The rules are not applied" in story.result.stderr
    assert (story.members("2024-02-12"), story.occasions()[FEBRUARY]["status"]) == ({"C"}, "imported")
    assert "imported at version" in story.decision_refused("add", "A", on=FEBRUARY)
