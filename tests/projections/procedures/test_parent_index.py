"""A child index takes its candidates and its facts from its parent, and follows the parent's corrections."""

import random
from decimal import Decimal
from fractions import Fraction as F

import pytest

from commands.use_cases import intake
from ledger.events.market import ClosesRecorded, Quote
from ledger.store.store import Store
from ledger.store.stored_stream import StoredStream
from ledger.values import Date
from projections.facts.known import Facts
from projections.procedures.intake import intake_of
from projections.procedures.sources import Sources
from tests.child_story import (
    APPROVAL,
    BASKET,
    EQUAL,
    PRICES,
    approve,
    change,
    child,
    deliver,
    family,
    logged,
    parent,
    reconstitution,
)
from tests.commands.use_cases.test_actor import Desk
from tests.story import closes, rounded

FRIDAY = closes(jan05="A 121, B 66, C 22")
WRONG = closes(jan03="A 105")
ACTIONS = "ex_date,instrument,type,amount,id\n"


def levels(story, *options):
    return list(story.levels(*options).values())


def test_a_child_needs_no_import_and_names_the_version_and_hash_of_its_parent(story):
    assert levels(family(story), "--published") == [1000, 1050, 1155]  # C is no member of the parent.
    assert {(row["source"], row["source_sha256"]) for row in logged(story, "T", "closes_recorded")} == {
        ("P", story.rows("log", "P")[-1]["hash"])
    }
    version = story.version()
    story.cli("run", "T")
    assert story.version() == version
    story.cli("verify")


def test_a_child_goes_no_further_than_its_parent_has_published(story):
    family(story).cli("import", "P", story.files(prices=FRIDAY))
    story.give(prices=FRIDAY).cli("run", "T")
    assert len(levels(story)) == 3
    story.cli("run", "P")
    story.cli("run", "T")
    assert levels(story, "--published")[-1] == 1265


def test_a_child_that_has_taken_nothing_says_what_to_run(story):
    story.cli("create", story.rulebook(code='"P"'))
    assert "run P" in child(story).refusal("run", "T")


def test_a_dry_run_shows_the_levels_and_records_nothing(story):
    version = child(parent(story)).version()
    assert "Levels of 3 days" in story.cli("run", "T", "--dry-run").output
    assert story.version() == version


def test_parent_weights_come_from_the_parents_basket(story):
    child(parent(story), '[weighting]\nby = "parent_weight"\n[[weighting.limit]]\ncap = 0.6').cli("run", "T")
    assert levels(story) == [1000, 1060, 1166]


@pytest.mark.parametrize(("day", "names"), [("first wednesday", ["A", "B"]), ("first thursday", ["B", "C"])])
def test_the_candidates_are_those_that_made_the_parents_close_on_the_selection_day(story, day, names):
    deliver(parent(story), compositions="date,instrument,shares\n2024-01-03,B,1\n2024-01-03,C,1", prices=FRIDAY)
    child(story, EQUAL + reconstitution(day)).cli("run", "T")
    assert list(story.basket("2024-01-05")) == names


def test_a_child_in_another_currency_reads_undescribed_closes_as_its_parent_does(story):
    fx = "date,base,quote,rate\n2024-01-02,EUR,USD,1.25\n2024-01-03,EUR,USD,1.2\n2024-01-04,EUR,USD,1.21"
    child(parent(story, fx=fx), currency='"EUR"').cli("run", "T")
    child(story, of="T", code='"G"', currency='"EUR"').cli("run", "G")
    due = [1000, rounded(1050 * F(125, 120)), rounded(1155 * F(125, 121))]
    assert levels(story) == [Decimal(row["level"]) for row in story.rows("levels", "G")] == due


