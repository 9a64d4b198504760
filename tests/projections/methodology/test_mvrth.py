"""MVRTH's selection and weighting against its guide, on each side of every threshold."""

from decimal import Decimal
from fractions import Fraction

import pytest

from tests.projections.methodology.markets import MILLION, Market, close_to, each, numbered, outcome
from tests.projections.methodology.retailers import MARCH, SEPTEMBER, retailers

NEW, OLD, FAST = "liquidity", "members' liquidity", "fast-track liquidity"
ONE_LINE = "one line a company"


def listed(day, **facts):
    return {"first_trade_date": day, "close": {day: facts.pop("close", 50)}} | facts


def monthly(month, shares):
    """A 1,000 USD stock that trades plenty, but only these shares in one month, all on its 15th."""
    volumes = {"": 20_000, f"{month}-01": 0, f"{month}-15": shares, f"{month}-16": 0, f"{month}-32": 20_000}
    return {"close": 1000, "volume": volumes}


NEWCOMERS = {
    "retail-50": ({"retail_revenue_share": "0.50"}, None),
    "retail-49.99": ({"retail_revenue_share": "0.4999"}, "retail revenue"),
    "reit": ({"security_type": "reit"}, None),
    "partnership": ({"security_type": "lp"}, "no limited partnerships"),
    "restricted": ({"accessible": "false"}, "accessibility"),
    "foreign-on-nasdaq": ({"country": "CN", "exchange": "XNAS", "security_type": "adr"}, None),
    "american-in-toronto": ({"exchange": "XTSE"}, "US listing"),
    "float-10": ({"free_float": "0.10"}, None),
    "float-9.9": ({"free_float": "0.099"}, "free float"),
    "worth-over-150m": ({"shares_outstanding": 3 * MILLION + 1}, None),
    "worth-150m": ({"shares_outstanding": 3 * MILLION}, "size"),
    "trades-1m": ({"volume": 20_000}, None),
    "trades-less-now": ({"volume": {"": 20_000, "2024-02-29": 19_999, "2024-03-01": 20_000}}, NEW),
    "traded-less-last-quarter": ({"volume": {"": 20_000, "2023-10-02": 19_999, "2023-10-03": 20_000}}, NEW),
    "traded-less-two-quarters-ago": ({"volume": {"": 20_000, "2023-06-01": 19_999, "2023-06-02": 20_000}}, NEW),
    "traded-less-before-that": ({"volume": {"": 20_000, "2023-05-31": 19_999, "2023-06-01": 20_000}}, None),
    "250k-shares-in-february": (monthly("2024-02", 250_000), None),
    "fewer-shares-in-february": (monthly("2024-02", 249_999), NEW),
    "fewer-shares-last-march": (monthly("2023-03", 249_999), NEW),
    "fewer-shares-last-february": (monthly("2023-02", 249_999), None),
    "short-history": ({"close": {"2023-04-03": 50}}, NEW),
    "ipo-on-31-january": (listed("2024-01-31"), None),
    "ipo-on-1-february": (listed("2024-02-01"), NEW),
    "ipo-on-1-august": (listed("2023-08-01"), None),
    "ipo-that-had-its-turn": (listed("2023-07-31"), NEW),
    "ipo-with-no-date": ({"close": {"2024-01-02": 50}}, NEW),
    "ipo-worth-150m": (listed("2024-01-02", shares_outstanding=3 * MILLION), "size"),
    "ipo-float-9.9": (listed("2024-01-02", free_float="0.099"), "free float"),
    "ipo-trades-1m": (listed("2024-01-02", volume=20_000), None),
    "ipo-trades-less": (listed("2024-01-02", volume=19_999), FAST),
    "ipo-250k-shares-in-22-days": (listed("2024-01-02", close=1000, volume=11_364), None),
    "ipo-fewer-shares": (listed("2024-01-02", close=1000, volume=11_363), FAST),
    "larger-class": ({"company": "A", "shares_outstanding": 10 * MILLION + 1}, None),
    "smaller-class": ({"company": "A", "shares_outstanding": 100 * MILLION, "free_float": "0.1"}, ONE_LINE),
    "liquid-class": ({"company": "B"}, None),
    "larger-illiquid-class": ({"company": "B", "shares_outstanding": 10**9, "volume": 1}, NEW),
    "liquid-listing": ({"company": "C", "isin": "US0000000002", "volume": 100_001}, None),
    "other-listing": ({"company": "C", "isin": "US0000000002", "close": 50.0001, "exchange": "XNAS"}, ONE_LINE),
}


def later(before, after):
    return {"": before, "2024-08-01": after}


