"""What only a server has: roles, settings and passwords."""

import logging
import re
import socket
import sys
from pathlib import Path
from uuid import uuid4

import pytest
from sqlalchemy import make_url

from ledger.store import location as connecting
from ledger.store.store import Store
from tests.ledger.store.databases import LEVELS, MARKET, own_schema, server, sql, with_settings
from tests.story import Story, closes

MANUAL = Path(__file__).parents[3] / "docs" / "operations.md"


@pytest.fixture
def roles(tmp_path, postgres):
    """Stories as the writer and the auditor, with the very grants that the manual gives."""
    Story(tmp_path, postgres).create()
    ((schema,),) = sql(postgres, "SELECT current_schema()")
    names = {role: f"{schema}_{role}" for role in ("writer", "auditor")}
    grants = re.search(r"```sql\n(CREATE ROLE ledger_writer.*?)```", MANUAL.read_text(), re.DOTALL)[1]
    sql(postgres, re.sub(r"\bledger(?=_writer|_auditor|\b)", schema, grants))
    try:
        yield [Story(tmp_path, with_settings(postgres, role=name)) for name in names.values()]
    finally:
        sql(postgres, "DROP OWNED BY {0}; DROP ROLE {0}".format(", ".join(names.values())))


def test_the_writer_records_and_the_auditor_only_reads(roles):
    writer, auditor = roles
    writer.create(code='"U"').give(**MARKET).cli("run", "T")
    assert sql(auditor.db, "SELECT count(*) FROM ledger_cache WHERE kind LIKE 'checkpoint%'")[0][0] > 0
    assert auditor.levels() == auditor.levels("--published") == LEVELS
    auditor.cli("verify")
    assert "permission denied" in auditor.refusal("import", "T", auditor.files(prices=closes(jan05="A 1")))


def test_a_writer_records_in_a_format_1_ledger_once_its_owner_has_upgraded_it(tmp_path, postgres, roles):
    writer, auditor = roles
    sql(postgres, "UPDATE ledger_format SET version = 1")
    assert "must run `upgrade` once" in writer.refuses(**MARKET)
    assert "may not raise it" in writer.refusal("upgrade")
    auditor.cli("verify")
    assert "from format 1 to format 2" in Story(tmp_path, postgres).cli("upgrade").output
    assert writer.give(**MARKET).levels() == LEVELS


def test_the_writer_cannot_take_the_guard_off(roles):
    with pytest.raises(Exception, match="must be owner"):
        sql(roles[0].db, "ALTER TABLE ledger_events DISABLE TRIGGER ledger_events_no_change")


def test_the_guard_holds_in_a_replica_session(tmp_path, postgres):
    Story(tmp_path, postgres).create()
    with pytest.raises(Exception, match="append-only"):
        sql(with_settings(postgres, session_replication_role="replica"), "DELETE FROM ledger_events")


def test_a_read_only_database_answers_queries(tmp_path, postgres):
    Story(tmp_path, postgres).create().give(**MARKET)
    standby = Story(tmp_path, with_settings(postgres, default_transaction_read_only="on"))
    assert standby.levels() == LEVELS
    standby.cli("verify")
    assert "connect as a writer" in standby.refusal("run", "T")


def test_two_schemas_are_two_ledgers(tmp_path, postgres):
    Story(tmp_path, postgres).create().give(**MARKET)
    with own_schema(server()) as other:
        assert Story(tmp_path, other).create().version() == 1


def test_a_missing_schema_is_named_as_the_cause(tmp_path):
    story = Story(tmp_path, with_settings(server(), search_path="ledger_test_never_made"))
    assert "Create the schema" in story.refusal("create", story.rulebook())


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://ops:s3cret@{}/prices",
        "postgresql://ops:s3cret%40s3cret@{}/prices",
        "postgresql://ops:s3cret@s3cret/s3cret@{}/prices",
        "postgresql://ops@{}/prices?password=s3cret",
        "postgresql://{}/prices?password=s3cret@s3cret",
        "postgresql://ops:s3cret@{}/prices?nonsense=1",
        "postgresql://ops:s3cret@{}x/prices",
        "postgresql:/ops:s3cret@{}/prices",
        "ops:s3cret@{}/prices",
        "host={} password=s3cret",
        "mysql://ops:s3cret@{}/prices",
    ],
)
def test_no_message_or_log_shows_a_password(tmp_path, caplog, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.DEBUG)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        story = Story(tmp_path, form.format(f"127.0.0.1:{deaf.getsockname()[1]}"))
        messages = story.refusal("levels", "T") + story.refusal("create", story.rulebook())
    assert "s3cret" not in messages + caplog.text
    assert [path.name for path in tmp_path.iterdir()] == ["rulebook.toml"]


def test_an_open_ledger_is_named_without_its_password(tmp_path, postgres):
    url = make_url(postgres)
    url = url.set(password=url.password or "s3cret")
    message = Story(tmp_path, url.render_as_string(hide_password=False)).create().refusal("levels", "NONE")
    assert "has no index" in message and f":{url.password}@" not in message


def test_a_missing_driver_says_how_to_install_it(tmp_path, postgres, monkeypatch):
    with monkeypatch.context() as without:
        without.setitem(sys.modules, "psycopg", None)
        assert "[postgres]" in Story(tmp_path, postgres).refusal("list")


def test_a_connection_that_was_dropped_while_idle_is_replaced(tmp_path, postgres, monkeypatch):
    Story(tmp_path, postgres).create()
    monkeypatch.setattr(connecting, "REST_SECONDS", 0)
    name = uuid4().hex
    with Store(f"{postgres}&application_name={name}") as store:
        ended = "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE application_name = %s"
        assert sql(postgres, ended, [name]) == [(True,)]
        assert store.stream("T").head() == 1
