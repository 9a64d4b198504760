"""The days of decisions, previews of them, and amendments that change them."""

import pytest

from tests.projections.methodology.markets import close_to
from tests.projections.methodology.simple import BASE, FEBRUARY, MAY, SCHEDULE, TOP_TWO, scored, start

LAST = "2024-02-13"


@pytest.mark.parametrize(
    ("keys", "days"),
    [
        ('implementation = "first session"', ("03-01", "03-01")),
        ('implementation = "last trading day"', ("03-28", "03-28")),
        ('implementation = "last weekday"', ("04-01", "04-01")),
        ('implementation = "last Friday"\nroll = "back"', ("03-28", "03-28")),
        ('implementation = "10th session"', ("03-14", "03-14")),
        ('implementation = "16th day"', ("03-18", "03-18")),
        ('implementation = "Monday after the third Friday"', ("03-18", "03-18")),
        ('implementation = "2 sessions after the fourth Wednesday"', ("04-01", "04-01")),
        ('implementation = "first Friday"\nselection = "10 sessions before implementation"', ("02-15", "03-01")),
        ('implementation = "first Friday"\nselection = "10 weekdays before implementation"', ("02-16", "03-01")),
        ('implementation = "first Friday"\nselection = "11 days before implementation"', ("02-16", "03-01")),
        ('implementation = "last Friday"\nselection = "2 weekdays before implementation"', ("03-28", "04-01")),
        ('implementation = "last Friday"\nselection = "2 weekdays before the scheduled day"', ("03-27", "04-01")),
        ('implementation = "first Friday"\nselection = "last session of 2 months before"', ("01-31", "03-01")),
        ('implementation = "first Friday"\ndates = [2024-03-20]', ("03-20", "03-20")),
    ],
)
def test_a_phrase_names_its_day_around_presidents_day_and_good_friday(story, keys, days):
    story.create(f"[schedule.reconstitution]\nmonths = [3]\n{keys}", calendar='"XNYS"')
    (row,) = story.occasions("--from", "2024-02-01", "--to", "2024-12-31").values()
    assert (row["selection"], row["implementation"]) == tuple(f"2024-{day}" for day in days)


def test_a_roll_back_to_a_full_session_passes_over_a_half_day(story):
    rule = '[schedule.reconstitution]\nmonths = [7]\nimplementation = "4th day"\nroll = "back"\nfull_sessions = true\n'
    story.create(rule + 'selection = "last session of the month before"', calendar='"XNYS"')
    story.give(instruments="instrument,exchange\nA,XNYS")
    assert list(story.occasions("--from", "2024-02-01", "--to", "2024-12-31")) == ["2024-07-02"]


def test_the_schedule_follows_a_decision_from_coming_to_done(story):
    schedule = SCHEDULE + 'weighting = "2 sessions after selection"\n'
    start(story, "", scored(LAST, A=1), schedule, through=BASE)
    statuses = [story.run(day).occasions()[FEBRUARY]["status"] for day in (BASE, "2024-02-06", FEBRUARY)]
    assert [*statuses, story.occasions()[MAY]["status"]] == ["due", "decided", "done", "coming"]


def test_days_beyond_the_recorded_calendar_are_listed_with_a_caveat_and_nothing_is_recorded(story):
    version = story.create(
        '[schedule.rebalance]\nmonths = [1]\nimplementation = "first session"', calendar='"XNYS"'
    ).version()
    result = story.cli("schedule", "T", "--from", "2030-01-01", "--to", "2030-12-31")
    assert "2030-01-02" in result.stdout
    assert ("not recorded yet" in result.stderr, story.version()) == (True, version)


def test_an_index_without_rules_has_an_empty_schedule(story):
    assert (story.create().occasions(), "no [schedule]" in story.cli("schedule", "T").stderr) == ({}, True)


def changing(story, last=LAST, **options):
    return start(story, TOP_TWO, scored(last, A=4, B=3, C={"": 2, "2024-01-22": 5}), **options)


def test_a_dry_run_shows_the_decisions_that_a_run_then_records(story):
    version = changing(story, through=BASE).version()
    preview = story.cli("run", "T", "--dry-run", "--waive", "still prices").stdout
    assert f"reconstitution of {FEBRUARY}: 2 names; in: C; out: B.\n  A=50%, C=50%" in preview
    assert story.version() == version
    assert story.run().weights(FEBRUARY) == {"A": 0.5, "C": 0.5}