MEMBERS = {
    "retail-25": ({"retail_revenue_share": later(0.9, "0.25")}, None),
    "retail-24.99": ({"retail_revenue_share": later(0.9, "0.2499")}, "retail revenue"),
    "float-5": ({"free_float": later(1, "0.05")}, None),
    "float-4.9": ({"free_float": later(1, "0.049")}, "free float"),
    "worth-over-75m": ({"shares_outstanding": later(20 * MILLION, 1_500_001)}, None),
    "worth-75m": ({"shares_outstanding": later(20 * MILLION, 1_500_000)}, "size"),
    "200k-in-two-quarters": ({"adtv_3m": {"2024-05-31": 200_000, "2024-08-30": 1}}, None),
    "200k-in-one-quarter": ({"adtv_3m": {"2024-05-31": 199_999, "2024-08-30": 1}}, OLD),
    "not-25-larger": ({"company": "A", "shares_outstanding": later(10 * MILLION, 25 * MILLION - 1)}, ONE_LINE),
    "member-class-kept": ({"company": "A"}, None),
    "25-larger": ({"company": "B", "shares_outstanding": later(10 * MILLION, 25 * MILLION)}, None),
    "member-class-replaced": ({"company": "B"}, ONE_LINE),
    "25-larger-but-thin": ({"company": "C", "shares_outstanding": 25 * MILLION, "volume": 19_999}, NEW),
    "member-class-unchallenged": ({"company": "C"}, None),
}


def eligibility(verdict):
    """None for a name that reached the ranking."""
    return None if verdict["rank"] else outcome(verdict)


@pytest.fixture(scope="module")
def newcomers(long_story):
    market = Market("2023-02-01", MARCH, retail_revenue_share=0.9).many("R", 12)
    for name, (facts, _) in NEWCOMERS.items():
        market.add(name, **facts)
    return long_story().bundled("MVRTH", MARCH, market).verdicts(MARCH)


@pytest.mark.parametrize("name", NEWCOMERS)
def test_a_newcomer_is_eligible_or_not_by_the_rule_that_it_stands_at(newcomers, name):
    assert eligibility(newcomers[name]) == NEWCOMERS[name][1], newcomers[name]["reason"]


@pytest.fixture(scope="module")
def members(long_story):
    market = Market("2023-03-01", SEPTEMBER, retail_revenue_share=0.9).many("R", 14)
    market.many("SPARE", 6, shares_outstanding=4 * MILLION, volume=20_000)
    for name, (facts, _) in MEMBERS.items():
        market.add(name, **facts)
    story = long_story().bundled("MVRTH", MARCH, market)
    assert {name for name in MEMBERS if "larger" not in name} <= story.members("2024-08-30")
    return story.verdicts(SEPTEMBER)


@pytest.mark.parametrize("name", MEMBERS)
def test_a_member_stays_eligible_or_not_by_the_rule_that_it_stands_at(members, name):
    assert eligibility(members[name]) == MEMBERS[name][1], members[name]["reason"]


def test_a_member_needs_600k_of_value_or_200k_shares_in_one_of_three_quarters(story):
    market = retailers(26, SEPTEMBER)
    cases = {"A": (600_000, 1), "B": (599_999, 200_000), "C": (599_999, 199_999)}
    for name, (value, shares) in cases.items():
        market.add(
            name, adtv_3m={"": 200_000, "2024-05-31": value, "2024-06-03": 200_000}, min_monthly_shares_6m=shares
        )
    story.code = "MVRTH"
    story.cli("create", "MVRTH", "--base-date", MARCH)
    verdicts = story.give(**market.files()).decide("add", *cases, on=MARCH).run().verdicts(SEPTEMBER)
    assert {name: eligibility(verdicts[name]) for name in cases} == {"A": None, "B": None, "C": OLD}


def test_only_the_largest_fifty_by_full_value_are_ranked(story):
    market = retailers(49).add("FIFTIETH", shares_outstanding=10 * MILLION + 1, free_float="0.1")
    verdicts = story.bundled("MVRTH", MARCH, market.add("NEXT", shares_outstanding=10**7, adtv_3m=10**12)).verdicts(
        MARCH
    )
    assert (verdicts["FIFTIETH"]["rank"], outcome(verdicts["NEXT"])) == ("50", "pool")


def test_the_sum_of_two_ranks_picks_the_first_25_and_the_larger_name_wins_a_tie(story):
    # R24 is 25th by size and 26th by liquidity, R25 the other way round, and R29 the smallest but the most liquid.
    market = retailers(30).add("R24", adtv_3m=75 * MILLION).add("R25", adtv_3m=76 * MILLION)
    verdicts = story.bundled("MVRTH", MARCH, market.add("R29", adtv_3m=10**9)).verdicts(MARCH)
    ranked = sorted(verdicts, key=lambda name: int(verdicts[name]["rank"]))
    assert ranked == [*numbered("R", 15), "R29", *numbered("R", 14, 15)]
    assert {name for name in ranked if not outcome(verdicts[name])} == set(ranked[:25])
    assert "30 (free-float value) + 1 (3-month daily traded value)" in verdicts["R29"]["reason"]