def test_a_child_on_another_calendar_has_its_own_days(story):
    days = closes(jan12="A 100, B 50", jan16="A 110, B 50")  # New York was closed on the 15th.
    instruments, keys = "instrument,exchange\nA,XNYS\nB,XNYS", {"calendar": '"XNYS"', "base_date": "2024-01-12"}
    basket = "date,instrument,shares\n2024-01-12,A,3\n2024-01-12,B,2"
    parent(story, keys=keys, prices=days, instruments=instruments, compositions=basket)
    child(story, base_date="2024-01-12").cli("run", "T")
    assert story.levels() == {"2024-01-12": 1000, "2024-01-15": 1000, "2024-01-16": 1050}


@pytest.mark.parametrize("command", [["run"], ["restate", "--reason", "it follows P"]])
def test_a_corrected_close_is_shown_by_impact_and_then_taken_with_the_parents_reason(story, command):
    version = change(family(story), prices=WRONG).version()
    assert [row["after"] for row in story.rows("impact", "T")] == ["1025.00"]
    story.cli(command[0], "T", *command[1:], "--dry-run")
    assert story.version() == version
    story.cli(command[0], "T", *command[1:])
    assert "(the vendor erred)" in logged(story, "T", "closes_recorded")[-1]["reason"]
    assert (story.level("2024-01-03"), story.level("2024-01-03", "--known-at", version)) == (1025, 1050)
    assert story.level("2024-01-03", "--published") == (1050 if command == ["run"] else 1025)
    story.cli("verify")


def test_voids_are_followed_whole_and_by_instrument(story):
    change(family(story), prices=WRONG).cli("run", "T")
    first, second = (row["version"] for row in logged(story, "P", "closes_recorded") if row["date"] == "2024-01-03")
    change(story, "void", second).cli("run", "T")
    assert story.level("2024-01-03") == 1050
    change(story, "void", first, "--instrument", "A").cli("run", "T")
    assert story.level("2024-01-03") == 1000
    story.cli("verify")


def test_a_late_action_is_followed_when_it_comes_moves_and_goes(story):
    child(parent(story), variants="GTR").cli("run", "T")
    change(story, actions=ACTIONS + "2024-01-03,B,dividend,10,x").cli("run", "T")
    assert story.level("2024-01-03") == rounded(F(1050 * 1000, 900))
    change(story, actions=ACTIONS + "2024-01-04,B,dividend,10,x").cli("run", "T")
    assert levels(story)[1:] == [1050, rounded(F(1155 * 1050, 950))]
    change(story, "void", logged(story, "P", "dividend_declared")[-1]["version"]).cli("run", "T")
    assert levels(story)[1:] == [rounded(F(1050 * 1000, 900)), rounded(F(1155 * 1000, 900))]
    story.cli("verify")


def test_a_copy_cannot_be_voided_in_the_child(story):
    version = logged(family(story), "T", "closes_recorded")[0]["version"]
    assert "parent index P" in story.refusal("void", "T", version, "--reason", "no")


def test_an_approval_is_not_asked_for_again_down_the_family(story):
    child(family(story, APPROVAL, APPROVAL), EQUAL + APPROVAL, of="T", code='"G"').cli("run", "G")
    deliver(change(story, prices=WRONG), prices=FRIDAY)
    for code in "TG":
        story.cli("run", code)
        assert [row["level"] for row in story.rows("levels", code)] == ["1000.00", "1025.00", "1155.00", "1265.00"]
    story.cli("verify")


def test_a_proposal_in_the_parent_counts_for_nothing(story):
    family(story, APPROVAL).cli("import", "P", story.files(prices=WRONG), "--reason", "unsure")
    deliver(story, prices=FRIDAY).cli("run", "T")
    assert levels(story) == [1000, 1050, 1155, 1265]
    approve(story, "P")
    story.cli("run", "T")
    assert story.level("2024-01-03") == 1025


