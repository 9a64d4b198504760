"""Each formula on a few invented days, against figures that are worked out from its definition."""

from decimal import Decimal
from fractions import Fraction
from math import log, sqrt

import pytest

from ledger.rulebook.formulas.base import FORMULAS, DayResult, DerivedFormula
from tests.derived_story import interest, on_series, pairs, series
from tests.story import rounded


def test_a_currency_index_moves_with_the_level_and_the_same_days_rate(story):
    on_series(story, "currency", underlying='currency = "EUR"')
    story.give(series=series(jan02="A 100", jan03="A 110"), fx=pairs(jan02="EUR USD 1.25", jan03="EUR USD 1.2"))
    assert story.level("2024-01-03") == 1056  # 1000 x 1.1 x 0.96


@pytest.mark.parametrize(
    ("factor", "funding", "level"),
    [
        (2, "", "1019.70"),  # 20 points, less 3 days of 3.6% on 1,000
        (-1, "", "990.60"),  # interest on 2,000
        (1, "excess_return = true", "1009.70"),
        (2, "cash = 0.5", "1020.15"),
        (2, "cash = 0.5\nexcess_return = true", "1020.15"),
        (2, "spread = 0.036\nday_count = 180", "1018.80"),
        (2, "lag = 1", "1019.40"),  # Thursday's 7.2%
    ],
)
def test_a_leveraged_index_pays_for_its_cash_over_a_weekend(story, factor, funding, level):
    tables = f'[leveraged]\nfactor = {factor}\n[funding]\nrate = "R"\n{funding}'
    on_series(story, "leveraged", tables, base_date="2024-01-05")
    rates = interest(jan04="R 7.2%", jan05="R 0.036", jan08="R 0.2")
    story.give(series=series(jan05="A 100", jan08="A 101"), interest=rates)
    assert story.level("2024-01-08") == Decimal(level)


@pytest.mark.parametrize(("chain", "level"), [("true", 2006), ("false", 2007)])
def test_a_chained_index_starts_each_day_from_the_rounded_level(story, chain, level):
    on_series(story, "currency", f"[rounding]\nlevel = 0\nchain = {chain}")
    story.give(series=series(jan02="A 1000", jan03="A 1003.4", jan04="A 2006.8"))
    assert story.level("2024-01-04") == level


def test_a_level_of_zero_or_less_stops_the_run_after_the_days_before(story):
    on_series(story, "leveraged", "[leveraged]\nfactor = 5")
    story.give(series=series(jan02="A 100", jan03="A 100", jan04="A 80"))
    assert "level would be 0, and must stay above zero" in story.refusal("run", "T")
    assert list(story.levels("--published")) == ["2024-01-02", "2024-01-03"]


HISTORY = series(jan02="A 100", jan03="A 102", jan04="A 101", jan05="A 104", jan08="A 103", jan09="A 106")
SQUARES = [log(ratio) ** 2 for ratio in (102 / 100, 101 / 102, 104 / 101)]


@pytest.mark.parametrize(
    ("measure", "variances"),
    [
        ("windows = [1, 2]", [(SQUARES[0] + SQUARES[1]) / 2, SQUARES[2]]),
        (
            "decays = [0.9]\nwarm_up = 2",
            [first := 0.9 * SQUARES[0] + 0.1 * SQUARES[1], 0.9 * first + 0.1 * SQUARES[2]],
        ),
    ],
)
def test_risk_control_takes_the_largest_variance_as_of_the_lag(story, measure, variances):
    tables = f"[risk_control]\ntarget = 0.1\nlag = 1\n{measure}\n[rounding]\nlevel = 8"
    on_series(story, "risk_control", tables, base_date="2024-01-05").give(series=HISTORY)
    one, two = (0.1 / sqrt(252 * variance) for variance in variances)
    expected = 1000 * (1 + one * (103 / 104 - 1)) * (1 + two * (106 / 103 - 1))
    assert float(story.level("2024-01-09")) == pytest.approx(expected, abs=1e-7)
    assert float(story.basket("2024-01-09", column="weight")["A"]) == pytest.approx(two)


def test_with_no_volatility_the_exposure_is_the_largest_allowed(story):
    tables = "[risk_control]\ntarget = 0.1\nlag = 0\nwindows = [1]\nmax_exposure = 1.5"
    on_series(story, "risk_control", tables, base_date="2024-01-03")
    assert story.give(series=series(jan02="A 100", jan03="A 100", jan04="A 102")).level("2024-01-04") == 1030


