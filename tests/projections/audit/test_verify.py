import pickle
import sqlite3
from contextlib import closing
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from commands.use_cases.verify import verify_index
from ledger.events.corrections import ChangeProposed
from ledger.events.market import ClosesRecorded, Quote
from ledger.events.statements import LevelsRestated, LevelsWithdrawn
from ledger.records import Entry, Record, stream_id
from ledger.store.recorder import SNAPSHOT
from ledger.store.store import Store
from ledger.streams import Slot
from projections.audit import standalone
from projections.audit.chain import check_chain
from projections.calculation import ENGINE
from projections.calculation.replay import Replay
from projections.state_cache import KIND, StoredStateCache, encode_state
from tests.projections.audit.forging import (
    FIRST_CLOSES,
    HALF_AND_HALF,
    HEAD,
    SECOND_CLOSES,
    SECOND_LEVEL,
    assign,
    edit,
    files_of,
    findings,
    forge,
    forge_mark,
    publish,
    rehash,
    replace_bytes,
)
from tests.story import closes

JAN03 = date(2024, 1, 3)


def first_bad(story, *args):
    return findings(story, *args)[0]["version"]


def append(story, *events):
    with Store(story.db, write=True) as store:
        entries = [each if isinstance(each, Entry) else Entry(each) for each in events]
        store.append(store.load("T"), entries, "ops", "a test")


def restated(story, level):
    divisors = {"PR": story.divisor("2024-01-03")}
    return LevelsRestated(date=JAN03, levels={"PR": Decimal(level)}, divisors=divisors, engine=ENGINE)


def test_an_untouched_ledger_is_verified_and_left_as_it_was(published):
    before = Path(published.db).read_bytes()
    result = published.cli("verify")
    assert "T is verified: 8 events, 3 publications replayed." in result.stdout
    assert not result.stderr
    assert Path(published.db).read_bytes() == before


def test_the_result_for_one_index_can_be_sent_to_another_process(published):
    with Store(published.db) as store:
        result = verify_index(store, "t")
    assert pickle.loads(pickle.dumps(result)) == result
    assert (result.ok, result.code, result.version) == (True, "T", HEAD)


def test_an_unknown_index_or_ledger_is_refused_and_not_found_damaged(published):
    assert 'no index "CORRUPT"' in published.refusal("verify", "CORRUPT")
    published.db = str(published.folder / "malformed copy.db")
    assert "no ledger" in published.refusal("verify")
    assert not Path(published.db).exists()


def test_a_dropped_guard_is_only_a_warning(published):
    edit(published, "SELECT 1")
    assert "append-only" in published.cli("verify").stderr


@pytest.mark.parametrize(
    ("version", "old", "new"),
    [
        (1, b"invented", b"invenTed"),
        (SECOND_CLOSES, b'"actor":"ops"', b'"actor":"risk"'),
        (SECOND_CLOSES, b'"recorded_at":"2', b'"recorded_at":"1'),
        (SECOND_CLOSES, b"2024-01-03", b"2024-01-\xff\xfe"),
        (SECOND_LEVEL, b"1050.00", b"1050.01"),
        (HEAD, b"{", b""),
    ],
)
@pytest.mark.parametrize("index", [["T"], []])
def test_changed_bytes_are_found_at_their_event(published, version, old, new, index):
    replace_bytes(published, version, old, new)
    assert f"The first bad event is version {version}." in published.cli("verify", *index, status=1).stdout


@pytest.mark.parametrize(
    "assignment",
    [
        "topic = 'fx_rates_recorded'",
        "topic = CAST(x'ff00' AS TEXT)",
        "topic = CAST(topic AS BLOB)",
        "state = CAST(state AS TEXT)",
        "state = CAST(x'c328' AS TEXT)",
        "state = 7",
        "state = x''",
        "originator_id = zeroblob(15) || x'01'",
        "originator_id = x'0123456789abcdef0123456789abcdef'",
        "originator_id = 'text'",
        "originator_version = 99",
    ],
)
@pytest.mark.parametrize("version", [1, HEAD])
def test_any_damage_to_a_row_is_found(published, assignment, version):
    edit(published, "DELETE FROM ledger_cache")
    assign(published, version, assignment)
    assert first_bad(published, "T") == version
    assert version in [each["version"] for each in findings(published)]


@pytest.mark.parametrize("value", ["'x'", "2.5", "-1", "x'ff'"])
def test_a_version_that_is_no_version_is_found(published, value):
    assign(published, SECOND_CLOSES, f"originator_version = {value}")
    assert SECOND_CLOSES in [each["version"] for each in findings(published, "T")]


