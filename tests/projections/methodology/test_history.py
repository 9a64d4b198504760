"""Returns, volatilities and dividends from recorded closes and actions, and that none of them looks ahead."""

import random
from decimal import Decimal
from itertools import pairwise
from statistics import linear_regression, mean, stdev

import pytest

from ledger.events.market import ClosesRecorded, FxRatesRecorded, Quote
from ledger.events.reference import Description, InstrumentsDescribed, UniverseRecorded
from ledger.rulebook.functions import FUNCTIONS
from ledger.values import ALWAYS, Date
from projections.calculation.errors import CalculationError
from tests.projections.methodology.universes import DAY, Universe, ago


def returns(closes):
    return [later / earlier - 1 for earlier, later in pairwise(closes)]


def walk(seed, length=30):
    chance = random.Random(seed)
    return [round(chance.uniform(80, 120), 2) for _ in range(length)]


def value(universe, expression):
    return universe.values(expression)["A"]


def exactly(number):
    return pytest.approx(number, abs=1e-13, rel=1e-12)


def test_returns_and_volatilities_follow_their_formulas():
    a, b = walk(1), walk(2)
    universe = Universe().add("A", closes=a).add("B", closes=b)
    assert value(universe, "price_return(20, skip=5)") == exactly(a[-6] / a[-21] - 1)
    assert value(universe, "volatility(20)") == exactly(stdev(returns(a[-21:])))
    assert value(universe, "volatility(5, every=4)") == exactly(stdev(returns(a[-21::4])))
    assert value(universe, "beta(29, against='B')") == exactly(linear_regression(returns(b), returns(a)).slope)
    market = list(map(mean, zip(returns(a), returns(b), strict=True)))
    assert value(universe, "beta(29)") == exactly(linear_regression(market, returns(a)).slope)
    assert value(universe, "beta(29, against='NONE')") is None
    for name, statistic in (("average", mean), ("highest", max), ("lowest", min)):
        assert value(universe, f"{name}_price(10)") == exactly(statistic(a[-10:]))


def test_a_period_needs_a_close_by_its_first_session():
    universe = Universe().add("A", closes=[10, 11, 12]).add("OLD", closes=[10, None, None, None, 12, None])
    assert universe.values("price_return(2)") == exactly({"A": 0.2, "OLD": 0.2})
    assert universe.values("volatility(3)") == {"A": None, "OLD": exactly(stdev([0, 0.2, 0]))}
    assert universe.values("price_return(2000)") == {"A": None, "OLD": None}


@pytest.mark.parametrize(
    ("kind", "terms", "adjusted"),
    [
        ("split", {"shares": 3, "per": 1}, 100 / 3),
        ("stock_dividend", {"shares": 1, "per": 4}, 80),
        ("special_dividend", {"amount": 10}, 90),
        ("rights", {"shares": 1, "per": 4, "price": 50}, 90),
        ("rights", {"shares": 1, "per": 4, "price": 150}, 100),
        ("spin_off", {"other": "KID", "shares": 1, "per": 2}, 80),
        ("dividend", {"amount": 10}, 100),
    ],
)
@pytest.mark.parametrize("ex", [3, 2], ids=["while suspended", "on a day with a close"])
def test_a_return_is_adjusted_for_what_the_price_index_adjusts_for(kind, terms, adjusted, ex):
    universe = Universe().add("A", closes=[98, 100, None, 70, 77, 70]).add("KID", closes=[40, 45])
    universe.action(ago(ex), "A", kind, **terms)
    daily = [100 / 98 - 1, 0, 70 / adjusted - 1, 0.1, 70 / 77 - 1]
    assert value(universe, "volatility(5)") == exactly(stdev(daily))
    assert value(universe, "price_return(5)") == exactly(70 / adjusted * 100 / 98 - 1)
    assert value(universe, "price_return(3)") == exactly(70 / adjusted - 1)
    assert value(universe, "price_return(5, skip=3)") == exactly(100 / 98 - 1)
    assert value(universe, "highest_price(6)") == exactly(max(adjusted, 77))


def test_a_total_return_reinvests_ordinary_dividends():
    universe = Universe().add("A", closes=[100, 99, 110]).action(ago(1), "A", "dividend", amount=10)
    assert value(universe, "total_return(2)") == exactly(110 / 90 - 1)


def test_a_change_of_currency_is_no_return():
    universe = Universe().add("A", closes=[100, 80, 88]).action(ago(1), "A", "listing_change", currency="EUR")
    universe.events.append(FxRatesRecorded(date=ago(5), rates={"EUR/USD": Decimal("1.25")}))
    assert value(universe, "price_return(2)") == exactly(0.1)


def test_equal_histories_tie_whatever_their_scale_or_splits_and_a_flat_one_has_no_volatility():
    closes = [Decimal(str(close)) for close in walk(3)]
    universe = Universe().add("A", 1, closes).add("B", 9, [c * 3 for c in closes[:20]] + closes[20:])
    universe.action(ago(9), "B", "split", shares=3, per=1).add("C", 10**20, [c / 10**18 for c in closes])
    assert universe.add("FLAT", closes=[7] * 30).values("rank(1 / volatility(29))") == {
        **{"A": 3, "B": 2, "C": 1, "FLAT": None}
    }


