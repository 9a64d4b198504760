"""A person's judgement: before a decision, between two, and after one."""

import pytest

from commands import Ledger
from tests.projections.methodology.markets import MILLION, close_to, outcome
from tests.projections.methodology.simple import BASE, FEBRUARY, MAY, SCHEDULE, TOP_TWO, scored, start

LAST, EVE = "2024-02-13", "2024-02-01"


def top_two(story, through=EVE, last=LAST, tables="", **options):
    """A and B are the members, and in February the rules take C for B."""
    market = scored(last, A=4, B=3, C={"": 2, EVE: 3.5}, D=1).add("C", close={"": 50, LAST: 60})
    return start(story, TOP_TWO + tables, market, through=through, **options)


@pytest.mark.parametrize("through", [EVE, "2024-02-05", LAST], ids=["before", "after the selection", "afterwards"])
@pytest.mark.parametrize(
    ("words", "members"), [(["add", "D"], "AD"), (["keep", "B"], "AB"), (["remove", "A"], "BC")], ids=str
)
def test_a_name_is_added_kept_or_removed_and_the_rules_fill_the_rest(story, through, words, members):
    top_two(story, through).decide(*words, on=FEBRUARY, actor="chair").run()
    assert story.members(LAST) == set(members)
    assert story.verdicts(FEBRUARY)[words[1]]["reason"].endswith("by judgement: why")
    (entry,) = [row for row in story.rows("log", "T") if "judgement_recorded" in row.values()]
    assert (entry["actor"], entry["reason"]) == ("chair", "why")


def test_a_judgement_holds_for_its_own_decision_alone(story):
    top_two(story, last=MAY).decide("add", "D", on="2024-02-02").run()
    assert (set(story.weights(FEBRUARY)), set(story.weights(MAY))) == ({"A", "D"}, {"A", "C"})


def test_the_later_of_two_judgements_on_a_name_prevails_and_a_repeat_records_nothing(story):
    version = top_two(story).decide("remove", "C", on=FEBRUARY).decide("add", "C", on=FEBRUARY).version()
    assert story.decide("add", "C", on=FEBRUARY).version() == version
    assert story.run().members(LAST) == {"A", "C"}


def test_a_voided_judgement_is_not_followed(story):
    story.cli("void", "T", top_two(story).decide("add", "D", on=FEBRUARY).version(), "--reason", "a slip")
    assert story.run().members(LAST) == {"A", "C"}


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("instrument\nB\nC\nD", {"B": "1/3", "C": "1/3", "D": "1/3"}),
        ("Ticker;Weight\nB;70%\nD;30%", {"B": "0.7", "D": "0.3"}),
    ],
    ids=["weighted by the rules", "with its own weights"],
)
def test_a_selection_party_gives_its_own_list(story, text, weights):
    top_two(story).decide("list", story.write("list.csv", text), on=FEBRUARY).run()
    assert story.weights(FEBRUARY) == close_to(weights)
    assert story.verdicts(FEBRUARY)["A"]["reason"] == "not on the given list: why"


def test_the_owner_picks_another_share_class_if_it_is_eligible(story):
    market = scored(LAST, A=1, A2=1, A3=0, B=1).add("A2", "A3", company="A", shares_outstanding=MILLION)
    start(story, '[company]\n[[screen]]\nfield = "score"\nabove = 0', market)
    assert (
        "A3 was chosen by judgement, and is not eligible"
        in story.decide("share-class", "A3", on=FEBRUARY).result.stderr
    )
    assert story.decide("share-class", "A2", on=FEBRUARY).members(LAST) == {"A2", "B"}
    assert story.verdicts(FEBRUARY)["A"]["reason"] == "A2 was chosen by judgement"


@pytest.mark.parametrize(("day", "options"), [("2024-01-24", []), ("2024-02-02", ["--immediately"])])
def test_between_decisions_a_member_leaves_on_the_morning_named(story, day, options):
    top_two(story, "2024-01-23").decide("remove", "B", *options, on=day).run()
    assert (story.members("2024-01-23"), story.members(day)) == ({"A", "B"}, {"A"})
    assert story.level(day) == 1000
    assert "B is removed by judgement: why" in story.cli("selection", "T", "--on", day).stderr


def test_a_successor_of_a_selected_name_takes_its_place_in_the_coming_basket_too(story):
    top_two(story, "2024-02-05").decide("successor", "A", "D", on="2024-02-06").run()
    assert (story.members("2024-02-06"), story.members(LAST)) == ({"B", "D"}, {"C", "D"})


def test_an_entry_reweights_the_index_and_can_be_withdrawn(story):
    top_two(story, "2024-01-23").decide("ipo", "D", on="2024-01-24").run(EVE)
    assert story.held(EVE) == close_to({"A": "1/3", "B": "1/3", "D": "1/3"})
    assert story.decide("omit", on="2024-01-24").members(EVE) == {"A", "B"}


