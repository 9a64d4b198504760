"""A new fact is judged by what it does to the published days, and a cache decides nothing."""

import json
from datetime import date
from decimal import Decimal

import pytest

from ledger.events.corrections import ChangeApproved, ChangeProposed, PublishedDaysMoved
from ledger.events.editions import IndexTerminated
from ledger.names import look_alike
from ledger.store.store import Store
from projections.calculation.replay import Replay
from projections.state_cache import KIND
from tests.ledger.test_index import APPROVAL, JAN03, JAN04, append, breaches, smuggle
from tests.projections.audit.forging import edit, publish, rehash
from tests.story import closes

LEVELS = {"2024-01-02": 1000, "2024-01-03": 1050, "2024-01-04": 1060}
ALL_IN_A = "date,instrument,weight\n2024-01-03,A,1"
"""A is at 110 on 3 and on 4 January, so the level of the 4th would stay 1,050."""
LATE = {
    "a composition": {"compositions": ALL_IN_A},
    "a holiday": {"holidays": "date,exchange,status\n2024-01-03,weekdays,closed"},
    "a split": {"actions": "ex_date,instrument,type,shares\n2024-01-04,B,split,2"},
    "too small to show": {"actions": "ex_date,instrument,type,amount\n2024-01-04,B,special_dividend,0.00001"},
    "a currency": {"instruments": "date,instrument,currency\n2030-01-01,A,EUR"},
    "only the basket": {"compositions": "date,instrument,shares\n2024-01-03,A,10\n2024-01-03,B,20"},
}


@pytest.fixture
def guarded(story):
    return publish(story, APPROVAL)


def waiting(story):
    return [int(row["version"]) for row in story.rows("proposals", "T")]


def as_format_1(story):
    def strip(_, event):
        del event["format"]
        event.pop("anchors", None)

    rehash(story, strip)


@pytest.mark.parametrize("facts", LATE.values(), ids=LATE)
def test_a_late_fact_of_any_kind_waits(guarded, facts):
    guarded.give(**facts)
    assert len(waiting(guarded)) == 1 and guarded.levels() == LEVELS
    guarded.cli("verify")


def test_without_the_policy_a_late_fact_applies_and_is_shown_as_late(story):
    publish(story).give(compositions=ALL_IN_A)
    said = "late facts move 1 published day: 2024-01-04, by up to -94.339623 bp"
    assert said in story.result.stderr and story.level("2024-01-04") == 1050  # 1050 / 1060 - 1
    assert [row["status"] for row in story.rows("log", "T", "--type", "compositions")] == ["", "late"]
    assert said in " ".join(story.cli("restate", "T", "--reason", "late").stdout.split())
    story.cli("verify")


def test_a_backdated_fact_that_moves_nothing_needs_nobody(guarded):
    guarded.give(prices=closes(jan03="C 7"), compositions="date,instrument,weight\n2024-01-04,A,1")
    assert waiting(guarded) == [] and "late" not in guarded.result.output


def test_the_next_days_import_calculates_no_published_day(guarded, monkeypatch):
    days, advance = [], Replay._advance
    monkeypatch.setattr(Replay, "_advance", lambda replay, day, log: days.append(day) or advance(replay, day, log))
    guarded.give(prices=closes(jan05="A 111, B 51"))
    assert set(days) == {date(2024, 1, 5)}


def test_the_new_closes_of_a_file_take_effect_and_its_revision_waits(guarded):
    guarded.give(prices=closes(jan04="A 112, C 7", jan05="A 111, B 51"), compositions=ALL_IN_A, reason="revised")
    (proposal,) = waiting(guarded)
    assert f"approve T {proposal}" in guarded.result.stdout
    assert "C" in {row["instrument"] for row in guarded.rows("facts", "T", "prices")}
    for command in (["run"], ["check"], ["export", "--output", guarded.folder / "out"]):
        assert f"The proposal at version {proposal}" in guarded.cli(command[0], "T", *command[1:]).stderr
    assert guarded.levels("--published") == LEVELS | {"2024-01-05": 5 * 111 + 10 * 51}
    guarded.cli("approve", "T", proposal, actor="checker")
    assert guarded.level("2024-01-04") == round(Decimal(1050) * 112 / 110, 2)
    guarded.cli("verify")


def test_a_rejected_proposal_never_takes_effect(guarded):
    (proposal,) = waiting(guarded.give(compositions=ALL_IN_A))
    assert "needs a reason" in guarded.refusal("reject", "T", proposal, "--reason", " ")
    guarded.cli("reject", "T", proposal, "--reason", "no such decision", actor="checker")
    assert "was rejected" in guarded.refusal("approve", "T", proposal, actor="checker")
    assert waiting(guarded) == [] and guarded.levels() == LEVELS
    assert guarded.rows("log", "T", "--type", "compositions")[-1]["status"] == "rejected"
    guarded.cli("verify")


def test_a_harmless_fact_cannot_gain_an_effect_through_a_waiting_proposal(guarded):
    guarded.give(prices=closes(jan03="C 10", jan04="C 10"))
    (proposal,) = waiting(guarded.give(compositions="date,instrument,weight\n2024-01-03,C,1"))
    guarded.give(actions="ex_date,instrument,type,shares\n2024-01-04,C,split,2")
    assert waiting(guarded) == [proposal]
    assert "out of date" in guarded.refusal("approve", "T", proposal, actor="checker")


