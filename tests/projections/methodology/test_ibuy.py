"""IBUY against its two guidelines, on each side of every threshold."""

from fractions import Fraction

import pytest

from tests.projections.methodology.markets import MILLION, Market, close_to, each, numbered, outcome

BASE = "2024-05-08"
RETAILER = {
    "segment": "online_retail",
    "online_revenue_share": 0.9,
    "online_revenue_usd": 500 * MILLION,
    "top5_online_share": "false",
    "altman_z": 3,
}
OMNI = {
    "segment": "omnichannel",
    "online_revenue_share": 0.2,
    "online_revenue_usd": 5_000 * MILLION,
    "same_store_sales_growth": 0.02,
}
GERMAN = {"country": "DE", "exchange": "XETR", "currency": "EUR"}
EURO = "date,base,quote,rate\n2023-01-02,EUR,USD,1.25"

CANDIDATES = {
    "travel": ({"segment": "online_travel"}, None),
    "marketplace": ({"segment": "Online Marketplace"}, None),
    "bank": ({"segment": "bank"}, "segment"),
    "online-70": ({"online_revenue_share": "0.70"}, None),
    "online-69.99": ({"online_revenue_share": "0.6999"}, "online revenue"),
    "sales-100bn": ({"online_revenue_share": 0.4, "online_revenue_usd": 10**11}, None),
    "sales-under-100bn": ({"online_revenue_share": 0.4, "online_revenue_usd": 10**11 - 1}, "online revenue"),
    "online-with-no-sales-figure": ({"online_revenue_usd": None}, None),
    "omni-10": (OMNI | {"online_revenue_share": "0.10"}, None),
    "omni-9.99": (OMNI | {"online_revenue_share": "0.0999"}, "omnichannel online sales"),
    "omni-over-2bn": (OMNI | {"online_revenue_usd": 2 * 10**9 + 1}, None),
    "omni-2bn": (OMNI | {"online_revenue_usd": 2 * 10**9}, "omnichannel online sales"),
    "omni-top-five": (OMNI | {"online_revenue_share": 0.01, "online_revenue_usd": 1, "top5_online_share": "yes"}, None),
    "omni-growing": (OMNI | {"same_store_sales_growth": "0.0001"}, None),
    "omni-flat": (OMNI | {"same_store_sales_growth": 0}, "omnichannel growth"),
    "omni-growth-unknown": (OMNI | {"same_store_sales_growth": None}, "omnichannel growth"),
    "online-with-shrinking-stores": ({"same_store_sales_growth": -0.1}, None),
    "over-the-counter": ({"exchange": "OTCM"}, "regulated exchange"),
    "accessible": ({"accessible": "true"}, None),
    "restricted": ({"accessible": "false"}, "accessibility"),
    "worth-300m": ({"shares_outstanding": 6 * MILLION}, None),
    "worth-less": ({"shares_outstanding": 6 * MILLION - 1}, "size"),
    "worth-212m": ({"shares_outstanding": 4_240_000}, "size"),
    "worth-300m-in-euros": (GERMAN | {"close": 40, "shares_outstanding": 6 * MILLION}, None),
    "worth-less-in-euros": (GERMAN | {"close": 39.99, "shares_outstanding": 6 * MILLION}, "size"),
    "price-5": ({"close": 5, "volume": MILLION, "shares_outstanding": 10**8}, None),
    "price-4.99": ({"close": 4.99, "volume": MILLION, "shares_outstanding": 10**8}, "price"),
    "price-4-euros": (GERMAN | {"close": 4, "volume": MILLION, "shares_outstanding": 10**8}, None),
    "trades-2m": ({"volume": 40_000}, None),
    "trades-less": ({"volume": 39_999}, "liquidity"),
    "trades-2m-in-euros": (GERMAN | {"volume": 32_000}, None),
    "trades-less-in-euros": (GERMAN | {"volume": 31_999}, "liquidity"),
    "busy-on-the-first-day": ({"volume": {"": 10**9, "2023-11-03": 1}}, None),
    "busy-the-day-before": ({"volume": {"": 10**9, "2023-11-02": 1}}, "liquidity"),
    "busy-after-the-selection": ({"volume": {"": 1, "2024-05-02": 10**9}}, "liquidity"),
    "vendor-says-liquid": ({"volume": 1, "adtv_6m": 2 * MILLION}, None),
    "chinese-adr": ({"country": "CN", "security_type": "adr"}, None),
    "chinese-share": ({"country": "CN"}, "emerging markets only as ADR"),
    "brazilian-gdr": ({"country": "BR", "security_type": "gdr"}, "emerging markets only as ADR"),
    "japanese-share": ({"country": "JP"}, None),
    "z-minus-2": ({"altman_z": -2}, None),
    "z-lower": ({"altman_z": "-2.01"}, "solvency"),
    "z-unknown": ({"altman_z": None}, "solvency"),
    "liquid-adr": ({"country": "GB", "company": "A", "security_type": "adr", "volume": 75_000}, None),
    "its-local-line": ({"country": "GB", "company": "A"}, "one line a company"),
    "thin-adr": ({"country": "GB", "company": "B", "security_type": "adr", "volume": 74_999}, "one line a company"),
    "its-liquid-local-line": ({"country": "GB", "company": "B"}, None),
}