def reranked(story, order):
    """R00 to R24 are the members. In August the candidates rank in this order, by size and by liquidity."""
    market = retailers(45, SEPTEMBER)
    for place, name in enumerate(order):
        facts = market.names[name]
        market.add(
            name, **{key: later(facts[key], (100 - place) * MILLION) for key in ("shares_outstanding", "adtv_3m")}
        )
    return set(story.bundled("MVRTH", MARCH, market).weights(SEPTEMBER))


@pytest.mark.parametrize(("rank", "replaces"), [(10, True), (11, False)])
def test_a_newcomer_displaces_a_member_only_from_the_top_ten(story, rank, replaces):
    order = numbered("R", 44)
    order.insert(rank - 1, "R44")
    assert reranked(story, order) == {*numbered("R", 24), "R44" if replaces else "R24"}


@pytest.mark.parametrize(("rank", "stays"), [(40, True), (41, False)])
def test_a_member_stays_down_to_rank_forty_and_then_the_best_of_the_rest_comes_in(story, rank, stays):
    order = numbered("R", 44, 1)
    order.insert(rank - 1, "R00")
    assert reranked(story, order) == {*numbered("R", 24, 1), "R00" if stays else "R25"}


def test_with_fewer_than_25_eligible_names_the_owner_adds_the_rest(story):
    story.bundled("MVRTH", MARCH, retailers(25).add("R24", retail_revenue_share=0.4), status=2)
    assert "24 of 25 candidates qualify, and selection.minimum is 25" in story.result.stderr
    assert f"indexledger decide MVRTH add ID... --on {MARCH}" in story.result.stderr
    assert len(story.decide("add", "R24", on=MARCH).run().weights(MARCH)) == 25


def weighted(story, *sizes):
    """The weights, from the largest, of 25 names with these free-float values in percent."""
    market = retailers(25)
    assert (len(sizes), sum(map(Decimal, map(str, sizes)))) == (25, 100)
    for name, size in zip(numbered("R", 25), sizes, strict=True):
        market.add(name, shares_outstanding=int(Decimal(str(size)) * 10**8))
    return story.bundled("MVRTH", MARCH, market).weights(MARCH)


def in_percent(*weights):
    return close_to({name: Fraction(str(w)) / 100 for name, w in zip(numbered("R", 25), weights, strict=True)})


def test_weights_within_every_bound_are_those_of_the_free_float(story):
    sizes = (20, 10, 10, 5, 5, 4.5, *[2.5] * 18, 0.5)
    assert weighted(story, *sizes) == in_percent(*sizes)


def test_a_name_just_above_four_and_a_half_percent_is_large_and_lifted_to_five(story):
    weights = weighted(story, *[8] * 5, 4.51, *[3] * 18, 1.49)
    assert weights == in_percent(*[Fraction("39.51") / 5] * 5, 5, *[3] * 18, 1.49)


def test_the_five_largest_are_large_however_small(story):
    assert weighted(story, 16, 16, 4, 4, 4, *[2.8] * 20) == in_percent(14.5, 14.5, 5, 5, 5, *[2.8] * 20)


def test_five_large_names_take_at_least_five_percent_each_from_the_small(story):
    assert weighted(story, *[4.4] * 5, *[3.9] * 20) == in_percent(*[5] * 5, *[3.75] * 20)


def test_the_eleventh_name_is_small_however_large(story):
    assert weighted(story, *[6] * 10, 5, *[2.5] * 14) == in_percent(*[5] * 10, 4.5, *[3.25] * 14)


def test_large_names_above_half_of_the_index_are_scaled_to_it(story):
    weights = weighted(story, 15, 12, 12, 12, 9, *[2.5] * 10, *[1.5] * 10)
    assert weights == in_percent(12.5, 10, 10, 10, 7.5, *[3.125] * 10, *[1.875] * 10)


def test_the_excess_over_twenty_percent_stays_among_the_large_names_pro_rata(story):
    weights = weighted(story, 20.1, 7, 7, 6, 6, *[2.695] * 20)
    scale = Fraction("26.1") / 26
    assert weights == in_percent(20, 7 * scale, 7 * scale, 6 * scale, 6 * scale, *[2.695] * 20)


def test_the_index_holds_the_shares_outstanding_with_free_floats_and_cap_factors(story):
    market = retailers(25).many("R", 25, shares_outstanding=20 * MILLION, free_float="0.504")
    story.bundled("MVRTH", MARCH, market)
    assert set(story.basket(MARCH).values()) == {20 * MILLION}
    assert set(story.basket(MARCH, column="free_float").values()) == {Decimal("0.5")}
    factors = each(numbered("R", 5), 1) | each(numbered("R", 20, 5), Fraction("3.75") / 5)
    assert story.basket(MARCH, column="cap_factor") == factors