@pytest.mark.parametrize("in_time", [True, False], ids=["in time", "afterwards"])
@pytest.mark.parametrize(("choice", "score"), [("qualify", 0), ("disqualify", 1)])
def test_a_person_overrules_the_screens_on_a_spun_off_company(story, choice, score, in_time):
    market = scored("2024-01-22", A=1, B=1).add("KID", close={"2024-01-17": 10}, score={"2024-01-17": score})
    market.action("2024-01-17", "A", "spin_off", other="KID", shares=1)
    tables = (
        '[actions]\nremove_spin_offs_after = 2\nkeep_eligible_spin_offs = true\n[[screen]]\nfield = "score"\nabove = 0'
    )
    start(story, tables, market, through=BASE if in_time else None).decide(choice, "KID", on="2024-01-17").run()
    assert ("KID" in story.members("2024-01-22")) == (choice == "qualify")


@pytest.mark.parametrize(("dated", "allowed"), [("2023-08-02", True), ("2023-08-01", False)])
def test_selection_data_is_reused_only_up_to_six_months_old(story, dated, allowed):
    files = scored(LAST, A=2, B=1).files()
    files["universe"] = files["universe"].replace("2024-01-04", dated)
    story.create(SCHEDULE + TOP_TWO + "[universe]\nmax_age_days = 170", base_date=BASE, calendar='"XNYS"')
    assert ("decide T reuse" in story.give(**files).run(status=2).result.stderr) == allowed
    story.decide("reuse", on=FEBRUARY, status=0 if allowed else 2).run(status=0 if allowed else 2)


@pytest.mark.parametrize("through", [EVE, "2024-02-05"], ids=["before the selection", "after it"])
def test_a_postponed_decision_moves_all_its_days_and_takes_the_later_data(story, through):
    top_two(story, through, "2024-03-11").decide("postpone", "--to", "2024-03-08", on=FEBRUARY)
    story.score("2024-02-20", "D", 9).run()
    assert story.occasions()["2024-03-08"]["selection"] == "2024-03-01"
    assert (story.members("2024-03-08"), story.members("2024-03-11")) == ({"A", "B"}, {"A", "D"})


def test_a_decision_is_postponed_by_at_most_a_month_and_only_before_it_is_published(story):
    top_two(story)
    assert "no later than 2024-03-09" in story.decision_refused("postpone", "--to", "2024-03-11", on=FEBRUARY)
    assert "too late" in story.run().decision_refused("postpone", "--to", "2024-03-08", on=FEBRUARY)


def test_a_decision_is_not_postponed_when_the_next_comes_within_a_month(story):
    top_two(story, schedule=SCHEDULE.replace("[1, 2, 5,", "[1, 2, 3,"))
    assert "Omit it instead" in story.decision_refused("postpone", "--to", "2024-02-16", on=FEBRUARY)


@pytest.mark.parametrize(("month", "allowed"), [(8, True), (9, False)])
def test_a_decision_is_omitted_only_if_another_follows_within_six_months(story, month, allowed):
    top_two(story, schedule=SCHEDULE.replace("5, 8, 11", str(month)))
    story.decide("omit", on=FEBRUARY, status=0 if allowed else 2).run()
    assert story.members(LAST) == ({"A", "B"} if allowed else {"A", "C"})


def test_an_omitted_decision_can_be_taken_up_again(story):
    assert top_two(story, LAST).decide("omit", on=FEBRUARY).members(LAST) == {"A", "B"}
    assert story.occasions()[FEBRUARY]["status"] == "omitted"
    assert story.decide("redo", on=FEBRUARY).members(LAST) == {"A", "C"}


def test_a_termination_needs_thirty_days_and_the_index_runs_on_until_then(story):
    top_two(story, None, "2024-03-06", "[universe]\nmax_age_days = 0", status=2)
    story.score("2024-01-05", "A", 4).run(status=2)
    assert "2024-03-02 or later" in story.decision_refused("terminate", on="2024-03-01")
    story.decide("terminate", on="2024-03-02").run()
    assert (max(story.published()), story.members("2024-03-01")) == ("2024-03-01", {"A", "B"})


def test_a_termination_leaves_a_decision_that_is_still_to_come(story):
    top_two(story, "2024-01-23").decide("terminate", on="2024-02-23").run()
    assert story.members(LAST) == {"A", "C"}


def test_a_decision_stands_after_a_correction_until_a_person_supersedes_it(story):
    before = top_two(story, LAST).version()
    story.score(EVE, "C", 0.35, reason="a slipped decimal")
    note = story.cli("impact", "T").stderr
    assert f"would now decide the reconstitution of {FEBRUARY} otherwise: B would be in and C would be out" in note
    assert f"decide T redo --on {FEBRUARY}" in note
    assert (story.members(LAST), story.rows("impact", "T")) == ({"A", "C"}, [])

    story.decide("redo", on=FEBRUARY)
    assert "would now decide" not in story.cli("impact", "T").stderr
    assert [(row["date"], row["before"], row["after"]) for row in story.rows("impact", "T")] == [
        (LAST, "1100.00", "1000.00")
    ]
    assert set(story.weights(FEBRUARY, "--known-at", before)) == {"A", "C"}
    story.cli("restate", "T", "--reason", "the wrong company")
    assert story.published()[LAST] == 1000
    story.cli("verify", "T")


