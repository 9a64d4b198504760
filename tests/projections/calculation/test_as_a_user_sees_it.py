"""Actions through the command line: what is listed, what is refused, and how a fault is mended."""

from decimal import Decimal
from fractions import Fraction as F

import pytest

from tests.story import closes, rounded

BASKET = "date,instrument,shares\n2024-01-02,A,40\n2024-01-02,B,80\n2024-01-02,C,100"
STILL = closes(**dict.fromkeys(["jan02", "jan03", "jan04", "jan05", "jan08"], "A 100, B 50, C 20, X 40"))


def started(story, tables="", **keys):
    return story.create(tables, **keys).give(prices=STILL, compositions=BASKET)


def action(kind, on="2024-01-04", instrument="A", **terms):
    row = {"ex_date": on, "instrument": instrument, "type": kind} | terms
    return f"{','.join(row)}\n{','.join(map(str, row.values()))}"


def figures(row, *names):
    return [tuple(row[f"{name}_{when}"] for when in ("before", "after")) for name in names]


def test_an_adjustment_is_listed_with_its_event_and_its_figures_before_and_after(story):
    started(story).give(actions=action("rights", shares=1, per=4, price=80))
    (row,) = story.rows("adjustments", "T")
    assert (row["date"], row["instrument"], row["type"], row["applied"]) == ("2024-01-04", "A", "rights", "true")
    assert int(row["version"]) == story.version()
    assert figures(row, "price", "shares", "divisor") == [("100", "96"), ("40", "50"), ("10", "10.8")]
    assert figures(row, "level") == [("1000", "1000")]
    assert row["note"] == "(p + T S) / (1 + T) = (100 + 0.25 x 80) / (1 + 0.25) = 96"


def test_a_terminal_is_told_the_version_and_the_figures_too(story):
    started(story).give(actions=action("rights", shares=1, per=4, price=80))
    table = story.cli("adjustments", "T").stdout
    assert max(map(len, table.splitlines())) <= 80
    assert f"version {story.version()}: " in table
    assert "price 100 to 96; shares 40 to 50; divisor 10 to 10.8" in " ".join(table.split())
    assert 'ignored for "Z"' in story.cli("adjustments", "T", "--instrument", "Z").stderr


def test_an_ignored_action_is_listed_with_why(story):
    started(story).give(
        actions="""
        ex_date,instrument,type,amount,shares,price
        2024-01-02,A,split,,2,
        2024-01-03,A,dividend,1,,
        2024-01-04,X,split,,2,
        2024-01-05,B,rights,,1,60
        2024-02-01,B,split,,2,
        """
    )
    assert [(row["applied"], row["note"]) for row in story.rows("adjustments", "T")] == [
        ("false", "ignored: on or before the base date"),
        ("false", "ignored: an ordinary dividend in PR"),
        ("false", "ignored: not a member"),
        ("false", "ignored: rights at 60 are not below the close of 50"),
    ]
    assert "the last day with a level, are not listed: 1" in story.cli("adjustments", "T").stderr


def test_an_action_that_holds_without_moving_a_figure_is_not_called_ignored(story):
    started(story).give(actions=action("sanction", treatment="freeze"))
    assert [row["note"] for row in story.rows("adjustments", "T")] == ["its shares are frozen"]


def test_adjustments_can_be_asked_for_by_day_variant_and_moment(story):
    before = started(story, variants="PR GTR").give(actions=action("split", "2024-01-03", shares=2)).version()
    story.give(actions=action("split", "2024-01-06", "B", shares=2))

    def listed(*options):
        return [
            (row["date"][5:], row["ex_date"][5:], row["variant"]) for row in story.rows("adjustments", "T", *options)
        ]

    assert listed("--from", "2024-01-04") == [("01-08", "01-06", "PR"), ("01-08", "01-06", "GTR")]
    assert listed("--to", "2024-01-05", "--variant", "GTR") == [("01-03", "01-03", "GTR")]
    assert listed("--known-at", before) == listed("--to", "2024-01-03")


def test_one_instruments_adjustments_account_for_every_change_of_its_shares(story):
    started(story, formula="standard").give(
        actions=action("merger", "2024-01-03", "C", amount=20),
        compositions="date,instrument,weight\n2024-01-04,A,0.2\n2024-01-04,B,0.8",
    )
    story.give(actions=action("merger", "2024-01-06", "X", other="A", shares=1))
    rows = story.rows("adjustments", "T", "--instrument", "A")
    assert [(row["type"], row["instrument"], *figures(row, "shares")) for row in rows] == [
        ("merger", "A", ("4", "5")),
        ("rebalance", "A", ("5", "2")),
        ("merger", "X", ("", "")),
    ]
    assert rows[0]["note"].startswith("C: bought")


