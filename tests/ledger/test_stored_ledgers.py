"""A ledger that any release stored opens whole. The answers are worked out from the stories in `tests/fixtures`."""

import shutil
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pytest

from commands import Ledger
from ledger import Refused
from ledger.events import EVENT_TYPES
from ledger.records import FORMAT_VERSION
from tests.fixtures.format_1 import DAYS, EX_DATE, EX_PRICES, GONE, NAMES
from tests.fixtures.format_2 import WEEK, make
from tests.ledger.store.databases import sql

STORED = sorted((Path(__file__).parents[1] / "fixtures").glob("format-*.db"))

SHARES = {name: 1000 for name in NAMES if name not in GONE}
SHARES |= {"E": 2000, "F": 1250, "H": 1250, "I": 2000, "J": 800, "K": 1500, "O": 2000, "CHILD": 500}
AFTER = sum(shares * EX_PRICES.get(name, 100) for name, shares in SHARES.items())
ORDINARY, SPECIAL = 1000 * (2 + 3 + 20), 1000 * 5
NOT_REINVESTED = {"GTR": 0, "NTR": (ORDINARY + SPECIAL) * 3 // 10, "PR": ORDINARY}


@pytest.fixture(scope="module")
def made_now(tmp_path_factory):
    make(path := tmp_path_factory.mktemp("made") / "ledger.db")
    return path


@pytest.fixture(params=[*STORED, "made now"], ids=lambda each: getattr(each, "name", each))
def ledger(request, tmp_path):
    stored = request.param if request.param in STORED else request.getfixturevalue("made_now")
    return Ledger(shutil.copy(stored, tmp_path / "ledger.db"), actor="a later release")


def cents(level):
    return Decimal(level).quantize(Decimal("0.01"), ROUND_HALF_UP)


def by_day(frame, variant):
    rows = frame[frame["variant"] == variant]
    return {str(day)[:10]: level for day, level in zip(rows["date"], rows["level"], strict=True)}


def topics_in(path):
    return {topic for (topic,) in sql(str(path), "SELECT DISTINCT topic FROM ledger_events")}


def format_of(path):
    return sql(str(path), "SELECT version FROM ledger_format")[0][0]


def test_each_earlier_format_has_a_stored_ledger():
    assert {f"format-{number}.db" for number in range(1, FORMAT_VERSION)} <= {path.name for path in STORED}


def test_the_story_contains_every_type_of_event_of_format_1(made_now, tmp_path):
    stored = topics_in(shutil.copy(STORED[0], tmp_path))
    assert len(stored) == 49 and stored <= topics_in(made_now)


def test_the_story_contains_every_type_of_event(made_now):
    own = {topic for topic, kind in EVENT_TYPES.items() if kind.__module__.startswith("ledger.")}
    assert topics_in(made_now) == own


@pytest.mark.parametrize(
    "ledger", [*STORED[1:], "made now"], indirect=True, ids=lambda each: getattr(each, "name", each)
)
def test_a_family_has_its_restated_levels_and_its_signed_approvals(ledger):
    def published(code, variant="GTR"):
        return list(by_day(ledger.levels(code, published=True), variant).values())

    # A's 3 points of 300 are 1%, the dividends are reinvested, and on the last day all that is left gains 10%.
    assert published("HEAD") == published("EVEN") == [1000, 1010, 1010, 1010, 1111]
    assert published("TWICE")[1] == 1000 * (1 + 2 * Decimal("0.01") - Decimal("0.036") / 360)
    assert published("HEDGED", "PR") == [1000, 1010, 1020, 1030, 1040]
    assert by_day(ledger.levels("EVEN", cache=False), "GTR")[WEEK[-1]] == 1111
    late = ledger.oversight("HEAD").query("kind == 'late_fact'")
    assert list(zip(late["actor"], late["approved_by"], strict=True)) == [("operations", "compliance")]


def test_format_1_is_raised_by_the_first_recording_and_by_nothing_else(tmp_path):
    ledger = Ledger(path := shutil.copy(STORED[0], tmp_path))
    ledger.levels("PICK"), ledger.verify(), ledger.pack("PICK", tmp_path / "pick.zip")
    with pytest.raises(Refused, match="has a level for"):
        ledger.terminate("PICK", "2024-01-03", reason="too early")
    assert format_of(path) == 1
    ledger.terminate("PICK", "2030-01-03", reason="the end")
    assert format_of(path) == 2


def test_every_event_is_intact_and_every_publication_replays(ledger):
    assert [result.ok for result in ledger.verify()] == [True] * len(ledger.indices())


@pytest.mark.parametrize("cache", [True, False])
@pytest.mark.parametrize("variant", NOT_REINVESTED)
def test_the_actions_cost_a_variant_only_what_it_does_not_reinvest(ledger, variant, cache):
    level = Decimal(1000) * AFTER / (AFTER + NOT_REINVESTED[variant])
    expected = dict.fromkeys(DAYS[:2], 1000) | dict.fromkeys([EX_DATE, DAYS[3], DAYS[5]], cents(level))
    assert by_day(ledger.levels("ACTS", cache=cache), variant) == expected | {DAYS[6]: cents(level * Decimal("1.1"))}


def test_the_shares_are_those_that_the_actions_leave(ledger):
    basket = ledger.composition("ACTS", DAYS[-1])
    assert dict(zip(basket["instrument"], basket["shares"], strict=True)) == SHARES


def test_what_was_published_restated_and_corrected_forward_can_all_be_had(ledger):
    log = ledger.log("ACTS", types=["levels_published"])
    first = by_day(ledger.levels("ACTS", published=True, known_at=int(log["version"].max())), "GTR")
    standing = by_day(ledger.levels("ACTS", published=True), "GTR")
    # A's close was 22 too high and B's 0.22, of 2,200 in all. Only A's was restated.
    assert (first[DAYS[1]], standing[DAYS[1]]) == (Decimal("1010.10"), Decimal("1000.10"))
    assert first.keys() - standing.keys() == {DAYS[4]}
    assert ledger.impact("ACTS").empty


def test_decisions_and_judgements_stand(ledger):
    chosen = ledger.selection("PICK", on=DAYS[0]).set_index("instrument")
    assert chosen["selected"].to_dict() == {"W": True, "Y": True, "X": False, "Z": False}
    assert "its accounts are late" in chosen["reason"]["X"]
    # Z took Y's half and gained 20%, and W with its child gained 10%.
    assert by_day(ledger.levels("PICK", cache=False), "PR")[DAYS[-1]] == 500 * Decimal("1.2") + 500 * Decimal("1.1")


def test_it_can_be_packed_restored_and_carried_on(ledger, tmp_path):
    ledger.pack("PICK", tmp_path / "pick.zip")
    Ledger(tmp_path / "restored.db").restore(tmp_path / "pick.zip")
    (tmp_path / "prices.csv").write_text("date,instrument,close\n2024-01-11,W,44\n2024-01-11,KID,4\n2024-01-11,Z,12\n")
    for name in ("ledger.db", "restored.db"):
        copy = Ledger(tmp_path / name)
        copy.import_data("PICK", tmp_path / "prices.csv")
        copy.run("PICK", waive="invented data")
        assert by_day(copy.levels("PICK", published=True), "PR")["2024-01-11"] == 1200
        assert copy.verify("PICK")[0].ok


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.stem)
def test_a_pack_of_an_earlier_release_restores_the_same_events(stored, tmp_path):
    restored, original = Ledger(tmp_path / "restored.db"), Ledger(shutil.copy(stored, tmp_path / "ledger.db"))
    restored.restore(stored.with_suffix(".zip"))
    assert restored.verify("ACTS")[0].root == original.verify("ACTS")[0].root
