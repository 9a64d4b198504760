from decimal import Decimal

import empyrical
import pytest

from commands import Ledger, vary
from ledger import Refused
from tests.projections.research.market import RULEBOOK, live, market
from tests.story import closes


@pytest.fixture(scope="module")
def book():
    book = live(Ledger(":memory:"), RULEBOOK, market())
    return live(book, vary(RULEBOOK, code="ALL", selection={"count": 8}), market())


def test_the_figures_are_those_of_an_established_library(book):
    figures = book.performance("EQ", variant="GTR", benchmark="ALL", risk_free="2.52%").set_index("period")
    ours, theirs = (book.level_frame(code)["GTR"].pct_change().dropna() for code in ("EQ", "ALL"))
    expected = {
        "return": empyrical.cum_returns_final(ours),
        "volatility": empyrical.annual_volatility(ours),
        "drawdown": empyrical.max_drawdown(ours),
        "sharpe": empyrical.sharpe_ratio(ours, risk_free=0.0001),
        "benchmark_return": empyrical.cum_returns_final(theirs),
        "tracking_error": empyrical.annual_volatility(ours - theirs),
        "beta": empyrical.beta(ours, theirs),
    }
    whole = figures.loc["since the start"]
    assert {name: float(whole[name]) for name in expected} == pytest.approx(expected, abs=1e-9)
    years = {year: float(figures.loc[str(year), "return"]) for year in (2022, 2023)}
    assert years == pytest.approx(empyrical.aggregate_returns(ours, "yearly").to_dict(), abs=1e-9)


def test_a_benchmark_may_be_a_file_of_levels_and_must_share_days(book):
    theirs = book.levels("ALL", variant="PR")[["date", "level"]]
    from_file, from_index = (book.performance("EQ", variant="PR", benchmark=each) for each in (theirs, "ALL"))
    assert list(from_file["beta"]) == list(from_index["beta"])
    with pytest.raises(Refused, match="has no level on any of the days"):
        book.performance("EQ", last="2022-12-30", benchmark=theirs.tail(3))


def test_turnover_and_concentration_follow_the_weights(story):
    """A drifts to 60% and goes back to 50%, while C takes 30% of B's 40%: one-way turnover is 10% + 20%."""
    story.create().give(
        prices=closes(jan02="A 100, B 50, C 10", jan03="A 150, B 50, C 10", jan04="A 150, B 50, C 10"),
        compositions="date,instrument,weight\n2024-01-02,A,.5\n2024-01-02,B,.5\n"
        "2024-01-03,A,.5\n2024-01-03,B,.2\n2024-01-03,C,.3",
    )
    row = story.rows("performance", "T")[0]
    assert (row["period"], Decimal(row["return"]), Decimal(row["turnover"])) == (
        "since the start",
        Decimal("0.25"),
        Decimal("0.3"),
    )
    assert (row["constituents"], float(row["effective_constituents"])) == ("3", pytest.approx(1 / 0.38))


@pytest.mark.parametrize("rate", ["4", "four", "nan", "inf"])
def test_a_risk_free_rate_is_a_fraction_or_a_percentage(book, rate):
    with pytest.raises(Refused, match="Write 4% as"):
        book.performance("EQ", risk_free=rate)
