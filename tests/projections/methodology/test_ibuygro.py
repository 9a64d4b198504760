"""IBUYGRO against its guideline, on each side of every threshold."""

from fractions import Fraction

import pytest

from tests.projections.methodology.markets import MILLION, Market, close_to, each, numbered, outcome

BASE = "2024-08-29"
CLEAN = {
    "ungc_compliant": "true",
    "controversial_weapons": "false",
    "controversial_weapons_components": "false",
    "military_supplier": "false",
    "controversial_weapons_stake": 0,
    "controversial_weapons_owner_stake": 0,
    "conventional_weapons_revenue_share": 0,
    "tobacco_production_revenue_share": 0,
    "tobacco_distribution_revenue_share": 0,
    "coal_revenue_share": 0,
    "coal_operations_share": 0,
    "coal_tonnes": 0,
    "coal_expanding": "false",
}
EMERGING = {"country": "CN", "security_type": "adr"}
WEAPONS, COAL = "controversial weapons", "thermal coal"

CANDIDATES = {
    "nasdaq-global-select": ({"exchange": "XNGS"}, None),
    "nasdaq-capital-market": ({"exchange": "XNCM"}, "exchange"),
    "xetra": ({"exchange": "XETR", "country": "DE"}, None),
    "frankfurt-floor": ({"exchange": "XFRA", "country": "DE"}, "exchange"),
    "restricted": ({"accessible": "false"}, "accessibility"),
    "worth-250m": ({"shares_outstanding": 5 * MILLION}, None),
    "worth-less": ({"shares_outstanding": 5 * MILLION - 1}, "size"),
    "trades-1m": ({"volume": 20_000}, None),
    "trades-less": ({"volume": 19_999}, "liquidity"),
    "indian-adr": ({"country": "IN", "security_type": "adr"}, None),
    "indian-share": ({"country": "IN"}, "emerging markets only as ADR"),
    "adr-at-75": ({"country": "GB", "company": "A", "security_type": "adr", "volume": 75_000}, None),
    "its-local-line": ({"country": "GB", "company": "A"}, "one line a company"),
    "adr-under-75": ({"country": "GB", "company": "B", "security_type": "adr", "volume": 74_999}, "one line a company"),
    "its-liquid-local-line": ({"country": "GB", "company": "B"}, None),
    "thin-chinese-adr": (EMERGING | {"company": "C", "volume": 20_000}, None),
    "its-chinese-line": ({"country": "CN", "company": "C"}, "emerging markets only as ADR"),
    "marketplace": ({"segment": "online_marketplace"}, None),
    "travel": ({"segment": "online_travel"}, "segment"),
    "online-60": ({"online_revenue_share": "0.60"}, None),
    "online-59.99": ({"online_revenue_share": "0.5999"}, "online revenue"),
    "flat": ({"revenue_growth": 0}, "selection"),
    "barely-growing": ({"revenue_growth": "0.0001"}, "drop below 0.2%"),
    "growth-unknown": ({"revenue_growth": None}, "selection"),
    "breaks-the-compact": ({"ungc_compliant": "false"}, "UN Global Compact"),
    "makes-mines": ({"controversial_weapons": "true"}, WEAPONS),
    "makes-their-parts": ({"controversial_weapons_components": "true"}, WEAPONS),
    "supplies-armies": ({"military_supplier": "true"}, WEAPONS),
    "holds-19.99": ({"controversial_weapons_stake": "0.1999"}, None),
    "holds-20": ({"controversial_weapons_stake": "0.20"}, WEAPONS),
    "owned-49.99": ({"controversial_weapons_owner_stake": "0.4999"}, None),
    "owned-50": ({"controversial_weapons_owner_stake": "0.50"}, WEAPONS),
    "arms-10": ({"conventional_weapons_revenue_share": "0.10"}, None),
    "arms-10.01": ({"conventional_weapons_revenue_share": "0.1001"}, "conventional weapons"),
    "tobacco-5-and-5": ({"tobacco_production_revenue_share": 0.05, "tobacco_distribution_revenue_share": 0.05}, None),
    "makes-tobacco": ({"tobacco_production_revenue_share": "0.0501"}, "tobacco"),
    "sells-tobacco": ({"tobacco_distribution_revenue_share": "0.0501"}, "tobacco"),
    "coal-10": ({"coal_revenue_share": "0.10"}, None),
    "coal-10.01": ({"coal_revenue_share": "0.1001"}, COAL),
    "coal-operations-29.99": ({"coal_operations_share": "0.2999"}, None),
    "coal-operations-30": ({"coal_operations_share": "0.30"}, COAL),
    "20m-tonnes-expanding": ({"coal_tonnes": 20 * MILLION, "coal_expanding": "true"}, None),
    "more-tonnes-expanding": ({"coal_tonnes": 20 * MILLION + 1, "coal_expanding": "true"}, COAL),
    "more-tonnes-not-expanding": ({"coal_tonnes": 20 * MILLION + 1}, None),
}


