"""The same commands on a Dask cluster."""

import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from uuid import uuid4

import pytest
from sqlalchemy import make_url

from commands.fleet import cluster as fleet_cluster
from ledger.store.location import Location
from ledger.store.locks import lock_for_writing
from tests.commands.fleet.dask_cluster import Cluster, until
from tests.family_story import AS_CORRECTED, batch_of, correct, family, stated
from tests.ledger.store.databases import LEVELS, MARKET, sql
from tests.story import Story, closes

pytestmark = pytest.mark.slow


CODES = [f"T{number}" for number in range(6)]


def test_a_worker_killed_midway_loses_and_doubles_nothing(tmp_path, postgres, monkeypatch):
    name, url = uuid4().hex, make_url(postgres)
    url = url.set(password=url.password or "s3cret").update_query_dict({"application_name": name})
    story = Story(tmp_path, url.render_as_string(hide_password=False))
    for code in CODES:
        story.create(code=f'"{code}"')
    waiting = "SELECT count(*) FROM pg_stat_activity WHERE application_name = %s AND wait_event = 'advisory'"

    with Cluster(tmp_path) as cluster, ThreadPoolExecutor(1) as background:
        there = ["--all", "--scheduler", cluster.address]
        with monkeypatch.context() as impatient:
            impatient.setattr(fleet_cluster, "WORKERLESS_SECONDS", 0.1)
            assert "has no workers" in story.refusal("run", *there)
        cluster.add_workers(2)

        # Holding the write lock stops both workers inside a command, where one of them is killed.
        engine = Location(postgres).engine(write=True)
        with engine.connect() as gate:
            lock_for_writing(gate)
            importing = background.submit(story.cli, "import", story.files(**MARKET), *there)
            until(lambda: importing.done() or sql(postgres, waiting, [name]) == [(2,)])
            cluster.workers[0].kill()
        engine.dispose()
        assert importing.result().stdout.count("Recorded 4 events") == len(CODES)

        story.cli("run", *there)
        tried = story.rows("impact", "--with", story.files(prices=closes(jan04="A 120")), *there)
        assert {row["index"]: Decimal(row["after"]) for row in tried} == dict.fromkeys(CODES, 5 * 120 + 10 * 45)
        assert story.cli("verify", *there).stderr.endswith("6 indices: 6 done.\n")
        assert f":{url.password}@" not in cluster.log()

    for story.code in CODES:
        assert story.levels("--published") == LEVELS
    assert sql(postgres, "SELECT count(*) FROM ledger_events") == [(len(CODES) * (1 + 4 + 3),)]


def test_a_cascade_is_foreseen_proposed_and_approved_on_a_cluster(tmp_path, postgres):
    story = correct(family(Story(tmp_path, postgres), "D"))
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(1)
        there = ["--scheduler", cluster.address]
        assert {row["index"] for row in story.rows("impact", "--all", *there)} == set("PDE")
        story.cli("restate", "--all", "--reason", "the vendor erred", *there)
        story.cli("approve", "--batch", batch_of(story), *there, actor="second")
        story.cli("status", *there)
    assert stated(story) == AS_CORRECTED


def test_a_scheduler_that_does_not_answer_is_refused(tmp_path, postgres, monkeypatch):
    monkeypatch.setattr(fleet_cluster, "CONNECT_SECONDS", 0.2)
    story = Story(tmp_path, postgres).create()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "nonsense://", ""):
            assert "No Dask scheduler answers" in story.refusal("run", "T", "--scheduler", address)


def test_a_missing_extra_says_how_to_install_it(tmp_path, postgres, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in Story(tmp_path, postgres).create().refusal("run", "T", "--scheduler", "tcp://127.0.0.1:0")