def retailers(count, first="2024-04-30", last=BASE):
    return Market(first, last, **RETAILER).many("US", count)


@pytest.fixture(scope="module")
def verdicts(long_story):
    market = retailers(5, "2023-10-30")
    market.other_files["fx"] = EURO
    for name, (facts, _) in CANDIDATES.items():
        market.add(name, **facts)
    return long_story().bundled("IBUY", BASE, market).verdicts(BASE)


@pytest.mark.parametrize("name", CANDIDATES)
def test_a_candidate_is_in_or_out_by_the_rule_that_it_stands_at(verdicts, name):
    assert outcome(verdicts[name]) == CANDIDATES[name][1], verdicts[name]["reason"]


def test_a_reason_gives_the_rule_the_value_and_the_threshold(verdicts):
    small = verdicts["worth-212m"]
    assert small["reason"] == "market value 212m USD is below 300m"
    assert (small["rule"], float(small["value"]), float(small["threshold"])) == ("size", 212e6, 300e6)
    assert verdicts["worth-less"]["reason"] == "market value 299.99995m USD is below 300m"
    assert verdicts["z-unknown"]["reason"] == "altman_z is missing"


@pytest.mark.parametrize(
    ("others", "omni_each"), [(18, Fraction(1, 20)), (19, Fraction(1, 21)), (17, Fraction(1, 20))], ids=str
)
def test_omnichannel_retailers_weigh_at_most_a_tenth(story, others, omni_each):
    story.bundled("IBUY", BASE, retailers(others).many("O", 2, **OMNI))
    rest = (1 - 2 * omni_each) / others
    assert story.weights(BASE) == close_to(each(numbered("O", 2), omni_each) | each(numbered("US", others), rest))


@pytest.mark.parametrize(
    ("americans", "foreign_each"), [(15, Fraction(1, 20)), (16, Fraction(1, 21)), (14, Fraction(1, 20))], ids=str
)
def test_companies_from_abroad_weigh_at_most_a_quarter(story, americans, foreign_each):
    story.bundled("IBUY", BASE, retailers(americans).many("F", 5, country="GB"))
    rest = (1 - 5 * foreign_each) / americans
    assert story.weights(BASE) == close_to(each(numbered("F", 5), foreign_each) | each(numbered("US", americans), rest))


def test_american_omnichannel_names_take_only_what_keeps_their_group_at_a_tenth(story):
    market = retailers(8).many("F", 8, country="GB").many("O", 3, **OMNI).add("FO", **OMNI, country="GB")
    story.bundled("IBUY", BASE, market)
    omni, other = Fraction(1, 10) / 4, Fraction(9, 10) / 16
    scale = Fraction(1, 4) / (8 * other + omni)
    at_home = Fraction(1, 10) - omni * scale
    expected = each(numbered("F", 8), other * scale) | {"FO": omni * scale} | each(numbered("O", 3), at_home / 3)
    assert story.weights(BASE) == close_to(expected | each(numbered("US", 8), (Fraction(3, 4) - at_home) / 8))
    assert story.verdicts(BASE)["FO"]["steps"].startswith("equal: 5%; omnichannel (10% cap): 2.5%; non-US (25% cap): ")


