"""The hash chain, the guards of a SQLite ledger, and the second time axis."""

import json
import sqlite3
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from uuid import UUID, uuid5

import pytest

from ledger.errors import Refused
from ledger.events.market import FxRatesRecorded
from ledger.records import Entry
from ledger.store.store import Store
from tests.ledger.store.databases import sql

NOON = datetime(2100, 3, 1, 12, tzinfo=UTC)
COPY = "originator_id, originator_version, topic, x'00' FROM ledger_events"


def record(story, moment, events=1, actor="ops", reason=None):
    entry = Entry(FxRatesRecorded(date=date(2024, 1, 2), rates={"EUR/USD": Decimal("1.1")}))
    with Store(story.db, write=True, clock=lambda: moment) as store:
        return store.append(store.load("T"), [entry] * events, actor, reason)


def test_each_hash_can_be_rebuilt_from_the_row_and_names_the_one_before(story):
    record(story.create(), NOON, 2, actor="café", reason='two\nlines, and ,"hash":"')
    stream, previous = uuid5(UUID("6f1d3c0e-5b0a-4c56-9d0e-1b7a5c3e9f42"), "T"), "0" * 64
    rows = sql(story.db, "SELECT originator_id, originator_version, topic, state FROM ledger_events ORDER BY id")
    assert [row[:2] for row in rows] == [(stream.bytes, version) for version in (1, 2, 3)]
    for _, version, topic, state in rows:
        digest = sha256(f"{stream}\n{version}\n{topic}\n".encode() + state[:-75]).hexdigest()
        assert (json.loads(state)["previous"], json.loads(state)["hash"]) == (previous, digest)
        previous = digest


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE ledger_events SET topic = 'other'",
        "DELETE FROM ledger_events",
        f"REPLACE INTO ledger_events SELECT NULL, {COPY}",
        "INSERT OR REPLACE INTO ledger_events SELECT id, x'01', 1, topic, state FROM ledger_events",
        f"INSERT INTO ledger_events SELECT id, {COPY} WHERE true ON CONFLICT DO UPDATE SET state = x'00'",
    ],
)
def test_the_database_itself_refuses_to_change_an_event(story, statement):
    before = sql(story.create().db, "SELECT * FROM ledger_events")
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        sql(story.db, statement)
    assert sql(story.db, "SELECT * FROM ledger_events") == before


def test_a_newer_format_is_refused_by_its_number(story):
    sql(story.create().db, "UPDATE ledger_format SET version = 7")
    for command in (["levels", "T"], ["verify"], ["run", "T"]):
        assert "has format version 7" in story.refusal(*command)


@pytest.mark.parametrize("is_database", [False, True])
def test_a_file_that_is_no_ledger_is_refused_and_left_alone(story, is_database):
    if is_database:
        sql(story.db, "CREATE TABLE notes (text)")
    else:
        story.write("ledger.db", "date,instrument,close\n" * 20)
    before = Path(story.db).read_bytes()
    for command in (["create", story.rulebook()], ["verify"], ["levels", "T"]):
        assert "not a ledger" in story.refusal(*command)
    assert Path(story.db).read_bytes() == before


@pytest.mark.parametrize("command", ["list", "levels T", "log T", "verify", "checkpoint T", "prove T 1", "clear-cache"])
def test_a_query_never_creates_a_database(story, command):
    assert "There is no ledger" in story.refusal(*command.split())
    assert not list(story.folder.iterdir())


def test_moments_never_decrease_when_the_clock_steps_back(story):
    story.create()
    moments = [record(story, NOON + timedelta(hours=hours)).recorded_at for hours in (0, -5, -5, 1)]
    tick = timedelta(microseconds=1)
    assert moments == [NOON, NOON + tick, NOON + 2 * tick, NOON + timedelta(hours=1)]


@pytest.fixture
def stream(story):
    """Versions 2-4 at noon, 5-6 at the day's last instant, and 7 at midnight."""
    story.create()
    midnight = NOON + timedelta(hours=12)
    for moment, events in ((NOON, 3), (midnight - timedelta(microseconds=1), 2), (midnight, 1)):
        record(story, moment, events)
    with Store(story.db) as store:
        yield store.stream("T")


def test_a_version_inside_a_command_means_its_end(stream):
    assert [stream.version_at(str(version)) for version in range(1, 8)] == [1, 4, 4, 4, 6, 6, 7]


def test_a_moment_or_a_date_sees_whole_commands_only(stream):
    seen = {
        "2100-03-01T11:59:59.999999": 1,
        "2100-03-01T12:00:00": 4,
        "2100-03-01T12:30:00+01:00": 1,
        "2100-03-01T07:00:00-05:00": 4,
        "2100-02-28": 1,
        "2100-03-01": 6,
        "2100-03-02T00:00:00Z": 7,
        None: 7,
    }
    assert {known_at: stream.version_at(known_at) for known_at in seen} == seen


def test_a_point_outside_the_record_is_refused(stream):
    for known_at, cure in {"0": "1 to 7", "8": "1 to 7", "1999-01-01": "not yet known", "noon": "Write it as"}.items():
        with pytest.raises(Refused, match=cure):
            stream.version_at(known_at)