def test_an_absurd_rise_stops_only_the_rules_that_ask_for_it():
    universe = Universe().add("A", closes=[1, 2, 3], x=1).add("WILD", closes=[0.001, 100, 100], x=0)
    assert universe.selected('[[screen]]\ntest = "x > 0 and volatility(2) > 0"') == {"A"}
    with pytest.raises(CalculationError, match="the price of WILD rises more than 40,000-fold"):
        universe.values("volatility(2)")


def paying(**by_year):
    universe = Universe().add("A")
    for year, amount in by_year.items():
        universe.action(Date(int(year[1:]), 6, 1), "A", "dividend", amount=amount)
    return universe


def test_dividends_are_the_ordinary_ones_per_share_of_the_day():
    universe = paying(y2022="6", y2023="4").action(Date(2023, 6, 1), "A", "split", shares=2, per=1)
    universe.action(Date(2023, 9, 1), "A", "special_dividend", amount=50)
    universe.action(Date(2023, 2, 28), "A", "dividend", amount=20).action(DAY, "A", "dividend", amount="0.5")
    assert value(universe, "dividends(12)") == 2.5
    assert value(universe, "dividends(24, skip=12)") == 13
    assert [value(universe, f"annual_dividends({back})") for back in (1, 2, 3)] == [12, 3, 0]
    assert [value(universe, f"dividend_growth({years})") for years in (1, 2)] == [3, None]


def test_the_split_factor_counts_the_free_shares_since_the_session_that_months_ago_reads():
    """A year before the day is 28 February 2023, whose close already reflects that day's split."""
    universe = paying(y2023="4").action(Date(2023, 2, 28), "A", "split", shares=7, per=1)
    universe.action(Date(2023, 3, 1), "A", "split", shares=2, per=1)
    universe.action(Date(2023, 9, 1), "A", "stock_dividend", shares=1, per=4)
    assert [value(universe, f"split_factor({months})") for months in (1, 12, 13)] == [1, 2.5, 17.5]


def test_a_dividend_that_only_follows_a_split_has_not_risen():
    universe = paying(y2020="0.5", y2021="0.7", y2022="3", y2023="1")
    universe.action(Date(2023, 1, 2), "A", "split", shares=3, per=1)
    assert value(universe, "dividend_streak(9)") == 0
    assert value(universe, "dividend_streak(9, or_equal=true)") == 3
    assert value(universe, "dividend_growth(3)") == exactly(6 ** (1 / 3) - 1)


def test_dividends_are_in_the_index_currency_and_an_estimate_counts_until_it_is_confirmed():
    universe = Universe().add("A").action(ago(40), "A", "dividend", amount=100, treatment="estimated")
    universe.events.append(InstrumentsDescribed(date=ALWAYS, rows={"A": Description(currency="JPY")}))
    universe.events.append(FxRatesRecorded(date=ago(60), rates={"JPY/USD": Decimal("0.01")}))
    universe.action(ago(40), "A", "dividend_confirmation", amount=120, confirmed_date=ago(5))
    assert [value(universe, each) for each in ("months_ago(dividends(12), 1)", "dividends(12)")] == [1, 1.2]


EVERYTHING = {
    "price_return": "price_return(20)",
    "total_return": "total_return(20)",
    "volatility": "volatility(20)",
    "beta": "beta(20)",
    **{each: f"{each}(20)" for each in ("average_price", "highest_price", "lowest_price")},
    **{each: f"{each}(1)" for each in ("annual_dividends", "dividend_growth", "dividend_streak")},
    "dividends": "dividends(12)",
    "split_factor": "split_factor(12)",
    "others": "zscore(x) + rank(market_value) + count() + coalesce(days_listed(), 0) + months_ago(dividends(12), 1)",
}


def test_changing_the_future_changes_no_decision():
    assert {name for name, each in FUNCTIONS.items() if each.family in ("history", "dividends")} <= EVERYTHING.keys()
    fields = "\n".join(f'my_{name} = "{text}"' for name, text in EVERYTHING.items())
    rules = f'[fields]\n{fields}\n[weighting]\nby = "{" + ".join(f"abs(my_{name})" for name in EVERYTHING)}"'
    universe, tomorrow = Universe(), ago(-1)
    for seed, name in enumerate("ABC"):
        universe.add(name, 10 + seed, walk(seed), x=seed)
        for day in (Date(2022, 6, 1), Date(2023, 6, 1), ago(8)):
            universe.action(day, name, "dividend", amount=day.year - 2021 + seed)
    universe.action(ago(3), "B", "spin_off", other="KID", shares=1, per=1)
    before = universe.decided(rules)
    assert all(len(verdict.values) > len(EVERYTHING) for verdict in before[0].verdicts.values())

    universe.events += [
        ClosesRecorded.of(tomorrow, {name: Quote(Decimal("7.123456789")) for name in ("A", "B", "C", "KID", "NEW")}),
        UniverseRecorded(date=tomorrow, rows={"A": {"x": "99"}, "NEW": {"x": "5"}}),
        InstrumentsDescribed(date=ALWAYS, rows={"C": Description(first_trade_date=tomorrow)}),
    ]
    universe.action(tomorrow, "A", "split", shares=5, per=1).action(tomorrow, "B", "dividend", amount=9)
    universe.action(ago(8), "C", "dividend_confirmation", amount=1, confirmed_date=tomorrow)
    assert universe.decided(rules) == before

    assert universe.action(DAY, "B", "dividend", amount=1).decided(rules) != before