def reviewed(story, market, **closes):
    """The review of 5 June reads these closes. Equal shares of 50 USD stocks need no rounding."""
    market.last = "2024-06-13"
    for name, close in closes.items():
        market.add(name, close={"": 50, "2024-06-05": close})
    return story.bundled("IBUY", BASE, market)


def test_a_name_at_six_percent_passes_the_review(story):
    reviewed(story, retailers(20), US00=60, US01=40)
    assert story.held("2024-06-05")["US00"] == 0.06
    assert story.occasions()["2024-06-12"]["status"] == "no change"
    assert story.basket("2024-06-13") == story.basket(BASE)


def test_a_name_above_six_percent_goes_to_three_and_the_others_gain_equally(story):
    reviewed(story, retailers(20), US00=60.01, US01=39.99)
    gain = (Fraction("0.06001") - Fraction("0.03")) / 19
    expected = each(numbered("US", 20), Fraction("0.05") + gain) | {"US00": "0.03", "US01": Fraction("0.03999") + gain}
    assert story.weights("2024-06-12") == close_to(expected)
    assert story.basket("2024-06-12") == story.basket(BASE) != story.basket("2024-06-13")


def test_a_name_that_the_excess_lifts_above_six_percent_is_cut_in_turn(story):
    reviewed(story, retailers(20), US00=81, US01=59, US02=10)
    first = (Fraction("0.081") - Fraction("0.03")) / 19
    second = (Fraction("0.059") + first - Fraction("0.03")) / 19
    expected = each(numbered("US", 20), Fraction("0.05") + first + second)
    expected |= {"US00": Fraction("0.03") + second, "US01": "0.03", "US02": Fraction("0.01") + first + second}
    assert story.weights("2024-06-12") == close_to(expected)


def test_a_review_keeps_the_group_limits(story):
    reviewed(story, retailers(15).many("F", 5, country="GB"), US00=68, US01=32)
    gain = Fraction("0.038") / 19
    back = 5 * gain / 15
    expected = each(numbered("US", 15), Fraction("0.05") + gain + back) | each(numbered("F", 5), "0.05")
    expected |= {"US00": Fraction("0.03") + back, "US01": Fraction("0.032") + gain + back}
    assert story.weights("2024-06-12") == close_to(expected)


def test_a_review_fixes_its_shares_on_the_review_day_even_under_target_weights(story):
    market = retailers(20, "2023-05-02", "2023-06-15").add("US01", close={"": 50, "2023-06-07": 30})
    story.bundled("IBUY", "2023-05-10", market.add("US00", close={"": 50, "2023-06-07": 70, "2023-06-08": 140}))
    assert story.held("2023-06-15")["US00"] == pytest.approx(0.06 / 1.03, abs=1e-6)


def test_omnichannel_retailers_come_in_with_the_special_rebalance(story):
    story.bundled("IBUY", "2023-05-10", retailers(19, "2023-05-02", "2023-08-10").add("O", **OMNI))
    assert outcome(story.verdicts("2023-08-08")["O"]) == "segment"
    assert story.weights("2023-08-09") == close_to(each(["O", *numbered("US", 19)], "0.05"))
    assert "O" in story.members("2023-08-10") - story.members("2023-08-09")