@pytest.mark.parametrize(
    ("command", "kinds"),
    [
        ((), {"prices": WRONG}),
        ((), {"actions": ACTIONS + "2024-01-03,B,special_dividend,1,"}),
        (("void", "4", "--instrument", "C"), {}),
        (("decide", "remove", "B", "--on", "2024-01-05"), {}),
    ],
)
def test_one_actor_cannot_move_a_child_under_approval_through_its_parent(story, command, kinds):
    family(story, below=APPROVAL, universe="follow_deletions = true")
    deliver(change(story, *command, **kinds), prices=FRIDAY)
    for _ in range(2):
        story.cli("run", "T", status=1)
        assert (len(story.rows("proposals", "T")), levels(story)) == (1, [1000, 1050, 1155])
    approve(story, "T")
    story.cli("run", "T")
    assert len(levels(story, "--published")) == 4
    story.cli("verify")


def test_a_late_fact_that_moves_only_the_child_needs_approval_there(story):
    child(parent(story, APPROVAL), EQUAL + APPROVAL, variants="GTR").cli("run", "T")
    story.cli("import", "P", story.files(actions=ACTIONS + "2024-01-03,B,dividend,10,"))
    assert story.rows("proposals", "P") == []
    assert len(story.rows("impact", "T")) == 2
    story.cli("run", "T", status=1)
    assert levels(story) == [1000, 1050, 1155]
    approve(story, "T")
    assert story.level("2024-01-03") == rounded(F(1050 * 1000, 900))
    story.cli("verify")


@pytest.mark.parametrize(
    ("above", "below", "status"), [("", "", 0), ("", "approve_waivers = true", 1), (*["approve_waivers = true"] * 2, 0)]
)
def test_a_waiver_is_taken_unless_the_child_would_have_had_it_approved(story, above, below, status):
    family(story, f"[corrections]\n{above}", f"[corrections]\n{below}")
    story.cli("import", "P", story.files(prices=closes(jan05="A 122")))
    story.cli("run", "P", "--waive", "B did not trade", status=None)
    approve(story, "P")
    story.cli("run", "P")
    story.cli("run", "T", status=status)
    assert len(levels(story, "--published")) == 4 - status
    story.cli("verify")


def test_a_derived_index_follows_a_child(story):
    tables = '[[underlying]]\nindex = "T"\n[leveraged]\nfactor = 2'
    family(story).cli("create", story.rulebook(tables, code='"D"', formula="leveraged"))
    story.cli("run", "D")
    change(story, prices=WRONG)
    for code in "TD":
        story.cli("restate", code, "--reason", "it follows")
    assert story.rows("levels", "D", "--published")[1]["level"] == "1050.00"


def test_a_pack_of_the_child_is_verified_without_its_parent(story):
    change(family(story, APPROVAL, APPROVAL), prices=WRONG).cli("run", "T")
    story.cli("pack", "T", story.folder / "t.zip")
    told = story.cli("verify", "--pack", story.folder / "t.zip").output
    assert "not compared with its source" in told and "claims an approval in P" in told
    story.db = str(story.folder / "alone.db")
    story.cli("restore", story.folder / "t.zip")
    assert levels(story) == [1000, 1025, 1155]


def altered(entries):
    quotes = ClosesRecorded.of(Date(2024, 1, 3), {"A": Quote(Decimal(106))})
    return [each._replace(event=quotes) if isinstance(each.event, ClosesRecorded) else each for each in entries]


def incomplete(entries):
    return [each for each in entries if not isinstance(each.event, ClosesRecorded)]


def passed_as_approved(entries):
    return [each._replace(source=each.source.model_copy(update={"approved": True})) for each in entries]


@pytest.mark.parametrize(
    ("forge", "problem"), [(altered, "A 106"), (incomplete, "gives closes_recorded"), (passed_as_approved, "approved")]
)
def test_verify_holds_what_a_child_recorded_against_its_parent(story, forge, problem):
    change(family(story), prices=WRONG)
    with Store(story.db, write=True) as store:
        entries = intake_of(Facts.at(store.stream("T")), Sources(store.stream)).corrections
        store.append(store.load("T"), forge(entries), "ops", "forged")
    assert problem in story.cli("verify", "T", status=1).output