def growers(count, last=BASE):
    usual = CLEAN | {"segment": "online_retail", "online_revenue_share": 0.9, "revenue_growth": "0.1"}
    return Market("2024-08-21", last, **usual).many("G", count)


@pytest.fixture(scope="module")
def verdicts(long_story):
    market = growers(5)
    for name, (facts, _) in CANDIDATES.items():
        market.add(name, **facts)
    for field in CLEAN:
        market.add(f"no-{field}", **{field: None})
    return long_story().bundled("IBUYGRO", BASE, market).verdicts(BASE)


@pytest.mark.parametrize("name", CANDIDATES)
def test_a_candidate_is_in_or_out_by_the_rule_that_it_stands_at(verdicts, name):
    assert outcome(verdicts[name]) == CANDIDATES[name][1], verdicts[name]["reason"]


@pytest.mark.parametrize("field", CLEAN)
def test_a_company_that_cannot_be_evaluated_is_excluded(verdicts, field):
    assert (verdicts[f"no-{field}"]["selected"], verdicts[f"no-{field}"]["reason"]) == ("false", f"{field} is missing")


def shrinking(market):
    """One name so large that its excess lifts the names with no growth over the floor."""
    return market.add("G00", revenue_growth=3).add("BAD", revenue_growth=-0.1).add("WORSE", revenue_growth=-0.2)


@pytest.mark.parametrize(("growing", "fillers"), [(31, []), (30, []), (29, ["BAD"]), (28, ["BAD", "WORSE"])], ids=str)
def test_with_fewer_than_thirty_growing_the_top_thirty_are_taken(story, growing, fillers):
    story.bundled("IBUYGRO", BASE, shrinking(growers(growing)))
    total, count = 3 + Fraction(growing - 1, 10), growing + len(fillers)
    gain = (3 / total - Fraction("0.06")) / (count - 1)
    expected = each(numbered("G", growing), Fraction(1, 10) / total + gain) | each(fillers, gain) | {"G00": "0.06"}
    assert story.weights(BASE) == close_to(expected)


def test_nobody_takes_the_place_of_an_excluded_company(story):
    story.bundled("IBUYGRO", BASE, shrinking(growers(30)).add("G29", ungc_compliant="false"))
    assert set(story.weights(BASE)) == set(numbered("G", 29))


@pytest.mark.parametrize(("growth", "is_capped"), [("0.06", False), ("0.0601", True)])
def test_a_weight_above_six_percent_is_capped_and_the_others_gain_equally(story, growth, is_capped):
    market = growers(0).many("G", 20, revenue_growth="0.04").many("H", 7, revenue_growth="0.02")
    story.bundled("IBUYGRO", BASE, market.add("BIG", revenue_growth=growth))
    total = Fraction("0.94") + Fraction(growth)
    gain = (Fraction(growth) / total - Fraction("0.06")) / 27
    expected = each(numbered("G", 20), Fraction("0.04") / total + gain)
    assert story.weights(BASE) == close_to(
        expected | each(numbered("H", 7), Fraction("0.02") / total + gain) | {"BIG": "0.06"}
    )
    assert ("6% cap" in story.verdicts(BASE)["BIG"]["steps"]) == is_capped


def test_a_name_that_the_excess_lifts_above_the_cap_is_capped_too(story):
    market = growers(0).many("G", 20, revenue_growth="0.03705")
    story.bundled("IBUYGRO", BASE, market.add("BIG", revenue_growth="0.2").add("NEXT", revenue_growth="0.059"))
    assert story.weights(BASE) == close_to(each(numbered("G", 20), "0.044") | each(["BIG", "NEXT"], "0.06"))


def test_a_weight_of_two_tenths_of_a_percent_stays_and_a_lower_one_is_shared_equally(story):
    market = growers(0).many("G", 20, revenue_growth="0.04980005")
    story.bundled("IBUYGRO", BASE, market.add("AT", revenue_growth="0.002").add("UNDER", revenue_growth="0.001999"))
    gain = Fraction("0.001999") / 21
    expected = each(numbered("G", 20), Fraction("0.04980005") + gain) | {"AT": Fraction("0.002") + gain}
    assert story.weights(BASE) == close_to(expected)