@pytest.mark.parametrize(
    ("base", "selection", "doubled", "after", "weight"),
    [
        ("2023-10-31", "2023-11-01", "2023-11-02", "2023-11-09", Fraction(1, 20)),
        ("2024-04-30", "2024-05-01", "2024-05-02", "2024-05-09", Fraction(2, 21)),
    ],
    ids=["target weights until April 2024", "fixed shares from May"],
)
def test_a_move_after_the_selection_shows_in_the_weights_only_under_share_fixing(
    story, base, selection, doubled, after, weight
):
    story.bundled("IBUY", base, retailers(20, "2023-08-01", after).add("US00", close={"": 50, doubled: 100}))
    assert story.verdicts(after)["US00"]["decided_on"] == selection
    assert story.held(after)["US00"] == pytest.approx(float(weight), abs=1e-6)


def test_under_the_earlier_edition_the_committee_names_a_successor(story):
    market = retailers(20, "2023-05-02", "2023-05-17").add("HEIR", segment="bank", close=25)
    story.bundled("IBUY", "2023-05-10", market.action("2023-05-16", "US00", "delisting"), through="2023-05-15")
    story.decide("successor", "US00", "HEIR", on="2023-05-16").run()
    assert story.held("2023-05-16") == close_to(each(["HEIR", *numbered("US", 19, 1)], "0.05"))
    assert set(story.published().values()) == {100}


def test_without_a_successor_the_others_share_what_a_delisting_frees(story):
    story.bundled("IBUY", BASE, retailers(21, last="2024-05-10").action("2024-05-10", "US20", "delisting"))
    assert story.held("2024-05-10") == close_to(each(numbered("US", 20), "0.05"))


def test_under_the_earlier_edition_an_ipo_that_passes_the_screens_may_enter(story):
    market = retailers(19, "2023-05-02", "2023-05-24").add("US00", close={"": 50, "2023-05-12": 55})
    market.add("NEW", "SMALL", close={"2023-05-16": 50}).add("SMALL", shares_outstanding=6 * MILLION - 1)
    story.bundled("IBUY", "2023-05-10", market, through="2023-05-19")
    assert 'fails the rule "size"' in story.decision_refused("ipo", "SMALL", on="2023-05-23")
    story.decide("ipo", "NEW", on="2023-05-23").run()
    assert story.weights("2023-05-23") == close_to(each(["NEW", *numbered("US", 19)], "0.05"))
    assert story.held("2023-05-24") == pytest.approx(story.weights("2023-05-23"), abs=1e-6)


def test_from_may_2024_names_are_added_only_at_a_reconstitution(story):
    story.bundled("IBUY", BASE, retailers(20, last="2024-05-14").add("NEW", close={"2024-05-09": 50}))
    assert "maintenance.ipo_entries" in story.decision_refused("ipo", "NEW", on="2024-05-15")
    assert "maintenance.successors" in story.decision_refused("successor", "US00", "NEW", on="2024-05-15")


def test_a_closed_wednesday_moves_a_reconstitution_back_and_a_review_forward(story):
    story.code = "IBUY"
    story.cli("create", "IBUY", "--base-date", "2024-01-02")

    def days():
        rows = story.occasions("--from", "2024-05-01", "--to", "2024-06-30").items()
        return [(row["kind"], row["weighting"], day) for day, row in rows]

    assert days() == [("reconstitution", "2024-05-01", "2024-05-08"), ("review", "2024-06-05", "2024-06-12")]
    story.give(holidays="date,exchange,status\n2024-05-08,XNYS,closed\n2024-06-12,XNYS,closed")
    assert days() == [("reconstitution", "2024-04-30", "2024-05-07"), ("review", "2024-06-05", "2024-06-13")]


def test_the_index_starts_at_100_in_2010_and_is_back_tested_until_december_2015(story):
    story.code = "IBUY"
    story.cli("create", "IBUY")
    market = retailers(20, "2024-05-01", "2024-05-01")
    files = {kind: text.replace("2024-05-01", "2010-11-03") for kind, text in market.files().items()}
    story.give(**files).give(prices=files["prices"].replace("2010-11-03", "2010-11-30")).run()
    rows = story.rows("levels", "IBUY")
    assert [(row["date"], row["variant"], row["level"], row["back_tested"]) for row in rows] == [
        ("2010-11-30", variant, "100.00", "true") for variant in ("GTR", "PR")
    ]