def test_a_pending_composition_is_shown_from_its_fixing_to_its_implementation(story):
    started(story, '[rebalance]\nmethod = "share_fixing"').give(
        compositions="date,instrument,weight,fixing_date\n2024-01-05,A,0.6,2024-01-03\n2024-01-05,X,0.4,2024-01-03",
        actions=action("split", instrument="X", shares=2),
    )
    assert story.basket("2024-01-03", "--pending") == {"A": 60, "X": 100}
    assert story.basket("2024-01-04", "--pending", "--at", "open") == {"A": 60, "X": 200}
    assert {
        row["implementation_date"] for row in story.rows("composition", "T", "--on", "2024-01-05", "--pending")
    } == {"2024-01-05"}
    for on in ("2024-01-02", "2024-01-08"):
        assert "No composition is pending" in story.cli("composition", "T", "--on", on, "--pending").stderr


def test_a_pending_child_with_no_price_is_named_and_not_just_left_out(story):
    started(story).give(
        compositions="date,instrument,weight,fixing_date\n2024-01-08,X,1,2024-01-03",
        actions=action("spin_off", instrument="X", other="K", shares=1, price=10),
    )
    assert "K has no price yet" in story.cli("composition", "T", "--on", "2024-01-05", "--pending").stderr


@pytest.mark.parametrize(
    ("kind", "terms", "cure"),
    [
        ("merger", {"other": "B"}, "has no terms"),
        ("merger", {"other": "A", "amount": 5}, "is the instrument itself"),
        ("merger", {"shares": 1}, "names no buyer"),
        ("merger", {"amount": 5, "free_float": "0.5"}, "needs terms in shares"),
        ("merger", {"amount": 5, "reinvest": "member"}, "Name it in reinvest_in"),
        ("merger", {"amount": 5, "reinvest_in": "B"}, "reinvest_in needs reinvest"),
        ("buyback", {"shares": 1, "price": 120}, "leaves no share"),
        ("buyback", {"shares": 1, "per": 5}, "price"),
        ("split", {}, "shares"),
        ("split", {"shares": 0}, "must be above zero"),
        ("split", {"shares": 2, "per": 0}, "must be above zero"),
        ("dividend", {}, "has no amount"),
        ("dividend", {"amount": -1}, "must not be negative"),
        ("dividend", {"amount": 1, "tax_rate": 30}, "between 0 and 1"),
        ("dividend", {"amount": 1, "franking": "0.8", "conduit_income": "0.3"}, "cover more than the amount"),
        ("dividend", {"amount": 1, "franking": "0.8", "imputation_credit": "0.3"}, "Keep those of its country"),
        ("dividend", {"treatment": "estimated", "tax_kind": "company"}, "is no withholding tax"),
        ("dividend", {"treatment": "estimated", "conduit_income": "0.1"}, "Give the estimated amount"),
        ("treasury_stock_dividend", {"shares": 1, "per": 9, "tax_kind": "company"}, "is no withholding tax"),
        ("special_dividend", {}, "amount is missing"),
        ("scrip_dividend", {}, "amount is missing"),
        ("optional_dividend", {"amount": 1, "treatment": "stock"}, "needs the new shares"),
        ("dividend_confirmation", {"amount": 1, "confirmed_date": "2024-01-03"}, "before the ex-date"),
        ("spin_off", {"shares": 1}, "other"),
        ("spin_off", {"shares": 1, "other": "K", "treatment": "distribution"}, "needs the child's price"),
        ("spin_off", {"shares": 1, "other": "K", "treatment": "none", "tax_rate": "0.3"}, "cannot be taxed"),
        ("shares_change", {}, "changes nothing"),
        ("shares_change", {"free_float": 0}, "record a delisting"),
        ("listing_change", {}, "changes nothing"),
        ("insolvency", {"price": 1, "treatment": "worthless"}, "Keep one"),
        ("sanction", {"treatment": "freeze", "price": 1}, "Leave price empty"),
    ],
)
def test_missing_contradictory_or_impossible_terms_are_refused(story, kind, terms, cure):
    message = story.create().refuses(actions=action(kind, **terms))
    assert "actions.csv" in message
    assert cure in message


def test_the_removal_of_the_last_member_is_refused(story):
    message = started(story).refuses(
        actions="ex_date,instrument,type\n2024-01-03,A,delisting\n2024-01-03,B,delisting\n2024-01-04,C,insolvency"
    )
    assert "the insolvency of C on 2024-01-04: it removes the last member" in message