def test_every_changed_bit_breaks_the_chain(published):
    with Store(published.db) as store:
        records = list(store.stream("T").records())

    @given(st.integers(0, HEAD - 1), st.integers(0, 10**6), st.integers(0, 7))
    def flip(which, place, bit):
        record, state = records[which], bytearray(records[which].state)
        state[place % len(state)] ^= 1 << bit
        changed = Record(record.originator_id, record.version, record.topic, bytes(state))
        chain = check_chain(stream_id("T"), [*records[:which], changed, *records[which + 1 :]])
        assert [each.version for each in chain.findings] == [which + 1]

    flip()


def test_swapped_events_are_found(published):
    for old, new in ((FIRST_CLOSES, 99), (SECOND_CLOSES, FIRST_CLOSES), (99, SECOND_CLOSES)):
        assign(published, old, f"originator_version = {new}")
    assert first_bad(published) == FIRST_CLOSES


def test_an_inserted_event_is_found(published):
    for version in range(HEAD, SECOND_CLOSES, -1):
        assign(published, version, "originator_version = originator_version + 1")
    copy = "SELECT NULL, originator_id, 4, topic, state FROM ledger_events WHERE originator_version = 3"
    edit(published, f"INSERT INTO ledger_events {copy}")
    assert first_bad(published) == 4


@pytest.mark.parametrize("version", [1, SECOND_CLOSES, 7])
def test_a_deleted_event_is_named(published, version):
    edit(published, "DELETE FROM ledger_events WHERE originator_version = ?", version)
    assert f"Version {version} is missing" in findings(published)[0]["problem"]


def test_a_command_that_lost_its_end_is_found(published):
    edit(published, "DELETE FROM ledger_cache")
    edit(published, "DELETE FROM ledger_events WHERE originator_version >= ?", SECOND_LEVEL)
    assert "command of version 5 is not whole" in findings(published)[0]["problem"]


def test_damage_to_one_index_leaves_another_verified(published):
    published.create(code='"U"')
    assign(published, HEAD, "originator_id = ?, originator_version = 2", stream_id("U").bytes)
    assert {each["index"] for each in findings(published)} == {"T", "U"}
    edit(published, "DELETE FROM ledger_events WHERE originator_id = ? AND id <= ?", stream_id("U").bytes, HEAD)
    published.cli("verify", "U")


def test_an_index_that_was_deleted_is_found_by_its_cache(published):
    edit(published, "DELETE FROM ledger_events")
    assert "Every event is missing" in findings(published, "T")[0]["problem"]
    assert "has no events" in findings(published)[0]["problem"]


def test_a_damaged_index_by_date_is_found(published):
    """Such a ledger has every hash right, and its queries would miss a day."""
    query = "SELECT rootpage FROM sqlite_master WHERE name = 'ledger_events_by_date'"
    ((page,),), ((size,),) = edit(published, query), edit(published, "PRAGMA page_size")
    data = bytearray(Path(published.db).read_bytes())
    place = data.index(b"closes_recorded" + stream_id("T").bytes + b"2024-01-03", (page - 1) * size, page * size)
    data[place + 40] = ord("2")
    Path(published.db).write_bytes(data)
    assert first_bad(published) == SECOND_CLOSES


def test_an_intervention_that_is_hidden_from_the_index_of_reasons_is_found(published):
    published.give(prices=closes(jan03="A 131"), reason="a wrong close")
    assert [row["kind"] for row in published.rows("oversight")] == ["correction"]
    with closing(sqlite3.connect(published.db, isolation_level=None)) as connection:
        name = "ledger_events_with_reason"
        ((honest,),) = connection.execute("SELECT sql FROM sqlite_master WHERE name = ?", [name])
        connection.executescript(f"DROP INDEX {name}; {honest} AND originator_version < 0; PRAGMA writable_schema=ON")
        connection.execute("UPDATE sqlite_master SET sql = ? WHERE name = ?", [honest, name])
    assert first_bad(published) == HEAD + 1


@pytest.mark.parametrize("damage", ["cut short", "DROP TABLE ledger_events", "DELETE FROM ledger_format"])
def test_a_ledger_too_damaged_to_read_is_a_finding(published, damage):
    if damage == "cut short":
        Path(published.db).write_bytes(Path(published.db).read_bytes()[:6000])
    else:
        edit(published, damage)
    assert findings(published)[0]["kind"] == "database"


def test_a_changed_byte_in_the_databases_own_schema_is_a_finding(published):
    data = Path(published.db).read_bytes()
    Path(published.db).write_bytes(
        data.replace(b"triggerledger_events_no_delete", b"triggerledger_events_no_del\xffte")
    )
    assert "malformed" in findings(published)[0]["problem"]


