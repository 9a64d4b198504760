"""Days on which simple tools lose the level. Two names at half each, and only the action moves a price: 1,000."""

import pytest

from tests.projections.findings.markets import DAYS, HALVES, actions, found

pytestmark = pytest.mark.parametrize("formula", ["standard", "divisor"])


@pytest.fixture
def index(story, formula):
    return story.create(formula=formula, variants="GTR", calendar='"XNYS"').give(compositions=HALVES)


def closes(*days):
    """A's close on each weekday of these numbers, with B at 50."""
    rows = [f"{DAYS[t]},A,{close}" for t, close in days if close] + [f"{DAYS[t]},B,50" for t, _ in days]
    return "\n".join(["date,instrument,close", *rows])


def assert_published_at_1000(story, *options):
    story.cli("run", "T", *options)
    assert set(story.levels("--published").values()) == {1000}
    assert story.levels("--published") == story.levels()


@pytest.mark.parametrize(("action", "after"), [("split,,2,1", 100 / 2), ("dividend,4,,", 100 - 4)])
def test_an_ex_date_on_a_holiday_takes_effect_on_the_next_session(index, action, after):
    assert DAYS[9] == "2024-01-15"  # Martin Luther King Day
    index.give(prices=closes(*((t, 100) for t in range(9)), (10, after)), actions=actions(f"9,A,{action}"))
    assert_published_at_1000(index)


@pytest.mark.parametrize(("action", "after"), [("split,,2,1", 100 / 2), ("dividend,4,,", 100 - 4)])
def test_a_name_with_no_close_on_its_ex_date_is_carried_at_the_adjusted_price(index, action, after):
    index.give(prices=closes((0, 100), (1, None), (2, after)), actions=actions(f"1,A,{action}"))
    assert found(index) == [(1, "missing_close", "A")]
    assert_published_at_1000(index, "--waive", "no trade")


@pytest.mark.parametrize(
    ("before", "rows", "after"),
    [
        pytest.param(0.02, ["split,,1,100"], 2, id="1-for-100 at 0.02"),
        pytest.param(100, ["dividend,2,,", "special_dividend,10,,"], 100 - 2 - 10, id="ordinary and special"),
        pytest.param(100, ["split,,2,1", "dividend,4,,"], (100 - 4) / 2, id="split and dividend"),
    ],
)
def test_one_mornings_actions_keep_the_level(index, before, rows, after):
    index.give(prices=closes((0, before), (1, after)), actions=actions(*(f"1,A,{row}" for row in rows)))
    assert_published_at_1000(index)


def test_a_dividend_in_dollars_on_a_share_quoted_in_pence(index):
    pence = 0.25 / 1.25 * 100
    index.give(
        instruments="instrument,currency\nA,GBp",
        fx=f"date,base,quote,rate\n{DAYS[0]},GBP,USD,1.25",
        prices=closes((0, 500), (1, 500 - pence)),
        actions=actions("1,A,dividend,0.25,USD", columns="amount,currency"),
    )
    assert_published_at_1000(index)


def test_a_renamed_ticker_whose_old_one_goes_to_another_company(index):
    index.give(instruments=f"instrument,date,ticker\nA,{DAYS[0]},OLD\nA,{DAYS[1]},NEW\nC,{DAYS[1]},OLD")
    rows = [f"{DAYS[0]},OLD,100", f"{DAYS[0]},B,50", f"{DAYS[1]},NEW,100", f"{DAYS[1]},OLD,7", f"{DAYS[1]},B,50"]
    index.give(prices="\n".join(["date,ticker,close", *rows]))
    assert_published_at_1000(index)


def test_a_split_entered_wrongly_and_then_voided(story, formula):
    story.create(formula=formula).give(compositions=HALVES, prices=closes((0, 100), (1, 100)))
    story.give(actions=actions("1,A,split,,2,1"))
    assert story.level(DAYS[1]) == 500 * 2 + 500
    story.cli("run", "T", status=1)
    story.cli("void", "T", story.rows("facts", "T", "actions")[0]["version"], "--reason", "another company's split")
    assert_published_at_1000(story)
