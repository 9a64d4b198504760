"""New lines, thin trading, and what a departure leaves behind."""

import pytest

from tests.projections.methodology.markets import MILLION, Market, new_york_sessions, outcome
from tests.projections.methodology.simple import BASE, FEBRUARY, scored, start

LIQUID = '[[screen]]\nname = "liquidity"\nfield = "adtv_1m"\nat_least = 1_000_000_000\n'
ANYWAY = 'when = { field = "score", above = 0 }\nmissing = "pass"\n'


@pytest.mark.parametrize(
    ("facts", "trades", "since"),
    [
        ({"close": {"": 50, "2023-12-08": None}}, 2, "2023-12-06"),
        ({"close": {"": 50, "2023-12-04": None}}, 0, "2023-12-06"),
        ({"close": {"": 50, "2023-12-04": None, "2024-01-05": 50}}, 1, "2023-12-06"),
        ({"close": {"2024-01-02": 50, "2024-01-03": None, "2024-01-05": 50}}, 2, "2024-01-02"),
        ({"close": {"2024-01-05": 50}, "first_trade_date": "2023-12-27"}, 1, "2023-12-27"),
    ],
    ids=["suspended", "suspended throughout", "one trade", "from its first close", "from its first trade date"],
)
def test_a_session_with_no_trade_counts_as_zero(story, facts, trades, since):
    market = Market("2023-12-01", BASE).add("A", score=0).add("B", score=1, **facts)
    sessions = sum(since <= day <= "2024-01-05" for day in new_york_sessions())
    verdict = start(story, LIQUID + ANYWAY, market).verdicts(BASE)["B"]
    assert float(verdict["value"]) == pytest.approx(5 * MILLION * trades / sessions)


def test_selecting_a_name_that_has_long_had_no_close_is_a_warning(story):
    start(story, "", Market("2023-12-01", BASE).add("A").add("B", close={"": 50, "2023-12-19": None}))
    assert "B is selected although it has had no close for 18 days" in story.result.stderr
    assert "A is selected although" not in story.result.stderr


FAST_TRACK = """
[actions]
remove_spin_offs_after = 2
keep_eligible_spin_offs = true
[fast_track]
listed_by = "last session of the month before"
[[screen]]
name = "history"
applies_to = ["members", "newcomers"]
field = "min_monthly_shares_2m"
at_least = 1
[[screen]]
name = "score"
field = "score"
at_least = 5
for_members = 2
"""


@pytest.mark.parametrize(("score", "rule"), [(5, None), (2, None), (1, "score")])
def test_a_spun_off_member_takes_the_fast_track_and_keeps_the_members_thresholds(story, score, rule):
    market = Market("2023-11-01", FEBRUARY).add("A", score=9, close={"": 50, "2024-01-17": 40})
    market.add("K", score={"2024-01-17": 9, "2024-02-01": score}, close={"2024-01-17": 10})
    market.add("K", first_trade_date="2024-01-17").action("2024-01-17", "A", "spin_off", other="K", shares=1)
    start(story, FAST_TRACK, market)
    assert story.members("2024-02-02") == {"A", "K"}
    assert outcome(story.verdicts(FEBRUARY)["K"]) == rule


CLASSES = """
[company]
switch_margin = 0.25
[[screen]]
name = "theme"
field = "score"
at_least = 5
for_members = 2
[[screen]]
name = "float"
field = "free_float"
at_least = 0.5
for_members = 0.1
"""


@pytest.mark.parametrize(
    ("company", "free_float", "rule"), [("A", "0.5", None), ("A", "0.4", "float"), ("Z", "0.5", "theme")]
)
def test_another_class_is_a_member_for_its_company_and_a_newcomer_for_its_line(story, company, free_float, rule):
    market = scored(FEBRUARY, A={"": 9, "2024-02-01": 3})
    market.add("B", company=company, score=3, free_float=free_float, shares_outstanding=100 * MILLION)
    verdicts = start(story, CLASSES, market).verdicts(FEBRUARY)
    assert (outcome(verdicts["B"]), outcome(verdicts["A"])) == (rule, None if rule else "one line a company")


FOREIGN = '[[weighting.limit]]\nname = "abroad"\ngroup = { field = "country", none_of = ["US"] }\ncap = 0.25\n'


@pytest.mark.parametrize(
    ("day", "leaver", "warned_on"),
    [("2024-01-17", "A", "2024-01-17"), ("2024-01-17", "F", None), ("2024-02-06", "A", "2024-02-12")],
    ids=["a member", "one of the group", "a pending name"],
)
def test_a_departure_that_breaks_a_limit_is_a_warning(story, day, leaver, warned_on):
    market = Market("2024-01-04", "2024-02-12").add("A", "B", "C").add("F", "G", country="DE")
    start(story, FOREIGN, market.action(day, leaver, "delisting"))
    # The group's 25% of the 75% that stay.
    warning = f"On {warned_on}, without A, the basket breaks its limits: abroad (25% cap) is at 33.3333%"
    assert warning in story.result.stderr if warned_on else "breaks its limits" not in story.result.stderr


@pytest.mark.parametrize(("treatment", "warns"), [("worthless", True), (None, False)])
def test_a_replacement_of_no_weight_is_a_warning_that_names_the_cure(story, treatment, warns):
    market = scored("2024-01-18", A=3, B=2, C=1).action("2024-01-17", "B", "insolvency", treatment=treatment)
    start(story, '[selection]\nrank_by = ["score"]\ncount = 2\n[maintenance]\nminimum_count = 2\n', market)
    assert ("C replaces B, which was worth next to nothing" in story.result.stderr) == warns
    assert ("indexledger import T FILE" in story.result.stderr) == warns
    story.give(
        compositions="date,instrument,weight\n2024-01-19,A,0.5\n2024-01-19,C,0.5",
        prices="date,instrument,close\n2024-01-19,A,50\n2024-01-19,C,50\n2024-01-22,A,50\n2024-01-22,C,50",
    )
    assert story.run().held("2024-01-22") == {"A": 0.5, "C": 0.5}