def test_a_daily_run_reads_no_more_after_a_longer_history(story, monkeypatch):
    def prices(days):
        rows = (f"{day},A,{100 + day.day % 7}\n{day},B,{50 + day.day % 3}" for day in days)
        return "\n".join(["date,instrument,close", *rows])

    def rows_read_for(day):
        deliver(story, prices=prices([day]))
        read, rows = [], StoredStream._rows
        with monkeypatch.context() as patch:
            patch.setattr(StoredStream, "_rows", lambda *a, **k: (read.append(row) or row for row in rows(*a, **k)))
            story.cli("run", "T")
        return len(read)

    days = [day for n in range(700) if (day := Date.fromordinal(Date(2024, 1, 2).toordinal() + n)).weekday() < 5]
    child(parent(story, prices=prices(days[:100])), universe="follow_deletions = true").cli("run", "T")
    early = [rows_read_for(day) for day in days[100:102]][-1]
    deliver(story, prices=prices(days[102:400])).cli("run", "T")
    assert [rows_read_for(day) for day in days[400:402]][-1] <= early * 1.05


@pytest.mark.parametrize(
    ("tables", "problem"),
    [
        ("[universe]\nfollow_deletions = true", "needs a parent"),
        ('[universe]\nindex = "P"\nfollow_additions = true\n[selection]\nrank_by = ["price"]\ncount = 1', "Remove one"),
        ('[universe]\nindex = "P"\n[[edition]]\neffective = 2024-02-01\nremove = ["universe"]', "universe.index"),
    ],
)
def test_a_rulebook_that_cannot_be_followed_is_refused(story, tables, problem):
    assert problem in parent(story, prices=PRICES).refusal("create", story.rulebook(tables))


@pytest.mark.parametrize(("above", "below"), [(APPROVAL, APPROVAL), (APPROVAL, ""), ("", APPROVAL)])
def test_one_approval_restates_a_parent_its_child_and_their_grandchild(story, above, below):
    child(family(story, above, below), EQUAL + below, of="T", code='"G"').cli("run", "G")
    story.cli("import", "--all", story.files(prices=WRONG), "--reason", "a wrong close")
    waiting = story.rows("proposals", "--all")
    batch = ["--batch", waiting[0]["batch"]] if waiting else []
    story.cli("restate", "--all", *batch, "--reason", "the vendor erred", status=None)
    (batch,) = {row["batch"] for row in story.rows("proposals", "--all")}
    story.cli("approve", "--batch", batch, actor="second")
    deliver(story, prices=FRIDAY).cli("run", "--all")
    for code in "TG":
        assert [row["level"] for row in story.rows("levels", code, "--published")][1::2] == ["1025.00", "1265.00"]
    story.cli("verify")


def test_a_parent_must_exist_hold_shares_start_first_and_not_depend_on_its_child(story):
    def refusal(of, *command, **keys):
        verb, *options = command or ["create"]
        rulebook = story.rulebook(f'[universe]\nindex = "{of}"', **{"code": '"X"'} | keys)
        return story.refusal(verb, *options[:1], rulebook, *options[1:])

    family(story).create('[[underlying]]\nindex = "P"', code='"D"', formula="currency")
    assert "must be created first" in refusal("NONE")
    assert "is a derived index" in refusal("D")
    assert "starts on 2024-01-02" in refusal("P", base_date="2024-01-01")
    assert "X depends on X, which is a cycle" in refusal("X")
    amendment = "amend", "P", "--effective", "2024-02-01", "--reason", "a loop"
    assert "P depends on T depends on P, which is a cycle" in refusal("T", *amendment, code='"P"')


def test_a_run_that_was_cut_off_between_its_commands_is_finished_by_the_next(story, monkeypatch):
    deliver(change(family(story, APPROVAL, APPROVAL), prices=WRONG), prices=FRIDAY)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(intake, "take_delivery", lambda *_: 1 / 0)
        story.cli("run", "T")
    assert levels(story) == [1000, 1025, 1155]
    story.cli("run", "T")
    assert (levels(story)[-1], len(logged(story, "T", "parent_changes_taken"))) == (1265, 1)
    story.cli("verify")