def test_ordinary_days_do_not_make_a_proposal_stale(guarded):
    (proposal,) = waiting(guarded.give(prices=closes(jan03="A 112"), reason="revised"))
    guarded.give(compositions="date,instrument,weight\n2024-01-04,A,1", prices=closes(jan05="A 111")).cli("run", "T")
    guarded.cli("approve", "T", proposal, actor="checker")
    assert guarded.level("2024-01-03") == 5 * 112 + 10 * 50


def test_a_proposal_does_not_replace_a_value_that_was_approved_after_it(guarded):
    guarded.give(prices=closes(jan03="A 112"), reason="one").give(prices=closes(jan03="A 111"), reason="other")
    one, other = waiting(guarded)
    guarded.cli("approve", "T", other, actor="checker")
    assert "another value for the same fact" in guarded.refusal("approve", "T", one, actor="checker")


def test_approve_waivers_makes_a_run_stop_at_its_first_waiver(story):
    publish(story, APPROVAL + "\napprove_waivers = true")
    story.give(prices=closes(jan05="A 111, B 51", jan08="A 1110, B 51"))
    for _ in range(2):
        story.cli("run", "T", "--waive", "it is right", status=1)
    (proposal,) = waiting(story)
    assert max(story.levels("--published")) == "2024-01-05"
    story.cli("approve", "T", proposal, actor="checker")
    story.cli("run", "T")
    assert story.level("2024-01-08", "--published") == 5 * 1110 + 10 * 51
    story.cli("verify")


@pytest.mark.parametrize(
    "alias", ["OPS ", "\u043e\u0440\u0455", "0ps", "o\u200bps", "\uff4f\uff50\uff53", "o p s", "\u00f6ps"]
)
def test_names_that_look_alike_are_one_name(alias):
    assert look_alike("ops", alias) and look_alike(alias, "ops")


def test_names_that_differ_stay_apart():
    assert look_alike("Ian", "lan") and look_alike("Ian", "ian") and look_alike("marna", "MAMA")
    assert not any(look_alike(*pair) for pair in [("ops1", "ops2"), ("ann", "anna"), ("\u0915\u0941", "\u0915\u0947")])


def test_a_look_alike_cannot_approve(guarded):
    (proposal,) = waiting(guarded.give(compositions=ALL_IN_A))
    assert "looks the same" in guarded.refusal("approve", "T", proposal, actor="\u043eps")


def test_a_forged_cached_state_is_not_published(guarded):
    guarded.give(prices=closes(jan05="A 111, B 51"))
    with Store(guarded.db, write=True) as store:
        cache = store.stream("T").cache
        for slot in cache.slots(KIND):
            head, _, data = cache.get(KIND, slot).partition(b" ")
            state = json.loads(data)
            state["baskets"]["PR"]["divisor"] = "900000"
            cache.put(KIND, {slot: head + b" " + json.dumps(state).encode()})
    guarded.cli("run", "T")
    assert guarded.level("2024-01-05", "--published") == 5 * 111 + 10 * 51


def test_a_forged_snapshot_is_not_loaded(guarded):
    with Store(guarded.db, write=True) as store:
        cache = store.stream("T").cache
        (slot,) = cache.slots("snapshot")
        cache.put("snapshot", {slot: cache.get("snapshot", slot).replace(b'"2024-01-04"', b"null")})
    assert len(waiting(guarded.give(compositions=ALL_IN_A))) == 1


def late_composition(story):
    """The event that the import would record, taken from a proposal that is then cut off again."""
    version = story.version()
    story.give(compositions=ALL_IN_A)
    with Store(story.db) as store:
        event = store.stream("T").record(version + 2).event
    edit(story, "DELETE FROM ledger_events WHERE originator_version > ?", version)
    edit(story, "DELETE FROM ledger_cache")
    return event


def test_verify_calculates_what_a_command_did_not_say(guarded):
    late = append(guarded, late_composition(guarded))
    false = guarded.version() + 1
    append(guarded, ChangeProposed(date=JAN03, last=false + 1), PublishedDaysMoved(date=JAN03, last=JAN03, days=1))
    guarded.cli("pack", "T", pack := guarded.folder / "t.zip")
    for found in (breaches(guarded), breaches(guarded, "--pack", pack)):
        assert "does not say so" in found[late] and "but it does not" in found[false]


def test_what_format_1_allowed_stays_valid_and_is_listed_for_review(guarded):
    late = append(guarded, late_composition(guarded))
    append(guarded, ChangeProposed(date=JAN04, last=late + 2), IndexTerminated(date=JAN04))
    alias = smuggle(guarded, ChangeApproved(date=JAN04, proposal=late + 1), actor="\u043eps")
    as_format_1(guarded)
    said = guarded.cli("verify").stderr
    assert all(f"For review in T: Version {version} is valid in format 1" in said for version in (late, alias))


def test_a_new_change_cannot_pass_for_an_old_one(guarded):
    late = append(guarded, late_composition(guarded))
    rehash(guarded, lambda version, event: version == late and event.pop("format"))
    assert "claims format 1 after format 2" in breaches(guarded)[late]
