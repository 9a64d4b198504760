"""The store behaves alike on SQLite and PostgreSQL."""

import sqlite3
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import psycopg
import pytest
from sqlalchemy import Engine, event

from ledger.errors import Refused
from ledger.events.market import ClosesRecorded, FxRatesRecorded, Quote
from ledger.records import Entry, stream_id
from ledger.store.small_reads import SmallRead
from ledger.store.store import Overtaken, Store
from ledger.streams import MemoryStream, Slot
from tests.ledger.store.databases import LEVELS, MARKET, connect, sql
from tests.story import Story, closes

DAY = date(2024, 1, 2)


def close(days, price=1):
    return Entry(ClosesRecorded.of(DAY + timedelta(days), {"A": Quote(Decimal(price))}))


def test_levels_are_given_as_known_at_any_version(either):
    before = either.create().give(**MARKET).version()
    either.cli("run", "T")
    either.give(prices=closes(jan03="A 120"), reason="a late print")
    corrected = LEVELS | {"2024-01-03": 5 * 120 + 10 * 50}
    assert either.levels() == either.levels("--no-cache") == corrected
    assert either.levels("--known-at", before) == either.levels("--published") == LEVELS
    moment = either.rows("log", "T")[before - 1]["recorded_at"]
    assert either.levels("--known-at", moment) == LEVELS


def test_every_query_prints_the_same_on_both_databases(tmp_path, postgres):
    actions = "ex_date,instrument,type,amount,id\n{},A,dividend,2,D1"
    answers = []
    for story in (Story(tmp_path), Story(tmp_path, postgres)):
        story.create(variants="PR GTR").give(**MARKET, actions=actions.format("2024-01-03")).cli("run", "T")
        story.give(actions=actions.format("2024-01-04"), reason="the ex-date moved")
        queries = [
            *(["levels", "T"], ["levels", "T", "--published"], ["list"], ["adjustments", "T"], ["impact", "T"]),
            *(["facts", "T", kind] for kind in ("prices", "actions", "compositions")),
            *(["composition", "T", "--on", "2024-01-04", "--at", at] for at in ("open", "close")),
        ]
        answers.append([story.rows(*query) for query in queries])
        story.cli("verify")
    assert all(answers[0]) and answers[0] == answers[1]


def test_the_database_finds_what_a_search_in_memory_finds(either):
    either.create()
    rate = Entry(FxRatesRecorded(date=date.min, rates={"EUR/USD": Decimal(2)}))
    with Store(either.db, write=True) as store:
        store.append(store.load("T"), [close(400), close(-3), rate, close(9), close(9, 2)], "ops")
        stored = store.stream("t")
        held, topics = MemoryStream("T", stored.records()), [ClosesRecorded.topic, FxRatesRecorded.topic]
        for version in range(1, 7):
            assert stored.earliest_dates(1, version) == held.earliest_dates(1, version)
            assert list(stored.containing(b"-01-11", version)) == list(held.containing(b"-01-11", version))
            for last in (date.min, DAY, DAY + timedelta(9), date.max):
                assert stored.latest_date(topics[0], last, version) == held.latest_date(topics[0], last, version)
                found = [sorted(each.select(topics, date.min, last, version)) for each in (stored, held)]
                assert found[0] == found[1]
        assert len(found[0]) == 5


@pytest.mark.parametrize("statistics", [False, True])
def test_a_day_is_found_through_the_index_by_date(either, statistics, monkeypatch):
    either.create()
    asked, in_words = [], SmallRead.in_words

    def note(*arguments):
        asked.append(in_words(*arguments))
        return asked[-1]

    with Store(either.db, write=True) as store:
        stream = store.stream("T")
        store.append(store.load("T"), [close(days) for days in range(1500)], "ops")
        if statistics:
            sql(either.db, "ANALYZE ledger_events")
        with monkeypatch.context() as patch:
            patch.setattr(SmallRead, "in_words", note)
            list(stream.select([ClosesRecorded.topic], DAY, DAY, 1000))
            list(stream.select([ClosesRecorded.topic, FxRatesRecorded.topic, "x"], DAY, DAY + timedelta(4), 1000))
            stream.latest_date(ClosesRecorded.topic, date.max, 1000)
    explain = "EXPLAIN" if "://" in either.db else "EXPLAIN QUERY PLAN"
    plans = [str(sql(either.db, f"{explain} {statement}", parameters)) for statement, parameters in asked]
    assert len(plans) == 3 and all("ledger_events_by_date" in plan for plan in plans), plans


def test_a_stream_keeps_no_answer_that_a_later_command_could_change(either):
    either.create()
    with Store(either.db, write=True) as store:
        stream, topic = store.stream("T"), ClosesRecorded.topic
        now = stream.head()
        assert stream.latest_date(topic, date.max, now) is stream.latest_date(topic, date.max, now + 1) is None
        assert stream.earliest_dates(now, now + 1) == {}
        store.append(store.load("T"), [close(0)], "ops")
        assert stream.head() == now + 1
        assert stream.latest_date(topic, date.max, now) is None
        assert stream.latest_date(topic, date.max, now + 1) == DAY
        assert stream.earliest_dates(now, now + 1) == {topic: DAY}