def test_of_two_waiting_intakes_the_one_that_is_overtaken_cannot_be_approved(story):
    family(story, below=APPROVAL)
    for close in (105, 106):
        change(story, prices=closes(jan03=f"A {close}")).cli("restate", "--all", "--reason", f"{close}", status=None)
    older, newer = (row["version"] for row in story.rows("proposals", "T") if "closes" in row["summary"])
    story.cli("approve", "T", newer, actor="second")
    assert "has since taken facts" in story.refusal("approve", "T", older, actor="second")
    assert story.level("2024-01-03") == 1030


@pytest.mark.parametrize(("approver", "status"), [("bob", 0), ("eve", 1)])
def test_a_grandchild_with_registered_actors_counts_only_their_approval(tmp_path, approver, status):
    desk = Desk(tmp_path)
    child(family(desk, APPROVAL), EQUAL + APPROVAL, of="T", code='"G"').cli("run", "G")
    for code, second in (("P", approver), ("G", "bob")):
        desk.add("ada", "ada", "administrator", "operator", index=code)
        desk.add("ada", second, "approver", index=code)
    desk.by("ada", "import", "P", desk.files(prices=WRONG), "--reason", "a wrong close")
    desk.by(approver, "approve", "P", desk.rows("proposals", "P")[0]["version"])
    desk.cli("run", "T")
    desk.by("ada", "run", "G", status=status)
    assert len(desk.rows("proposals", "G")) == status
    desk.cli("verify")


def test_whatever_happens_to_the_parent_a_child_with_its_basket_has_its_levels(story):
    rng, days = random.Random(1), ["2024-01-02", "2024-01-03", "2024-01-04"]
    coming = iter(f"2024-01-{day:02}" for day in range(5, 32) if Date(2024, 1, day).weekday() < 5)
    child(parent(story, keys={"variants": "GTR"}), "", variants="GTR").give(compositions=BASKET)

    def new_day():
        days.append(day := next(coming))
        rows = (f"{day},{name},{rng.randint(95, 105) * size / 100}" for name, size in (("A", 120), ("B", 55)))
        deliver(story, "--waive", "invented", prices="\n".join(["date,instrument,close", *rows]))

    def close():
        change(story, prices=f"date,instrument,close\n{rng.choice(days[1:])},A,{rng.randint(100, 125)}")

    def dividend():
        change(story, actions=f"{ACTIONS}{rng.choice(days[1:])},B,dividend,{rng.randint(1, 3)},{rng.choice('xy')}")

    def void():
        facts = [row for row in story.rows("log", "P") if row["type"] in ("closes_recorded", "dividend_declared")]
        options = rng.choice([[], ["--instrument", "A"], ["--command"]]) * (len(facts) > 3)
        story.cli("void", "P", rng.choice(facts[3:] or facts[1:2])["version"], *options, "--reason", "x", status=None)

    for _ in range(4):
        for step in (*rng.choices([close, dividend, void], k=2), new_day):
            step()
        story.cli("run", "T", "--waive", "invented")
        assert story.rows("levels", "T") == story.rows("levels", "P")
    story.cli("verify")


def test_a_backtest_of_a_child_takes_its_facts_from_the_recorded_parent(story):
    rulebook = parent(story).rulebook(f'[universe]\nindex = "P"\n{EQUAL}')
    assert [row["level"] for row in story.rows("backtest", rulebook, "--data-from", "P")][-1] == "1155.00"
    story.cli("create", rulebook)
    story.cli("run", "T")
    change(story, prices=WRONG).cli("run", "T")
    assert story.rows("backtest", rulebook, "--data-from", "T")[1]["level"] == "1025.00"


@pytest.mark.parametrize(("above", "status"), [(APPROVAL, "approved_at_source"), ("", "recorded")])
def test_oversight_says_whether_a_correction_was_approved_in_the_parent(story, above, status):
    change(family(story, above), prices=closes(jan03="A 104")).cli("run", "T")
    assert [(row["kind"], row["status"]) for row in story.rows("oversight", "T")] == [("correction", status)]
