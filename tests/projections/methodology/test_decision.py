"""Where the rules cannot decide, the run stops and names the cure, and the cure works."""

import re
import shlex

import pytest

from tests.projections.methodology.markets import close_to
from tests.projections.methodology.retailers import MARCH, retailers
from tests.projections.methodology.simple import BASE, FEBRUARY, TOP_TWO, scored, start

LAST, EVE = "2024-02-13", "2024-02-01"
POSITIVE = '[[screen]]\nname = "profit"\nfield = "score"\nabove = 0\n'


def fading(**more):
    return scored(LAST, A=3, B={"": 2, EVE: 0}, C={"": 1, EVE: 0}, **more)


def follow(story, choice, *fillers):
    """Runs the command that the stop names, as it is printed, with its placeholders filled in."""
    (command,) = re.findall(rf"`indexledger (decide \S+ {choice}\b.*?)`", story.result.stderr)
    for placeholder in ("ID...", "FILE"):
        command = command.replace(placeholder, shlex.join(map(str, fillers)))
    story.cli(*shlex.split(command))
    return story.run()


def stopped(story, tables, market, *words):
    """A run that ends before the selection of 2 February, with these words, and keeps the days before."""
    message = start(story, tables, market, status=2).result.stderr
    assert [word for word in (f"the reconstitution of {FEBRUARY}", *words) if word not in message] == [], message
    assert max(story.published()) == EVE
    before = story.version()
    assert (story.run(status=2).result.stderr.splitlines()[-1], story.version()) == (message.splitlines()[-1], before)
    return story


def basket_file(story):
    return story.write("basket.csv", "instrument,weight\nA,0.7\nC,0.3")


def test_too_few_names_stop_the_run_until_a_person_adds_one(story):
    stopped(story, POSITIVE + TOP_TWO, fading(), "selection.minimum is 2", '"profit" leaves out 2')
    assert follow(story, "add", "C").members(LAST) == {"A", "C"}


def test_a_cap_that_cannot_hold_stops_the_run_until_there_are_names_enough(story):
    stopped(story, POSITIVE + "[[weighting.limit]]\ncap = 0.5", fading(), "cannot all hold: 50% cap")
    assert follow(story, "add", "C").weights(FEBRUARY) == {"A": 0.5, "C": 0.5}


def test_limits_that_cannot_hold_together_are_all_named_and_a_list_overrules_them(story):
    limits = """
        [[weighting.limit]]
        cap = 0.4
        [[weighting.limit]]
        name = "losers"
        group = { field = "score", at_most = 0 }
        cap = 0.5
    """
    stopped(story, limits, fading(), "40% cap; losers (50% cap)")
    assert follow(story, "list", basket_file(story)).weights(FEBRUARY) == close_to({"A": "0.7", "C": "0.3"})


def test_a_name_that_leaves_before_the_weighting_stops_a_tight_cap_until_its_place_is_refilled(story):
    market = scored(LAST, A=3, B=2, C=1).action("2024-02-05", "B", "delisting")
    tables = 'weighting = "2 sessions after selection"\n' + TOP_TWO + "[[weighting.limit]]\ncap = 0.5"
    assert max(start(story, tables, market, status=2).published()) == "2024-02-05"
    assert follow(story, "remove").members(LAST) == {"A", "C"}


def test_a_screen_may_stop_the_run_for_a_missing_value(story):
    market = scored(LAST, A=1, C={"": 1, EVE: None})
    stopped(story, POSITIVE + 'missing = "stop"', market, '"profit" cannot judge C: score is missing')
    story.score(EVE, "C", 1).run()
    assert story.members(LAST) == {"A", "C"}


def test_a_field_that_no_candidate_has_stops_the_run_and_is_named(story):
    gone = {"": 1, EVE: None}
    stopped(story, POSITIVE, scored(LAST, A=gone, C=gone), '"profit" leaves out 2', "score is missing")
    assert follow(story, "list", basket_file(story)).members(LAST) == {"A", "C"}


