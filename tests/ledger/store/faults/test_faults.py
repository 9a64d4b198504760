"""Whatever stops a command, the ledger is whole, `verify` passes, and running it again finishes the job."""

import os
import random
import re
import resource
import signal
from itertools import chain, count

import pytest
from sqlalchemy import Engine, event

from ledger.store import location as connecting
from ledger.store.locks import lock_for_writing
from ledger.store.store import Store
from tests.ledger.store.databases import LEVELS, MARKET, sql
from tests.ledger.store.faults.proxy import CuttingProxy
from tests.ledger.store.processes import Fork
from tests.story import Story, closes

pytestmark = pytest.mark.slow


CORRECTED = LEVELS | {"2024-01-03": 5 * 120 + 10 * 50, "2024-01-04": 5 * 120 + 10 * 45}
COMMANDS = ["import", "run", "restate"]


class Job:
    """A new index that is ready for a command, and what that command must come to."""

    def __init__(self, story, command):
        self.story, self.command = story, command
        story.code = code = f"T{len(list(story.folder.glob('delivery*')))}"
        story.create(code=f'"{code}"')
        self.words = ["import", code, story.files(**MARKET)]
        if command != "import":
            story.cli(*self.words)
            self.words = ["run", code]
        if command == "restate":
            story.cli(*self.words)
            story.give(prices=closes(jan03="A 120", jan04="A 120"), reason="a wrong print")
            self.words = ["restate", code, "--reason", "a wrong print"]
        planned = re.search(r"Dry run: (\d+) events", story.cli(*self.words, "--dry-run").stdout)
        self.before = self.head()
        self.after = self.before + int(planned[1])

    def head(self):
        with Store(self.story.db) as store:
            return store.stream(self.story.code).head()

    def attempt(self, story=None):
        result = (story or self.story).cli(*self.words, status=None)
        return result.exit_code, result.stderr

    def has_landed(self):
        head = self.head()
        assert head in (self.before, self.after)
        return head == self.after

    def finish(self):
        story = self.story
        story.cli(*self.words)
        assert self.has_landed()
        story.cli("verify", story.code)
        levels = story.levels(*([] if self.command == "import" else ["--published"]))
        assert levels == (CORRECTED if self.command == "restate" else LEVELS)


def at_step(step, fault, job):
    """Attempts the job in a child, with a fault before the nth lock, write or commit."""

    def child():
        steps = []

        def counting(connection, _cursor=None, statement="", *_):
            if "advisory" in statement or not statement.startswith(("SELECT", "PRAGMA")):
                steps.append(statement)
                if len(steps) == step:
                    fault(connection)

        event.listen(Engine, "before_cursor_execute", counting)
        event.listen(Engine, "commit", counting)
        return (*job.attempt(), len(steps) >= step)

    return Fork(child).result()


def kill(_connection=None):
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_kill_before_any_write_leaves_all_or_nothing(either, command):
    job, landed = Job(either, command), []
    steps = count(1)
    while not at_step(next(steps), kill, job):
        landed.append(job.has_landed())
        if landed[-1]:
            job.finish()
            # What follows the commit only stores checkpoints, so every third step of it will do.
            job, steps = Job(either, command), count(next(steps) + 2)
    job.finish()
    assert landed.count(False) >= 5 and (True in landed or command == "restate")


def test_kills_at_random_instants_leave_all_or_nothing(either):
    job, chance, wait = Job(either, "run"), random.Random(7), 0.01
    while not job.has_landed():
        child = Fork(job.attempt)
        child.process.join(wait := wait * chance.uniform(1.1, 1.6))
        child.process.kill()
        child.process.join()
        if "://" in either.db:
            # The server may still be carrying out the commit of a client that is gone.
            with connecting.Location(either.db).engine(write=True).connect() as connection:
                lock_for_writing(connection)
                connection.invalidate()
    job.finish()


@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk_is_never_reported_as_success(story, command):
    """Each limit lets the command write one page more, until the commit fits."""
    job, failures = Job(story, command), 0

    def limited(size):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        return job.attempt()

    for size in chain([0], count(32768, 4096)):
        status, message = Fork(limited, size).result()
        assert job.has_landed() == (status == 0)
        if status == 0:
            break
        failures += 1
        assert status == 2 and "space" in message
    assert failures
    job.finish()


def test_a_disk_that_fills_at_the_snapshot_fails_the_command(story):
    """SQLite then rolls back the events too, although the snapshot is only a cache."""
    job = Job(story, "import")

    def child():
        def fill(connection, _cursor, statement, *_):
            if statement.startswith("INSERT INTO ledger_cache"):
                resource.setrlimit(resource.RLIMIT_FSIZE, (1, 1))
                raw = connection.connection.driver_connection
                raw.execute("PRAGMA cache_size=1")
                raw.execute("INSERT INTO ledger_cache VALUES ('', '', '', 0, zeroblob(1000000))")

        event.listen(Engine, "before_cursor_execute", fill)
        return job.attempt()

    status, message = Fork(child).result()
    assert (status, job.has_landed()) == (2, False) and "space" in message
    job.finish()


def test_a_locked_ledger_answers_queries_and_tells_writers_to_come_back(either, monkeypatch):
    job = Job(either, "run")
    monkeypatch.setattr(connecting, "BUSY_SECONDS", 0.05)
    engine = connecting.Location(either.db).engine(write=True)
    with engine.connect() as other:
        lock_for_writing(other)
        assert either.levels() == LEVELS
        assert "Another program has locked it" in either.refusal(*job.words)
    engine.dispose()
    job.finish()


def test_a_connection_lost_at_any_write_leaves_all_or_nothing(tmp_path, postgres):
    story = Story(tmp_path, postgres)

    def hang_up(connection):
        sql(
            postgres,
            "SELECT pg_terminate_backend(%s, 10000)",
            [connection.connection.driver_connection.info.backend_pid],
        )

    job, statuses, steps = Job(story, "import"), [], count(1)
    while True:
        status, message, was_cut = at_step(next(steps), hang_up, job)
        statuses.append(status)
        assert job.has_landed() == (status == 0)
        assert status == 0 or "The connection was lost. Run the command again" in message
        if status == 0:
            job.finish()
            if not was_cut:
                break
            job, steps = Job(story, "import"), count(next(steps) + 2)
    assert statuses.count(2) >= 5 and statuses.count(0) >= 2


@pytest.mark.parametrize(("command", "arrives"), [("import", False), *((command, True) for command in COMMANDS)])
def test_a_commit_whose_answer_is_lost_is_not_recorded_twice(tmp_path, postgres, command, arrives):
    job = Job(Story(tmp_path, postgres), command)
    with CuttingProxy(postgres, arrives) as url:
        status, message = job.attempt(Story(tmp_path, url))
    assert status == 2 and "connection was lost" in message and "whole or not at all" in message
    assert job.has_landed() == arrives
    job.finish()


def test_a_proposal_is_not_made_twice_by_running_the_command_again(story):
    story.create("[corrections]\napproval = true").give(**MARKET)
    actions = "ex_date,instrument,type,amount,id\n{},A,dividend,2,D1"
    story.give(actions=actions.format("2024-01-03"))
    correction = {"prices": closes(jan03="A 120"), "actions": actions.format("2024-01-04"), "reason": "wrong"}
    proposal = story.version() + 1
    version = story.give(**correction).version()
    assert story.give(**correction).version() == version
    assert f"approve T {proposal}" in story.result.output
    assert story.give(prices=closes(jan03="A 121"), reason="wrong").version() > version