def test_too_little_history_says_from_when_it_is_needed(story):
    on_series(story, "risk_control", "[risk_control]\ntarget = 0.1\nwindows = [5]", base_date="2024-01-05")
    assert "history is needed from 2023-12-27" in story.give(series=HISTORY).refusal("levels", "T")


@pytest.mark.parametrize(
    ("table", "level"), [("percent = 3.6", "1099.70"), ("points = 73\nday_count = 365", "1099.40")]
)
def test_a_decrement_is_deducted_after_the_days_return(story, table, level):
    on_series(story, "decrement", f"[decrement]\n{table}", base_date="2024-01-05")
    assert story.give(series=series(jan05="A 100", jan08="A 110")).level("2024-01-08") == Decimal(level)


def test_total_return_reinvests_all_points_since_the_last_day_at_the_close(story):
    on_series(story, "total_return", underlying='dividend_points = "D"', base_date="2024-01-05")
    story.give(series=series(jan05="A 100, D 9", jan06="D 0.5", jan08="A 98, D 1", jan09="A 98"))
    assert list(story.levels().values()) == [1000, 995, 995]
    assert story.rows("check", "T") == []


@pytest.mark.parametrize(("holiday", "levels"), [("2024-01-01", [0, 2, 4]), ("2024-01-19", [0, 6])])
def test_dividend_points_start_from_zero_on_the_day_after_the_reset(story, holiday, levels):
    tables = '[dividend_points]\nreset = "third Friday"\nmonths = [1]'
    on_series(story, "dividend_points", tables, 'dividend_points = "D"', base_date="2024-01-18", base_level="0")
    days = series(jan18="A 100, D 1", jan19="A 100, D 2", jan22="A 100, D 4")
    story.give(series=days, holidays=f"date,exchange,status\n{holiday},weekdays,closed")
    assert list(story.levels().values()) == levels


@pytest.mark.parametrize(("rebalance", "level"), [("daily", "1282.6"), ("monthly", 1276), ("yearly", 1280)])
def test_a_blend_drifts_until_the_end_of_its_period(story, rebalance, level):
    underlyings = '[[underlying]]\nseries = "A"\nweight = 0.5\n[[underlying]]\nseries = "B"\nweight = 0.5'
    story.create(f'{underlyings}\n[blend]\nrebalance = "{rebalance}"', formula="blend", base_date="2024-01-30")
    days = series(jan30="A 100, B 50", jan31="A 120, B 50", feb01="A 144, B 50", feb02="A 144, B 56", feb05="A 1")
    # Daily: 1000 x 1.1 x 1.1 x 1.06. Monthly: 1100 x (0.6 + 0.56). Yearly: 1000 x (0.72 + 0.56).
    assert list(story.give(series=days).levels().items())[-1] == ("2024-02-02", Decimal(level))


def hedged(story):
    on_series(
        story, "hedged", "[hedged]\nratio = 0.5\n[rounding]\nlevel = 6", 'currency = "EUR"', base_date="2024-01-29"
    )
    return story.give(
        series=series(jan29="A 100", jan30="A 101", jan31="A 102", feb01="A 103"),
        fx=pairs(jan29="USD EUR 0.9", jan30="USD EUR 0.91", jan31="USD EUR 0.92", feb01="USD EUR 0.93"),
        forwards=pairs(jan29="USD EUR 0.89", jan30="USD EUR 0.904", jan31="USD EUR 0.915"),
    )


def test_a_hedge_is_marked_between_spot_and_forward_and_rolls_at_the_months_end(story):
    n = Fraction
    sold = 1000 * n("0.5") * n("0.9")
    second = 1000 * n(101, 100) * n(90, 91) + sold * (1 / n("0.89") - 1 / n("0.907"))
    third = 1000 * n(102, 100) * n(90, 92) + sold * (1 / n("0.89") - 1 / n("0.92"))
    marked = n("0.93") - n("0.005") * n(28, 29)  # The missing forward keeps its distance of 0.005.
    fourth = third * n(103, 102) * n(92, 93) + second * n("0.5") * n("0.91") * (1 / n("0.915") - 1 / marked)
    assert list(hedged(story).levels().values()) == [rounded(each, 6) for each in (1000, second, third, fourth)]