def test_late_data_stops_the_run_until_it_is_reused(story):
    stopped(story, "[universe]\nmax_age_days = 28\n" + TOP_TWO, scored(LAST, A=3, B=2), "universe.max_age_days is 28")
    assert follow(story, "reuse").occasions()[FEBRUARY]["status"] == "done"


def test_data_of_just_the_allowed_age_is_not_late(story):
    start(story, "[universe]\nmax_age_days = 29\n" + TOP_TWO, scored(LAST, A=3, B=2))
    assert max(story.published()) == LAST


@pytest.mark.parametrize("words", [["omit"], ["postpone", "--to", "2024-03-08"]], ids=["omit", "postpone"])
def test_a_stopped_decision_can_be_put_off(story, words):
    stopped(story, POSITIVE + TOP_TWO, fading(), words[0])
    assert story.decide(*words, on=FEBRUARY).run().members(LAST) == {"A", "B"}


def test_with_no_universe_at_all_a_list_gives_even_a_capped_index_its_first_basket(story):
    files = retailers(2).files()
    story.code = "MVRTH"
    story.cli("create", "MVRTH", "--base-date", MARCH)
    stop = story.give(prices=files["prices"]).run(status=2).result.stderr
    assert "universe data" in stop
    assert "retail revenue" in stop
    follow(story, "list", story.write("basket.csv", "instrument,weight\nR00,0.6\nR01,0.4"))
    assert "can have no cap factor" in story.result.stderr
    assert story.held(MARCH) == close_to({"R00": "0.6", "R01": "0.4"})


@pytest.mark.parametrize("cut", ["", "cut_to = 0.2"], ids=["to the trigger", "below it"])
def test_a_review_that_cannot_be_met_ends_and_stops_the_run(story, cut):
    tables = f'[schedule.review]\nimplementation = "second Friday"\n[review]\nabove = 0.3\n{cut}'
    start(story, tables, scored("2024-03-11", A=1, B=1, C=1), status=2)
    assert "the review of 2024-03-08 cannot be decided" in story.result.stderr
    assert follow(story, "list", basket_file(story)).held("2024-03-11") == close_to({"A": "0.7", "C": "0.3"})


def test_a_review_whose_cuts_go_round_in_circles_ends(story):
    tables = '[schedule.review]\nimplementation = "second Friday"\n[review]\nabove = 0.55\ncut_to = 0.1'
    start(story, tables, scored("2024-03-11", A=1, B=1).add("A", close={"": 50, "2024-03-01": 99}), status=2)
    assert "cannot all hold: review (above 55% to 10%)" in story.result.stderr


def test_a_word_where_a_rule_needs_a_number_is_an_error_and_not_a_verdict(story):
    message = start(story, POSITIVE, scored(A="high", B="low"), status=2).result.stderr
    assert 'score "high" of A in the universe of 2024-01-04 is not a number' in message


def test_no_query_gives_a_level_past_a_decision_that_is_not_taken(story):
    start(story, TOP_TWO, scored(LAST, A=3, B=2, C={"": 1, EVE: 9}), through=BASE)
    assert max(story.levels()) == max(story.levels("--no-cache")) == "2024-02-02"
    assert "is due to be decided on 2024-02-02. Use `run`" in story.cli("levels", "T").stderr
    for query in ("composition", "explain"):
        assert "is due to be decided" in story.refusal(query, "T", "--on", LAST)
    assert "Nothing is decided after 2024-02-02" in story.cli("selection", "T", "--on", LAST).stderr
    assert max(story.run().levels()) == LAST


def test_a_member_with_no_close_holds_the_run_until_someone_accepts_it(story):
    market = scored("2024-01-17", A=1, B=1).add("B", close={"": 50, "2024-01-16": None, "2024-01-17": 50})
    story.create('[schedule.reconstitution]\nimplementation = "second Friday"', base_date=BASE, calendar='"XNYS"')
    assert "missing_close" in story.give(**market.files()).cli("run", "T", status=1).stderr
    assert max(story.published()) == BASE
    assert max(story.run().published()) == "2024-01-17"