@pytest.mark.parametrize(("developed", "emerging_each"), [(21, Fraction(1, 26)), (20, "0.04"), (19, "0.04")], ids=str)
def test_emerging_markets_weigh_at_most_a_fifth(story, developed, emerging_each):
    story.bundled("IBUYGRO", BASE, growers(developed).many("E", 5, **EMERGING))
    rest = (1 - 5 * Fraction(emerging_each)) / developed
    assert story.weights(BASE) == close_to(each(numbered("E", 5), emerging_each) | each(numbered("G", developed), rest))


def test_the_emerging_markets_limit_keeps_the_cap_and_the_floor(story):
    market = growers(0).many("G", 18, revenue_growth="0.03").add("BIG", revenue_growth="0.06")
    market.many("E", 10, **EMERGING, revenue_growth="0.03961").add("TINY", **EMERGING, revenue_growth="0.0039")
    story.bundled("IBUYGRO", BASE, market)
    halved = Fraction("0.03961") / 2
    expected = each(numbered("E", 10), halved) | each(numbered("G", 18), (Fraction("0.94") - 10 * halved) / 18)
    assert story.weights(BASE) == close_to(expected | {"BIG": "0.06"})
    assert story.verdicts(BASE)["TINY"]["reason"] == "its weight of 0.195% is below 0.2%"


def reviewed(story, largest, smallest):
    """Of 25 names at 4% each, three rise by 19 September, and the falls of four others keep the level."""
    market = growers(25, "2024-09-27")
    closes = {"G00": largest, "G01": 87.5, "G02": 73.75, "G03": smallest} | dict.fromkeys(numbered("G", 4, 4), 10)
    for name, close in closes.items():
        market.add(name, close={"": 50, "2024-09-19": close})
    story.bundled("IBUYGRO", BASE, market)
    assert story.level("2024-09-19") == 100
    return story


def test_a_name_at_fifteen_percent_passes_the_review_with_all_others_above_six(story):
    reviewed(story, 187.5, 11.25)
    assert story.held("2024-09-19")["G00"] == 0.15
    assert story.occasions()["2024-09-26"]["status"] == "no change"
    assert story.basket("2024-09-27") == story.basket(BASE)


def test_a_name_above_fifteen_percent_has_every_name_capped_at_six(story):
    reviewed(story, 187.51, 11.24)
    gain = (Fraction("0.150008") + Fraction("0.07") + Fraction("0.059") - Fraction("0.18")) / 22
    expected = each(numbered("G", 25), Fraction("0.04") + gain) | each(numbered("G", 4, 4), Fraction("0.008") + gain)
    expected |= each(numbered("G", 3), "0.06") | {"G03": Fraction("0.008992") + gain}
    assert story.weights("2024-09-26") == close_to(expected)
    assert story.held("2024-09-27") == close_to(expected)


def test_thanksgiving_and_its_half_day_move_the_rebalance_but_not_the_selection(story):
    story.bundled("IBUYGRO", BASE, growers(20, "2024-12-03").add("G00", close={"": 50, "2024-11-22": 100}))
    november = story.occasions()["2024-12-02"]
    assert (november["kind"], november["selection"], november["status"]) == ("reconstitution", "2024-11-21", "done")
    assert story.held("2024-12-03")["G00"] == pytest.approx(2 / 21)


@pytest.mark.parametrize(("growth", "day"), [("0.1", "2024-12-03"), (None, "2024-12-02")], ids=["entering", "left out"])
def test_the_holiday_of_a_future_member_moves_the_rebalance_too(story, growth, day):
    market = growers(20, "2024-12-04").add("NEW", exchange="XLON", revenue_growth={"2024-11-01": growth})
    market.other_files["holidays"] = "date,exchange,status\n2024-12-02,XLON,closed"
    story.bundled("IBUYGRO", BASE, market)
    assert story.verdicts("2024-12-04")["G00"]["implementation_date"] == day


def test_a_review_moves_to_the_next_full_session_and_its_review_day_stays(story):
    market = growers(20)
    market.other_files["holidays"] = "date,exchange,status\n2024-10-31,XNYS,early_close"
    days = story.bundled("IBUYGRO", BASE, market).occasions("--from", "2024-09-01", "--to", "2024-11-15")
    assert {day: row["weighting"] for day, row in days.items()} == {
        "2024-09-26": "2024-09-19",
        "2024-11-01": "2024-10-24",
    }


def test_there_is_no_extraordinary_rebalance(story):
    story.bundled("IBUYGRO", BASE, growers(20, "2024-09-03").add("NEW", close={"2024-08-30": 50}))
    assert "allows no entry" in story.decision_refused("ipo", "NEW", on="2024-09-04")
    assert "allows no successor" in story.decision_refused("successor", "G00", "NEW", on="2024-09-04")
