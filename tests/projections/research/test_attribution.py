from decimal import Decimal

import pytest

from commands import Ledger
from tests.projections.research.market import RULEBOOK, live, market
from tests.story import closes

TWO = "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5"
ACTIONS = "ex_date,instrument,type,amount,shares,price,other\n"


def parts(story, *options):
    return {row["group"]: Decimal(row["contribution"]) for row in story.rows("attribution", "T", *options)}


def fractions(**percent):
    return {name.replace("fee", "(fee)"): Decimal(str(each)) / 100 for name, each in percent.items()}


@pytest.mark.parametrize("formula", ["divisor", "standard"])
def test_each_name_earns_its_points_before_and_after_a_rebalance(story, formula):
    """A gains 100 points. Then B holds all 1,100 and loses a tenth."""
    story.create(formula=formula).give(
        prices=closes(jan02="A 100, B 50", jan03="A 120, B 50", jan04="A 150, B 45"),
        compositions=TWO + "\n2024-01-03,B,1",
    )
    assert parts(story) == fractions(A=10, B=-11)
    assert parts(story, "--from", "2024-01-03") == fractions(A=0, B=-10)
    assert parts(story, "--to", "2024-01-03") == fractions(A=10, B=0)


def test_a_dividend_is_a_loss_only_in_the_price_return_and_a_split_in_neither(story):
    story.create(variants="PR GTR").give(
        prices=closes(jan02="A 100, B 50", jan03="A 90, B 25"),
        compositions=TWO,
        actions=ACTIONS + "2024-01-03,A,dividend,10,,,\n2024-01-03,B,split,,2,,",
    )
    assert (parts(story), parts(story, "--variant", "GTR")) == (fractions(A=-5, B=0), fractions(A=0, B=0))


def test_a_childs_first_price_belongs_to_its_parent_and_its_later_move_to_itself(story):
    story.create().give(
        prices=closes(jan02="A 100, B 50", jan03="A 80, B 50", jan04="A 80, B 50, K 20", jan05="A 80, B 50, K 22"),
        compositions=TWO,
        actions=ACTIONS + "2024-01-03,A,spin_off,,1,,K",
    )
    assert parts(story) == fractions(A=0, B=0, K=1)


def test_a_write_off_belongs_to_its_name_and_a_fee_to_nobody(story):
    """B leaves at a fifth of its price, which costs 400 points. Moving the other 600 into C costs 2 x 1% of them."""
    story.create("[rebalance]\nfee = 0.01").give(
        prices=closes(jan02="A 100, B 50, C 9", jan03="A 100, C 9", jan04="A 100, C 9"),
        compositions=TWO + "\n2024-01-03,C,1",
        actions=ACTIONS + "2024-01-03,B,insolvency,,,10,",
    )
    assert parts(story) == pytest.approx(fractions(A=0, B=-40, C=0, fee=-1.2), abs=Decimal("1e-9"))


def test_groups_come_from_any_field_and_an_unknown_one_is_refused(story):
    story.create().give(
        instruments="instrument,country\nA,US",
        universe="date,instrument,shares_outstanding,sector\n2024-01-02,A,1,Tools\n2024-01-02,B,1,Tools",
        prices=closes(jan02="A 100, B 50", jan03="A 120, B 45"),
        compositions=TWO,
    )
    assert parts(story, "--by", "country") == {"US": Decimal("0.1"), "(none)": Decimal("-0.05")}
    assert parts(story, "--by", "sector") == fractions(Tools=5)
    assert parts(story, "--by", "currency") == fractions(USD=5)
    assert 'Did you mean "sector"' in story.refusal("attribution", "T", "--by", "secter")


def test_the_parts_are_the_daily_weights_times_the_returns_and_sum_to_the_whole():
    data = market()
    book = live(Ledger(":memory:"), RULEBOOK, data)
    found, levels = book.attribution("EQ").set_index("group")["contribution"], book.level_frame("EQ")["PR"]
    assert sum(found) == book.levels("EQ", variant="PR")["level"].iloc[-1] / 1000 - 1
    for name, part in found.items():
        weights = book.weights("EQ", name).set_index("date")["weight"].astype(float)
        prices = data["prices"][name].set_axis(data["prices"].index.date)
        points = weights * levels.set_axis(levels.index.date) * (1 - prices.shift() / prices)
        assert float(part) == pytest.approx(
            points.iloc[list(points.index > levels.index[0].date())].sum() / 1000, abs=1e-7
        )


@pytest.mark.parametrize("price", ["", "15"])
def test_a_childs_first_close_belongs_to_its_parent_whatever_was_stated_and_wherever_the_period_starts(story, price):
    """The index holds 5 of A and so 5 of K. K counts at 0 or 15 until it closes at 20, and then gains 2."""
    story.create().give(
        prices=closes(jan02="A 100, B 50", jan03="A 80, B 50", jan04="A 80, B 50, K 20", jan05="A 80, B 50, K 22"),
        compositions=TWO,
        actions=ACTIONS + f"2024-01-03,A,spin_off,,1,{price},K",
    )
    assert parts(story) == fractions(A=0, B=0, K=1)
    later = {row["group"]: float(row["points"]) for row in story.rows("attribution", "T", "--from", "2024-01-03")}
    assert later == pytest.approx({"A": 5 * (20 - int(price or 0)), "B": 0, "K": 10})


def test_spellings_of_one_value_are_one_group_and_a_name_may_stand_for_its_instrument(story):
    story.create().give(
        instruments="instrument,name,industry\nA,Aspen,real-estate\nB,,Real Estate",
        prices=closes(jan02="A 100, B 50", jan03="A 120, B 45"),
        compositions=TWO,
    )
    assert parts(story, "--by", "industry") == {"Real Estate": Decimal("0.05")}
    assert parts(story, "--by", "name") == fractions(Aspen=10, B=-5)
    assert 'Did you mean "industry"' in story.refusal("attribution", "T", "--by", "industri")
