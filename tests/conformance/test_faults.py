"""The reference cases in which events meet, on which release 6b05a19 gave a wrong level in silence."""

import pytest

from tests.conformance.test_cases import errors, load

pytestmark = pytest.mark.slow


CASES = """base-date-straddle connect-dividend-entitlement connect-intraday connect-postponed-at-ex-price
    dead-name-rebought insolvency-notice-price last-close-on-index-holiday pending-child-trades-late
    reverse-morris-same-day same-day-issues-compound spin-off-with-dividend-standard target-dividend-on-merger-day
    undescribed-child-currency dividend-feed-with-exchange listing-move-unknown-mic rate-per-100-units
    same-ticker-two-exchanges utc-day-early"""


@pytest.fixture
def cases(shared):
    return shared / "cases" / "faults" / "levels"


@pytest.mark.parametrize("name", CASES.split())
def test_the_levels_are_right_where_events_meet(story, cases, name):
    load(story, cases / name)
    assert set(errors(story, cases / name)) == {0}


@pytest.mark.parametrize(
    ("name", "cause"), [("stale-rate-for-dividend", "stale_fx"), ("spin-off-also-as-split", "surplus_action")]
)
def test_a_run_is_held_before_a_level_that_would_be_wrong(story, cases, name, cause):
    load(story, cases / name)
    assert cause in story.cli("run", story.code, status=1).stderr
    assert story.levels("--published") == {"2024-03-04": 1000}
    assert cause in story.cli("levels", story.code).stderr


def test_the_opening_file_has_its_own_divisor(story, cases):
    load(story, cases / "export-no-opening-divisor")
    rows = story.rows("export", story.code, "--part", "opening", "--output", "-")
    assert {float(row["divisor"]) for row in rows} == {984_000}


def test_intraday_takes_the_domestic_line_on_a_connect_holiday(story, cases):
    load(story, cases / "connect-intraday")
    rows = story.rows("intraday", story.code, input=(cases / "connect-intraday" / "quotes.txt").read_text())
    assert [row["level"] for row in rows] == ["1020.00"]


def test_two_confirmations_of_one_day_are_both_paid(story, cases):
    """The differences of 1 and 1 fall on 4 shares a point, and the estimates of 5 have lowered the divisor by 2%."""
    load(story, cases / "two-confirmations-refused")
    assert list(map(float, story.levels().values())) == [1000] * 4 + [round(1000 + 2 * 4 / 0.98, 2)]