@pytest.mark.parametrize(("ex_date", "announced"), [("2024-03-09", ""), ("2024-01-05", "2024-01-05")])
def test_so_is_one_that_takes_effect_after_the_last_close(story, ex_date, announced):
    started(story).give(actions="ex_date,instrument,type\n2024-01-03,A,delisting\n2024-01-04,B,delisting")
    removal = f"ex_date,instrument,type,announcement_date\n{ex_date},C,insolvency,{announced}"
    assert f"the insolvency of C on {ex_date}: it removes the last member" in story.refuses(actions=removal)
    story.give(actions=removal, compositions="date,instrument,weight\n2024-01-05,X,1")


def test_a_dividend_with_no_amount_needs_its_payers_country_first(story):
    assert "If A is of JP or KR, import its instruments row" in story.create().refuses(actions=action("dividend"))
    story.give(actions=action("dividend"), instruments="instrument,country\nA,JP")


def test_factors_that_the_standard_formula_does_not_use_are_reported(story):
    basket = "date,instrument,shares,free_float\n2024-01-02,A,40,1\n2024-01-02,B,80,0.5"
    assert "gives B a free_float" in story.create(formula="standard").give(compositions=basket).result.stderr


def test_a_fault_in_the_calculation_names_day_and_version_spares_earlier_days_and_can_be_corrected(story):
    started(story).give(actions=action("special_dividend", amount=400))
    assert "not below the price of 100" in story.result.stderr
    for query in ("levels", "adjustments"):
        message = story.refusal(query, "T")
        assert f"2024-01-04 cannot be calculated (version {story.version()})" in message
        assert "--to 2024-01-03" in message
    assert story.levels("--to", "2024-01-03") == {"2024-01-02": 1000, "2024-01-03": 1000}
    story.give(actions=action("special_dividend", amount=4), reason="the amount was in cents")
    assert story.level("2024-01-04") == rounded(10_000 / F("9.84"))


def test_a_removal_with_too_short_a_notice_is_reported_and_waits(story):
    started(story).give(actions=action("delisting", "2024-01-03", announcement_date="2024-01-03"))
    assert "too short a notice" in story.result.stderr
    assert [(row["date"], row["applied"]) for row in story.rows("adjustments", "T")] == [
        ("2024-01-03", "false"),
        ("2024-01-08", "true"),
    ]


def test_an_exchanges_calendar_sets_the_days_and_its_holiday_moves_an_ex_date(story):
    story.create(calendar='"XNYS"', base_date="2024-01-12").give(
        prices=closes(jan12="A 100", jan16="A 51"),
        compositions="date,instrument,weight\n2024-01-12,A,1",
        actions=action("split", "2024-01-15", shares=2),
    )
    assert story.levels() == {"2024-01-12": 1000, "2024-01-16": 1020}


def test_an_unplanned_closure_of_the_indexs_exchange_has_no_level(story):
    started(story, calendar='"XNYS"').give(holidays="date,exchange,status\n2024-01-04,XNYS,closed")
    assert list(story.levels()) == ["2024-01-02", "2024-01-03", "2024-01-05", "2024-01-08"]


def test_connect_is_closed_when_hong_kong_is(story):
    story.create(base_date="2024-03-28", variants="GTR").give(
        instruments="instrument,exchange,domestic\nA,XSSC,H",
        prices=closes(mar28="A 100, H 100", mar29="H 97", apr01="H 96", apr02="A 96, H 96"),
        compositions="date,instrument,weight\n2024-03-28,A,1",
        actions=action("dividend", "2024-03-29", amount=4),
    )
    assert list(story.levels().values()) == [1000, 970, 960, 960 + 10 * 4]


def test_an_amendment_leaves_the_days_before_it(story):
    started(story).cli(
        "amend", "T", story.rulebook("[rebalance]\nfee = 0.01"), "--effective", "2024-01-05", "--reason", "costs"
    )
    story.give(compositions="date,instrument,weight\n2024-01-03,A,1\n2024-01-05,B,1")
    assert (story.level("2024-01-05"), story.level("2024-01-08")) == (1000, 1000 * (1 - Decimal("0.01") * 2))


def test_a_terminated_index_has_no_later_levels_and_stays_open_to_queries(story):
    before = started(story).version()
    story.cli("terminate", "T", "--on", "2024-01-04", "--reason", "no product tracks it")
    assert max(story.levels()) == "2024-01-04"
    assert max(story.levels("--known-at", before)) == "2024-01-08"
    assert story.basket("2024-01-04") == {"A": 40, "B": 80, "C": 100}
    for at in ("open", "close"):
        assert "terminated on 2024-01-04" in story.refusal("composition", "T", "--on", "2024-01-05", "--at", at)
    story.cli("verify", "T")