def test_with_nothing_due_a_dry_run_previews_the_next_decision_on_todays_data(story):
    preview = changing(story, "2024-01-23").cli("run", "T", "--dry-run").stdout
    assert f"Next is the reconstitution of {FEBRUARY}, decided on 2024-02-02." in preview
    assert "On the data of 2024-01-23: 2 names; in: C; out: B." in preview


def test_a_dry_run_foresees_a_stop(story):
    start(story, TOP_TWO, scored("2024-01-23", A=1, B={"": 1, "2024-01-22": None}))
    assert "cannot be decided: 1 of 2 candidates qualify" in story.cli("run", "T", "--dry-run").stdout


def amend(story, tables, effective, status=0, **keys):
    book = story.rulebook(tables, **{"base_date": BASE, "calendar": '"XNYS"'} | keys)
    return story.cli("amend", "T", book, "--effective", effective, "--reason", "a consultation", status=status)


TOP_THREE = SCHEDULE + TOP_TWO.replace("count = 2", "count = 3")


@pytest.mark.parametrize(("effective", "members"), [("2024-02-02", "ABC"), ("2024-02-05", "AC")])
def test_a_selection_follows_the_edition_in_force_on_its_day(story, effective, members):
    amend(changing(story, through=BASE), TOP_THREE, effective)
    assert (story.run().members(FEBRUARY), story.members(LAST)) == ({"A", "B"}, set(members))


def test_an_amendment_leaves_earlier_levels_alone_and_is_recorded_once(story):
    market = scored(LAST, A=4, B=3).add("A", close={"": 50, "2024-01-16": 50.0123})
    before = start(story, TOP_TWO, market, through="2024-01-17").published()
    tables = SCHEDULE + TOP_TWO + "[rounding]\nlevel = 3"
    amend(story, tables, "2024-01-18")
    assert "Nothing new" in amend(story, tables, "2024-01-18").stdout
    levels = {day: str(level) for day, level in story.run().levels().items()}
    assert (levels["2024-01-17"], levels["2024-01-18"]) == ("1000.12", "1000.123")
    assert before.items() <= story.published().items()
    assert story.rows("impact", "T") == []


def test_a_backdated_amendment_changes_no_decision_and_impact_says_what_it_would(story):
    assert "They stand as they are" in amend(changing(story), TOP_THREE, "2024-02-01").stderr
    assert story.run().members(LAST) == {"A", "C"}
    assert "B would be in" in story.cli("impact", "T").stderr


def test_an_amendment_can_move_the_schedule_without_deciding_a_month_twice(story):
    amend(
        changing(story, "2024-02-20", through="2024-02-05"), SCHEDULE.replace("second", "third") + TOP_TWO, "2024-02-06"
    )
    assert list(story.run().occasions("--to", "2024-06-01")) == [BASE, FEBRUARY, "2024-05-17"]
    assert story.members("2024-02-12") == {"A", "C"}


def test_an_amendment_can_hand_an_imported_index_over_to_rules(story):
    market = scored(LAST, A=4, B=3, C=1)
    market.other_files["compositions"] = f"date,instrument,weight\n{BASE},C,1"
    amend(start(story, "", market, "", through="2024-01-23"), SCHEDULE + TOP_TWO, "2024-01-24")
    assert (story.run().members(FEBRUARY), story.members(LAST)) == ({"C"}, {"A", "B"})


def test_an_amendment_cannot_make_it_another_index(story):
    assert "cannot change currency" in amend(changing(story), TOP_THREE, MAY, 2, currency='"EUR"').stderr


EDITION = """
[[edition]]
effective = 2024-02-01
remove = ["selection.count"]
weighting.by = "score"
"""


@pytest.mark.parametrize("by_amendment", [False, True], ids=["from the start", "by amendment"])
def test_an_edition_in_the_file_changes_some_keys_and_removes_others(story, by_amendment):
    start(story, TOP_TWO + ("" if by_amendment else EDITION), scored(LAST, A=4, B=3, C=1), through=BASE)
    if by_amendment:
        assert "from 2024-02-01" in amend(story, SCHEDULE + TOP_TWO + EDITION, "2024-01-16").stdout
    assert story.run().weights(BASE) == {"A": 0.5, "B": 0.5}
    assert story.weights(FEBRUARY) == close_to({"A": "4/8", "B": "3/8", "C": "1/8"})