def test_a_late_holiday_at_the_months_end_moves_the_hedged_days_before_it(story):
    hedged(story).cli("run", "T", "--waive", "no forward")
    story.give(holidays="date,exchange,status\n2024-02-29,weekdays,closed")
    assert [row["date"] for row in story.rows("impact", "T")] == ["2024-02-01"]
    assert story.levels() == story.levels("--no-cache")


def test_a_forward_that_is_quoted_the_other_way_round_corrects_the_recorded_one(story):
    on_series(story, "hedged", underlying='currency = "EUR"', base_date="2024-01-30")
    spots = pairs(jan30="USD EUR 0.8", jan31="USD EUR 0.8")
    story.give(series=series(jan30="A 100", jan31="A 100"), fx=spots, forwards=spots)
    turned = pairs(jan30="EUR USD 1.26")
    assert "--reason" in story.refuses(forwards=turned)
    story.give(forwards=turned, reason="a wrong forward")
    assert story.level("2024-01-31") == 1008  # 800 euros were sold at 1.26, and are worth 1.25.


def test_a_new_formula_is_one_class_that_must_state_everything(story):
    with pytest.raises(TypeError, match="must state needs, counts_points, step"):

        class Vague(DerivedFormula):
            name = "vague"

    class Floored(DerivedFormula):
        name, needs, counts_points = "floored", (), False

        def step(self, day):
            term = self.underlying_return(day)
            return DayResult.summed(day, 1, term._replace(points=max(term.points, Decimal(0))))

    try:
        on_series(story, "floored").give(series=series(jan02="A 100", jan03="A 80", jan04="A 88"))
        assert story.level("2024-01-04") == 1100
    finally:
        del FORMULAS["floored"]


@pytest.mark.parametrize(
    ("formula", "tables", "keys", "problem"),
    [
        ("leveraged", "", {}, 'the key "leveraged" is missing'),
        ("leveraged", "[leveraged]\nfactr = 2", {}, 'Did you mean "factor"?'),
        ("leverage", "", {}, 'Did you mean "leveraged"?'),
        ("divisor", "", {}, "needs the formula of a derived index"),
        ("currency", '[funding]\nrate = "R"', {}, 'the formula "currency" has no key "funding"'),
        ("currency", "[rounding]\nshares = 2", {}, 'no key "rounding.shares"'),
        ("currency", 'index = "P"', {}, "give either index or series"),
        ("currency", '[[underlying]]\nseries = "B"', {}, "Only a blend has several"),
        ("currency", "", {"base_level": "0"}, "greater than 0"),
        ("currency", "", {"variants": "PR GTR"}, "has one variant"),
        ("total_return", "", {}, 'dividend_points = "NAME"'),
        ("hedged", "", {"calendar": '"underlying"'}, "does not look ahead"),
        ("risk_control", "[risk_control]\ntarget = 0.1", {}, "measures no volatility"),
        ("risk_control", "[risk_control]\ntarget = 10\nwindows = [5]", {}, "risk_control.target = 10"),
        ("blend", 'weight = 0.9\n[blend]\nrebalance = "daily"', {}, "sum to 0.9"),
    ],
)
def test_a_rulebook_that_leaves_a_doubt_is_refused(story, formula, tables, keys, problem):
    rulebook = story.rulebook(f'[[underlying]]\nseries = "A"\n{tables}', formula=formula, **keys)
    assert problem in story.refusal("create", rulebook)


def test_an_amendment_changes_the_parameters_from_its_day_but_never_the_underlying(story):
    on_series(story, "leveraged", "[leveraged]\nfactor = 2").give(
        series=series(jan02="A 100", jan03="A 110", jan04="A 121")
    )
    how = ("--effective", "2024-01-04", "--reason", "a new mandate")
    other = story.rulebook('[[underlying]]\nseries = "B"\n[leveraged]\nfactor = 2', formula="leveraged")
    assert "cannot change underlying" in story.refusal("amend", "T", other, *how)
    story.cli(
        "amend", "T", story.rulebook('[[underlying]]\nseries = "A"\n[leveraged]\nfactor = 3', formula="leveraged"), *how
    )
    assert list(story.levels().values()) == [1000, 1200, 1560]