def test_an_event_resealed_alone_breaks_the_link_to_the_next(published):
    rehash(published, lambda version, event: version == 4 and event.update(actor="risk"), last=4)
    assert "does not follow version 4" in findings(published)[0]["problem"]


@pytest.mark.parametrize(
    ("version", "data", "stamp", "problem"),
    [
        (7, {}, {"recorded_at": "2001-01-01T00:00:00.000000Z"}, "recorded earlier"),
        (7, {}, {"recorded_at": "2999-01-01T00:00:00"}, "not in the stored format"),
        (SECOND_CLOSES, {}, {"actor": "risk"}, "differs from the rest of its command in actor"),
        (7, {}, {"command": 5}, "a command that had ended"),
        (7, {}, {"command_end": 6}, "outside its own command"),
        (1, {}, {"previous": "1" * 64}, "does not start the chain"),
        (1, {"rulebook": {"code": "T"}}, {}, "cannot be decoded"),
        (SECOND_CLOSES, {"closes": None}, {}, "cannot be decoded"),
        (SECOND_LEVEL, {"levels": {"PR": "1050.01"}}, {}, "level 1050.01, but a replay of what was then known gives"),
        (SECOND_LEVEL, {"levels": {}}, {}, "PR level none"),
        (SECOND_LEVEL, {"divisors": {"PR": "3"}}, {}, "PR divisor 3,"),
        (HEAD, {"date": "9999-12-31"}, {}, "do not give"),
    ],
)
def test_good_hashes_do_not_hide_a_bad_event(published, version, data, stamp, problem):
    forge(published, version, data, **stamp)
    first = findings(published)[0]
    assert first["version"] == version
    assert problem in first["problem"]


def test_a_stream_must_be_that_of_its_code(published):
    rehash(published, lambda version, event: version == 1 and event["data"]["rulebook"].update(code="U"))
    assert "creates U, but lies in the stream of another index" in findings(published, "T")[0]["problem"]


@pytest.mark.parametrize("packed", ["bwAyAA==", "!"], ids=["111 and 50", "no numbers"])
def test_a_rewritten_close_no_longer_gives_its_publication(published, packed):
    forge(published, SECOND_CLOSES, {"closes": {"scale": 0, "width": 2, "data": packed}})
    assert first_bad(published) == SECOND_LEVEL


def test_a_publication_is_held_against_what_was_then_known(published):
    published.give(prices=closes(jan02="A 101"), reason="the vendor's mistake")
    published.give(prices=closes(jan05="A 111, B 51")).cli("run", "T", "--waive", "known")
    assert "4 publications" in published.cli("verify").stdout


@pytest.mark.parametrize(("level", "status"), [(5 * 112 + 10 * 50, 0), (1050, 1)])
def test_a_proposal_is_replayed_as_it_was_proposed(published, level, status):
    correction = Entry(ClosesRecorded.of(JAN03, {"A": Quote(Decimal(112))}), None, (SECOND_CLOSES,))
    append(published, ChangeProposed(date=JAN03, last=HEAD + 3), correction, restated(published, level))
    published.give(prices=closes(jan05="A 111, B 51")).cli("run", "T")
    published.cli("verify", status=status)


def test_another_engines_level_is_a_finding_until_it_is_restated(published):
    forge(published, SECOND_LEVEL, {"engine": "0"})
    published.cli("verify")
    forge(published, SECOND_LEVEL, {"levels": {"PR": "1049.99"}})
    assert [each["kind"] for each in findings(published)] == ["engine"]
    published.cli("restate", "T", "--reason", "the engine was mended")
    published.cli("verify")


def test_another_engines_divisor_beside_a_right_level_is_a_warning(published):
    forge(published, SECOND_LEVEL, {"engine": "0", "divisors": {"PR": "7"}})
    assert "the PR divisor 7, but a replay" in published.cli("verify").stderr


def test_another_engines_level_that_later_facts_made_right_is_a_warning(published):
    """With A at 112 for 110, half of the index gains 12% and not 10%."""
    forge(published, SECOND_LEVEL, {"engine": "0", "levels": {"PR": "1060.00"}})
    published.give(prices=closes(jan03="A 112"), reason="the vendor's mistake")
    assert "no level to restate" in published.cli("verify").stderr


def test_another_engines_level_is_also_settled_by_correcting_forward(story):
    forge(publish(story, "[corrections]\nthreshold_bp = 5"), SECOND_LEVEL, {"engine": "0", "levels": {"PR": "1049.99"}})
    story.cli("verify", status=1)
    story.cli("restate", "T", "--forward", "--reason", "below the threshold")
    story.cli("verify")


