"""The aggregate's rules apply on every route, and `verify` finds a command that went round them."""

from datetime import date
from decimal import Decimal

import pytest

from ledger.errors import Refused
from ledger.events.actions import ACTION_TYPES
from ledger.events.compositions import CompositionSet, MembershipChanged, Target
from ledger.events.corrections import ChangeApproved, ChangeProposed, FactsVoided
from ledger.events.editions import IndexTerminated
from ledger.events.market import ClosesRecorded, Quote
from ledger.events.statements import LevelsPublished, LevelsRestated
from ledger.records import Command, Entry, seal
from ledger.store.store import Store, utc_now
from tests.projections.audit.forging import SECOND_CLOSES, findings, publish
from tests.story import Story, closes

APPROVAL = "[corrections]\napproval = true"
JAN02, JAN03, JAN04, JAN05 = (date(2024, 1, day) for day in (2, 3, 4, 5))


def close(day, price, name="A", volume=None):
    return ClosesRecorded.of(day, {name: Quote(Decimal(price), None, volume)})


def level(kind, day):
    return kind(date=day, levels={"PR": Decimal(1060)}, engine="1")


def append(story, *events, actor="ops", reason="a test"):
    entries = [each if isinstance(each, Entry) else Entry(each) for each in events]
    with Store(story.db, write=True) as store:
        return store.append(store.load("T"), entries, actor, reason).version


def smuggle(story, event, actor="ops"):
    """Inserts an event with a good hash, as somebody with access to the database could."""
    with Store(story.db, write=True) as store:
        index = store.load("T")
        version = index.version + 1
        record, _ = seal(index.id, version, Entry(event), Command(version, version, actor, "x", utc_now()), index.hash)
        store.application.events.put([record])
    return version


def breaches(story, *args):
    return {each["version"]: each["problem"] for each in findings(story, *args) if each["kind"] == "rule"}


@pytest.fixture
def guarded(story):
    return publish(story, APPROVAL)


def test_no_change_to_the_record_goes_round_approval(guarded):
    changes = [
        Entry(close(JAN03, 120), None, (SECOND_CLOSES,)),
        close(JAN03, 120),
        CompositionSet(date=JAN02, fixing_date=JAN02, targets={"A": Target(weight=Decimal(1))}),
        FactsVoided(date=JAN03, first=SECOND_CLOSES, last=SECOND_CLOSES),
        MembershipChanged(date=JAN05, leaves="B", why="by judgement"),
        IndexTerminated(date=JAN05),
        level(LevelsRestated, JAN03),
    ]
    for change in changes:
        with pytest.raises(Refused, match="asks for approval"):
            append(guarded, change)
    assert guarded.level("2024-01-03") == 5 * 110 + 10 * 50


def test_a_new_fact_needs_no_approval(guarded):
    append(guarded, close(JAN05, 111), close(JAN03, 7, "C"), close(JAN03, 110, volume=Decimal(5)))
    guarded.cli("verify")


def test_other_terms_for_an_action_and_the_return_of_a_voided_one_need_approval(guarded):
    def dividend(amount):
        return ACTION_TYPES["dividend"](date=JAN05, instrument="A", amount=Decimal(amount))

    version = append(guarded, dividend(1))
    with pytest.raises(Refused, match="asks for approval"):
        append(guarded, dividend(2))
    guarded.cli("void", "T", version, "--reason", "it was cancelled")
    guarded.cli("approve", "T", version + 1, actor="checker")
    with pytest.raises(Refused, match="asks for approval"):
        append(guarded, dividend(1))
    guarded.cli("verify")


def test_a_proposal_covers_its_whole_command(guarded):
    with pytest.raises(Refused, match="cover exactly"):
        append(guarded, ChangeProposed(date=JAN03, last=guarded.version() + 1), close(JAN03, 120))


def test_only_an_edition_in_force_decides_whether_approval_is_needed(guarded):
    amendment = guarded.version() + 1
    guarded.cli("amend", "T", guarded.rulebook(), "--effective", "2024-02-01", "--reason", "no more approval")
    with pytest.raises(Refused, match="asks for approval"):
        append(guarded, close(JAN03, 120))
    guarded.cli("approve", "T", amendment, actor="checker")
    append(guarded, Entry(close(JAN03, 120), None, (SECOND_CLOSES,)))
    guarded.cli("void", "T", amendment + 1, "--reason", "a mistake")
    with pytest.raises(Refused, match="asks for approval"):
        append(guarded, close(JAN03, 130))
    guarded.cli("verify")


def test_only_a_termination_in_force_stops_publication(guarded):
    guarded.give(prices=closes(jan05="A 110, B 51", jan08="A 110, B 51"))
    proposal = guarded.version() + 1
    append(guarded, ChangeProposed(date=JAN05, last=proposal + 1), IndexTerminated(date=JAN05))
    with Store(guarded.db) as store:
        store.load("T").check(store.stream("T"), [Entry(level(LevelsPublished, date(2024, 1, 8)))], "ops", None)
    guarded.cli("approve", "T", proposal, actor="checker")
    with pytest.raises(Refused, match="was terminated on 2024-01-05"):
        append(guarded, level(LevelsPublished, date(2024, 1, 8)))
    void = guarded.version() + 1
    guarded.cli("void", "T", proposal + 1, "--reason", "the index goes on")
    guarded.cli("approve", "T", void, actor="checker")
    guarded.cli("run", "T")
    assert max(guarded.levels("--published")) == "2024-01-08"
    guarded.cli("verify")


def test_an_index_cannot_end_before_its_last_level(story):
    with pytest.raises(Refused, match="has a level for 2024-01-04"):
        append(publish(story), IndexTerminated(date=JAN03))


def test_verify_reports_each_breach_in_a_ledger_and_in_its_pack(guarded):
    unapproved = smuggle(guarded, close(JAN03, 120))
    append(guarded, ChangeProposed(date=JAN04, last=unapproved + 2), IndexTerminated(date=JAN04))
    own = smuggle(guarded, ChangeApproved(date=JAN04, proposal=unapproved + 1), actor="OPS")
    late = smuggle(guarded, level(LevelsPublished, JAN05))
    guarded.cli("pack", "T", pack := guarded.folder / "t.zip")
    for found in (breaches(guarded), breaches(guarded, "--pack", pack)):
        assert list(found) == [unapproved, own, late]
        assert (
            "asks for approval" in found[unapproved] and "Another actor" in found[own] and "terminated" in found[late]
        )
    assert "asks for approval" in Story(guarded.folder, guarded.folder / "new.db").refusal("restore", pack)


def test_the_application_saves_no_bare_event_and_ignores_the_environment(story, monkeypatch):
    monkeypatch.setenv("COMPRESSOR_TOPIC", "zlib")
    monkeypatch.setenv("PERSISTENCE_MODULE", "nothing")
    with Store(publish(story).db, write=True) as store, pytest.raises(TypeError, match="Only an Index"):
        store.application.save(store.stream("T").record(1))
    story.cli("verify")