CHANGES = ["UPDATE ledger_events SET topic = 'x'", "DELETE FROM ledger_events"]
ON_SQLITE = ["REPLACE INTO ledger_events SELECT * FROM ledger_events"]
ON_POSTGRES = [
    "TRUNCATE ledger_events",
    "INSERT INTO ledger_events SELECT * FROM ledger_events ON CONFLICT (id) DO UPDATE SET topic = 'x'",
]


def test_events_cannot_be_changed_or_removed(either):
    either.create().give(**MARKET)
    for statement in CHANGES + (ON_POSTGRES if "://" in either.db else ON_SQLITE):
        with pytest.raises((sqlite3.Error, psycopg.Error), match="append-only"):
            sql(either.db, statement)
    assert either.levels("--no-cache") == LEVELS


def test_a_command_worked_out_from_an_old_version_is_not_recorded(either):
    with Store(either.create().db, write=True) as store:
        stale = store.load("T")
        store.append(stale, [close(0)], "ops")
        with pytest.raises(Overtaken):
            store.append(stale, [close(1), close(2)], "ops")
        assert store.stream("T").head() == 2


def test_moments_rise_although_the_clock_steps_back(either):
    times = iter([datetime(2100, 1, 2, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)])
    with Store(either.create().db, write=True, clock=lambda: next(times)) as store:
        first = store.append(store.load("T"), [close(0)], "ops")
        assert store.append(first, [close(1)], "ops").recorded_at > first.recorded_at


def test_odd_text_comes_back_as_it_went_in(either):
    odd = "nul \0 quote ' \" percent %s :name \\x00 日本 \U0001f4c8"
    with Store(either.create().db, write=True) as store:
        store.append(store.load("T"), [Entry(ClosesRecorded.of(DAY, {odd: Quote(Decimal(1))}))], odd, odd)
        record = store.stream("T").record(2)
        assert (record.stamp.actor, record.stamp.reason, record.event.mentions()) == (odd, odd, (odd,))
        assert record.is_intact()
        for code in (odd, "\udcff"):
            with pytest.raises(Refused, match="has no index"):
                store.stream(code)
        with pytest.raises(Refused, match="reason contains bytes that are not UTF-8"):
            store.append(store.load("T"), [close(1)], "ops", "caf\udce9")


def test_a_damaged_cache_is_as_good_as_none(either):
    with Store(either.create().db, write=True) as store:
        cache, slot = store.stream("T").cache, Slot("2024-01-02", 1)
        cache.put("test", {slot: b"\0old"})
        cache.put("test", {slot: b"\0new"})
        assert (cache.slots("test"), cache.get("test", slot)) == ([slot], b"\0new")
        sql(either.db, "UPDATE ledger_cache SET data = substr(data, 2)")
        assert cache.get("test", slot) is None
        assert store.load("T").version == 1


def test_the_cache_table_may_be_dropped(either):
    either.create().give(**MARKET)
    sql(either.db, "DROP TABLE ledger_cache")
    assert either.levels() == LEVELS
    either.cli("run", "T")
    assert either.levels("--published") == LEVELS
    assert sql(either.db, "SELECT count(*) FROM ledger_cache")[0][0] > 0


def test_a_stream_that_lost_its_first_event_is_still_listed(either):
    either.create().give(**MARKET).create(code='"U"')
    guard = "ledger_events_no_change ON ledger_events" if "://" in either.db else "ledger_events_no_delete"
    sql(either.db, f"DROP TRIGGER {guard}")
    sql(either.db, "DELETE FROM ledger_events WHERE id = 1")
    with Store(either.db) as store:
        assert store.streams() == {str(stream_id("T")): None, str(stream_id("U")): "U"}


def test_a_query_creates_no_ledger(either):
    assert "There is no ledger" in either.refusal("levels", "T")
    assert not list(either.folder.iterdir())
    if "://" in either.db:
        with connect(either.db) as connection:
            assert connection.execute("SELECT to_regclass('ledger_events')").fetchone() == (None,)


def test_a_later_format_is_refused(either):
    sql(either.create().db, "UPDATE ledger_format SET version = 99")
    assert "Upgrade indexledger" in either.refusal("levels", "T")


def test_a_commit_that_fails_leaves_nothing_for_the_next_command_to_see(either):
    def interrupt(_connection):
        raise KeyboardInterrupt

    version = either.create().version()
    with Store(either.db, write=True) as store:
        index = store.load("T")
        event.listen(Engine, "commit", interrupt)
        try:
            with pytest.raises(KeyboardInterrupt):
                store.append(index, [close(0)], "ops")
        finally:
            event.remove(Engine, "commit", interrupt)
        assert store.stream("T").head() == version
        assert store.append(index, [close(1)], "ops").version == either.version() == version + 1
