"""Eight processes at once: each command lands whole, and nothing is lost or doubled."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import pytest

from ledger.events.market import ClosesRecorded, Quote
from ledger.records import Entry
from ledger.store.store import Store
from projections.facts.known import Facts
from tests.ledger.store.databases import MARKET, with_settings
from tests.ledger.store.processes import PATIENCE, together
from tests.story import Story, closes

pytestmark = pytest.mark.slow


WRITERS, ROUNDS = 8, 2
DAYS = ("jan02", "jan03", "jan04")


@pytest.mark.parametrize("indices", [1, WRITERS])
def test_eight_importers_lose_and_double_nothing(either, indices):
    codes = [f"T{number}" for number in range(indices)]
    for code in codes:
        either.create(code=f'"{code}"')
    names = [[f"N{writer}x{turn}" for turn in range(ROUNDS)] for writer in range(WRITERS)]
    files = [[either.files(prices=closes(**dict.fromkeys(DAYS, f"{name} 7"))) for name in own] for own in names]
    either.cli("import", "T0", files[0][0], "--dry-run")
    writers = together(lambda n: [either.cli("import", codes[n % indices], f).exit_code for f in files[n]], WRITERS)

    followed = []
    with Store(either.db) as store:
        while True:
            is_over = all(writer.is_done() for writer in writers)
            followed += store.follow(followed[-1][0] if followed else 0)
            # Every command gives its name all three days, so half a command would show as a difference.
            facts = Facts.at(store.stream("T0"))
            seen = [day.roster.names for _, day in facts.closes.between()]
            assert len(seen) in (0, len(DAYS)) and len(set(seen)) <= 1
            if is_over:
                break
            threading.Event().wait(0.02)
        assert [writer.result() for writer in writers] == [[0] * ROUNDS] * WRITERS
        assert followed == store.follow()

    recorded = [name for _, record in followed for name in record.event.mentions()]
    assert sorted(recorded) == sorted(name for own in names for name in own * len(DAYS))
    either.cli("verify")


def test_the_same_command_from_eight_processes_is_recorded_once(either):
    folder = either.create().files(**MARKET)

    def import_and_run(_):
        return [either.cli(*command).stdout for command in (["import", "T", folder], ["run", "T"])]

    said = [writer.result() for writer in together(import_and_run, WRITERS)]
    assert [sum("Recorded" in text for text in texts) for texts in zip(*said, strict=True)] == [1, 1]
    assert either.version() == 1 + 4 + 3


def test_eight_processes_can_create_one_ledger(either):
    rulebook = either.rulebook()
    creators = together(lambda n: either.cli("create", rulebook, "--code", f"T{n // 2}", status=None).output, WRITERS)
    said = [creator.result() for creator in creators]
    assert sum("Created" in text for text in said) == sum("already has an index" in text for text in said) == 4
    assert [row["code"] for row in either.rows("list")] == ["T0", "T1", "T2", "T3"]


def test_a_follower_misses_no_event_that_commits_late(either):
    """A slow writer has its position before a quick one starts. The quick one must not show first."""
    either.create().create(code='"U"')
    entry = Entry(ClosesRecorded.of(date(2024, 1, 2), {"A": Quote(Decimal(1))}))
    with Store(either.db, write=True) as slow, Store(either.db, write=True) as quick, Store(either.db) as follower:
        overtaker = threading.Thread(target=lambda: quick.append(quick.load("U"), [entry], "quick"))
        meanwhile = []

        def before_the_commit(*_):
            overtaker.start()
            overtaker.join(0.5)
            meanwhile.extend(threaded(lambda: follower.follow(2)))

        slow.application.snapshots.put = before_the_commit
        slow.append(slow.load("T"), [entry], "slow")
        overtaker.join(PATIENCE)
        assert meanwhile == []
        assert [record.stamp.actor for _, record in follower.follow(2)] == ["slow", "quick"]


def threaded(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


def test_writers_take_turns_whatever_isolation_the_server_defaults_to(tmp_path, postgres):
    story = Story(tmp_path, with_settings(postgres, default_transaction_isolation="serializable")).create()
    files = [story.files(prices=closes(jan02=f"N{number} 7")) for number in range(4)]
    assert [writer.result() for writer in together(lambda n: story.cli("import", "T", files[n]).exit_code, 4)] == [
        0
    ] * 4
    assert story.version() == 1 + 4
