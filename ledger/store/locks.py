"""The locks that writers take. Each lasts until its transaction ends, and readers take none."""

import sqlite3
import time
from uuid import UUID

from sqlalchemy import Connection
from sqlalchemy.exc import OperationalError

from ledger.store import location as connecting
from ledger.store.schema import EVENTS

_LEDGER, _CACHE = 0x1ED6E2, 0x1ED6E3


def lock_for_writing(connection: Connection) -> None:
    """Takes the ledger's one write lock.

    Events then commit in the order of their ids, so a follower of the log misses none. PostgreSQL's
    advisory lock needs no right beyond INSERT, which a table lock would. Each ledger in a database has its own.
    """
    # What is reported as recorded must be on disk, even where the server's default is laxer.
    durable = (
        "CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END"
    )
    _lock(connection, f"{_LEDGER}, coalesce(to_regclass('{EVENTS}')::oid::int, 0)", durable)


def lock_cache(connection: Connection, stream: UUID) -> None:
    """On PostgreSQL, storing a cache delays no writer of events, and does not wait for the disk."""
    _lock(connection, f"{_CACHE}, {stream.int % 2**31}", "set_config('synchronous_commit', 'off', true)")


def _lock(connection: Connection, key: str, setting: str) -> None:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        return
    patience = round(connecting.BUSY_SECONDS * 1000)
    connection.exec_driver_sql(f"SELECT set_config('lock_timeout', '{patience}', true), {setting}")
    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({key})")


def switch_to_wal(connection: Connection) -> None:
    """SQLite does not wait for the lock that this needs, so two creators at once must wait here."""
    deadline = time.monotonic() + connecting.BUSY_SECONDS
    while True:
        try:
            # A day's closes take several KiB, and would leave the default pages of 4 KiB a fifth empty.
            connection.exec_driver_sql("PRAGMA page_size=32768")
            connection.exec_driver_sql("PRAGMA journal_mode=WAL")
            return
        except OperationalError as error:
            is_busy = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY
            if not is_busy or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
