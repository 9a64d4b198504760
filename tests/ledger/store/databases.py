"""Empty ledgers on both databases. Each PostgreSQL one has a schema of its own, which is dropped afterwards."""

import os
import sqlite3
from contextlib import closing, contextmanager
from uuid import uuid4

import psycopg
import pytest
from sqlalchemy import make_url

from tests.conftest import lacking
from tests.story import Story, closes

MARKET = {
    "prices": closes(jan02="A 100, B 50", jan03="A 110, B 50", jan04="A 110, B 45"),
    "compositions": "date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5",
}
"""5 of A and 10 of B for each 1,000 points."""
LEVELS = {"2024-01-02": 5 * 100 + 10 * 50, "2024-01-03": 5 * 110 + 10 * 50, "2024-01-04": 5 * 110 + 10 * 45}


def server():
    return os.environ.get("INDEXLEDGER_TEST_POSTGRES") or lacking("a PostgreSQL URL in INDEXLEDGER_TEST_POSTGRES")


def with_settings(url, **settings):
    """The URL, with server settings for each of its connections."""
    parsed = make_url(url)
    options = " ".join([parsed.query.get("options", ""), *(f"-c{key}={value}" for key, value in settings.items())])
    return parsed.update_query_dict({"options": options.strip()}).render_as_string(hide_password=False)


def connect(db):
    """A connection that goes round the ledger, as an administrator's would."""
    if "://" not in str(db):
        return closing(sqlite3.connect(db, isolation_level=None))
    url = make_url(db)
    return psycopg.connect(
        **url.translate_connect_args(username="user", database="dbname"), **url.query, autocommit=True
    )


def sql(db, statement, *parameters):
    with connect(db) as connection:
        cursor = connection.execute(statement, *parameters)
        return cursor.fetchall() if cursor.description else None


@contextmanager
def own_schema(url):
    schema = f"ledger_test_{uuid4().hex[:12]}"
    sql(url, f"CREATE SCHEMA {schema}")
    try:
        yield with_settings(url, search_path=schema)
    finally:
        sql(url, f"DROP SCHEMA {schema} CASCADE")


@pytest.fixture
def postgres():
    with own_schema(server()) as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, tmp_path):
    return request.getfixturevalue("postgres") if request.param == "postgres" else str(tmp_path / "ledger.db")


@pytest.fixture
def either(tmp_path, db):
    """A story on each database in turn."""
    return Story(tmp_path, db)