def test_a_corrected_price_moves_the_shares_and_not_the_decided_weights(story):
    start(story, '[weighting]\nby = "market_value"\n[rebalance]\nmethod = "share_fixing"', scored(LAST, A=1, B=1))
    story.give(prices="date,instrument,close\n2024-02-02,A,75", reason="a wrong close")
    assert story.weights(FEBRUARY) == {"A": 0.5, "B": 0.5}
    assert story.held(LAST) == close_to({"A": "0.4", "B": "0.6"})
    assert "most for A (60%, not 50%)" in story.cli("impact", "T").stderr


def test_a_later_decision_that_rests_on_a_superseded_one_stands_and_is_reported(story):
    top_two(story, None, "2024-03-11", '[schedule.rebalance]\nimplementation = "second Friday"')
    story.decide("add", "D", on=FEBRUARY)
    assert (story.members("2024-03-08"), story.members("2024-03-11")) == ({"A", "D"}, {"A", "C"})
    assert "the rebalance of 2024-03-08 otherwise: D would be in" in story.cli("impact", "T").stderr


def test_redoing_a_decision_that_would_be_the_same_records_nothing(story):
    version = top_two(story, LAST).version()
    assert story.decide("redo", on=FEBRUARY).version() == version


def test_a_judgement_on_the_first_basket_supersedes_it(story):
    assert top_two(story).decide("remove", "A", on=BASE).members(EVE) == {"B", "C"}


def test_where_corrections_need_approval_a_judgement_waits_for_it(story):
    proposal = top_two(story, LAST, tables="[corrections]\napproval = true").version() + 1
    assert story.decide("add", "D", on=FEBRUARY).members(LAST) == {"A", "C"}
    story.cli("approve", "T", proposal, actor="another")
    assert set(story.weights(FEBRUARY)) == story.members(LAST) == {"A", "D"}


def test_a_dry_run_shows_a_judgement_and_records_nothing(story):
    version = top_two(story, LAST).version()
    assert "A=50%, D=50%" in story.decide("add", "D", "--dry-run", on=FEBRUARY).result.stdout
    assert story.version() == version


@pytest.fixture(scope="module")
def running(long_story):
    return top_two(long_story(), "2024-01-23")


@pytest.mark.parametrize(
    ("words", "on", "cure"),
    [
        (["ad", "D"], FEBRUARY, 'Did you mean "add"?'),
        (["add"], FEBRUARY, "one or more instruments"),
        (["add", "D", "D"], FEBRUARY, "named twice"),
        (["add", "Z"], FEBRUARY, 'knows no instrument "Z"'),
        (["add", "D"], "2024-01-24", f"give --on {FEBRUARY}"),
        (["add", "D"], "2999-12-31", "between the years"),
        (["add", "D", "--immediately"], FEBRUARY, "goes with `remove`"),
        (["omit", "D"], FEBRUARY, "takes no instrument"),
        (["postpone"], FEBRUARY, "--to"),
        (["share-class", "D"], FEBRUARY, "no [company] table"),
        (["remove", "D"], "2024-01-24", "D is no member"),
        (["remove", "A", "B"], "2024-01-24", "last member"),
        (["remove", "A"], "2024-01-27", "The next is 2024-01-29"),
        (["successor", "A"], "2024-01-24", "the one that enters"),
        (["successor", "A", "B"], "2024-01-24", "B is a member already"),
        (["ipo", "B"], "2024-01-24", "B is a member already"),
        (["ipo", "D"], "2024-02-05", "is under way"),
        (["list", "nowhere.csv"], FEBRUARY, "nowhere.csv"),
    ],
    ids=str,
)
def test_a_judgement_that_cannot_be_followed_is_refused_with_its_cure(running, words, on, cure):
    assert cure in running.decision_refused(*words, on=on)


def test_a_list_must_weigh_100_percent_and_a_judgement_needs_a_reason(running):
    basket = running.write("list.csv", "instrument,weight\nA,0.5\nB,0.4")
    assert "sum to 0.9" in running.decision_refused("list", basket, on=FEBRUARY)
    assert "reason" in running.refusal("decide", "T", "add", "D", "--on", FEBRUARY, "--reason", " ")


def test_python_takes_the_same_judgements(story):
    import pandas

    ledger = Ledger(top_two(story, LAST).db, actor="chair")
    ledger.decide("T", "list", basket=pandas.DataFrame({"instrument": ["B", "D"]}), on=FEBRUARY, reason="why")
    selection = ledger.selection("T", on=FEBRUARY)
    assert list(selection[selection.selected].instrument) == ["B", "D"]
    assert list(ledger.schedule("T", last=LAST).status) == ["done", "done"]
    assert outcome(story.verdicts(FEBRUARY)["A"]) == "judgement"