def test_a_level_may_be_withdrawn_only_if_the_facts_give_none(published):
    published.cli("void", "T", 7, "--reason", "another day's closes")
    published.cli("restate", "T", "--reason", "another day's closes")
    published.cli("pack", "T", pack := published.folder / "t.zip")
    assert b"2024-01-04" not in files_of(pack)["levels/standing.csv"]
    assert standalone.main([str(pack)]) == 0
    published.cli("verify")
    append(published, LevelsWithdrawn(date=JAN03, levels={}, engine=ENGINE))
    assert "PR level none, but a replay" in findings(published)[0]["problem"]


def test_a_cached_claim_that_history_matches_is_checked(published):
    published.give(prices=closes(jan03="A 112"), reason="the vendor's mistake")
    forge_mark(published, "2024-01-05")
    assert "published for 2024-01-03 differs" in findings(published)[0]["problem"]


def test_a_restatement_does_not_clear_a_false_level_of_this_engine(published):
    forge(published, SECOND_LEVEL, {"levels": {"PR": "1049.99"}})
    append(published, restated(published, "1050.00"))
    assert [each["kind"] for each in findings(published)] == ["level"]


@pytest.mark.parametrize(
    "assignment",
    [
        "data = data || x'00'",
        "data = 5",
        "version = version + 100",
        "day = CAST(x'ff' AS TEXT) || day",
        "day = replace(day, '-', '') WHERE kind LIKE 'checkpoint%'",
    ],
)
def test_a_changed_cache_is_found_and_can_be_cleared(published, assignment):
    edit(published, f"UPDATE ledger_cache SET {assignment}")
    assert {each["kind"] for each in findings(published)} == {"cache"}
    published.cli("clear-cache", "T")
    published.cli("verify")


def test_a_cached_row_of_no_stream_is_found_and_can_be_cleared(published):
    edit(published, "UPDATE ledger_cache SET stream = 'nobody'")
    assert "nobody" in findings(published)[-1]["problem"]
    published.cli("clear-cache")
    published.cli("verify")


def recache(story, **fields):
    """Changes the first basket of the latest cached state."""
    with Store(story.db, write=True) as store:
        stream = store.stream("T")
        state = StoredStateCache(stream).get(key := max(StoredStateCache(stream).keys()))
        vars(state.first).update(fields)
        stream.cache.put(KIND, {Slot(str(key[0]), key[1]): encode_state(stream.record(key[1]).stamp.hash, state)})


def test_a_well_formed_but_wrong_cached_state_is_found_and_not_used(published):
    recache(published, divisor=Decimal(2_000_000))
    assert published.level("2024-01-04") == 1060
    assert "of 2024-01-04 at version 8 differs from a replay" in findings(published)[0]["problem"]


def test_the_right_cached_state_in_other_digits_is_no_finding(published):
    recache(published, pocket=Decimal("0.000"))
    assert published.level("2024-01-04") == 1060
    published.cli("verify")


def test_a_well_formed_but_wrong_snapshot_is_found(published):
    with Store(published.db, write=True) as store:
        wrong = store.load("T").model_copy(update={"published_through": None})
        store.stream("T").cache.put(SNAPSHOT, {Slot("", HEAD): wrong.model_dump_json().encode()})
    assert "snapshot at version 8 differs" in findings(published)[0]["problem"]


@pytest.mark.parametrize("statement", ["DELETE FROM ledger_cache", "DROP TABLE ledger_cache"])
def test_a_deleted_cache_is_no_finding(published, statement):
    edit(published, statement)
    assert "verified" in published.cli("verify").stdout


def test_daily_publications_do_not_cost_a_replay_each(story, monkeypatch):
    days = [day for n in range(280) if (day := date(2024, 1, 2) + timedelta(n)).weekday() < 5]

    def prices(some):
        return "date,instrument,close\n" + "".join(f"{day},A,{100 + day.day / 10}\n{day},B,50\n" for day in some)

    story.create().give(prices=prices(days[:-15]), compositions=HALF_AND_HALF).cli("run", "T", "--waive", "invented")
    for day in days[-15:]:
        story.give(prices=prices([day])).cli("run", "T", "--waive", "invented")
    calculated, levels = [], Replay.levels
    monkeypatch.setattr(Replay, "levels", lambda self: calculated.append(self.day) or levels(self))
    assert f"{len(days)} publications" in story.cli("verify").stdout
    assert len(days) <= len(calculated) <= 3 * len(days)
