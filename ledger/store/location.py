"""Opening SQLite and PostgreSQL safely, and saying in plain words what went wrong with them."""

import os
import re
import sqlite3
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

from eventsourcing.persistence import PersistenceError
from sqlalchemy import URL, Engine, QueuePool, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DisconnectionError, SQLAlchemyError
from sqlalchemy.util import LRUCache

from ledger.advice import Option
from ledger.errors import CorruptDatabase, Refused, StoreError

BUSY_SECONDS = 30
REST_SECONDS = 1

_BUSY = "Another program has locked it. Run the command again when that has finished."
_NO_SPACE = "Free some space, and run the command again."
_LOST = "The connection was lost. Run the command again: nothing is ever recorded twice."
_UNREACHED = "Check that the server runs, and the URL's host, port, database and user."
_CURES = {
    "password": "Check the user, and the password in ~/.pgpass, PGPASSWORD or the URL.",
    "connection failed": _UNREACHED,
    "connection is bad": _UNREACHED,
    "connection timeout": _UNREACHED,
    "resolve host": _UNREACHED,
    "locked": _BUSY,
    "lock timeout": _BUSY,
    "readonly": "The file or its folder is read-only. Queries work; to record, get write access.",
    "read-only": "This connection is read-only. Queries work; to record, connect as a writer.",
    "permission denied": "Connect as a role that is allowed to do this.",
    "no schema": "Create the schema that the URL names, and let this role use it.",
    "is full": _NO_SPACE,
    "no space": _NO_SPACE,
    "disk i/o": "Check that the disk has space, and run the command again.",
    "not a database": "It is not a ledger. Give " + Option("db") + " another path.",
    "malformed": "The file is damaged. Restore the ledger from a pack or a backup.",
    "unable to open": "Check that its folder exists and that you may use it.",
    "terminating connection": _LOST,
    "closed": _LOST,
    "connection is lost": _LOST,
    "consuming input": _LOST,
}
_SIGNS_OF_DAMAGE = ("malformed", "corrupt", "no such column", "could not decode")
"""The drivers report these faults only in their text."""
_IN_MEMORY = ":memory:"
_INVALID_URL = Option("db") + " is not a valid URL. Write postgresql://user@host/database, or a path."
_MEANT_FOR_A_SERVER = re.compile(r"postgres(ql)?(\+\w+)?:|.*\b(password|dbname)\s*=|[^/\\]+:[^/\\]*@", re.IGNORECASE)
_CONNECTION_DEFAULTS = {"connect_timeout": "10", "fallback_application_name": "indexledger", "client_encoding": "utf8"}
_SQLITE = create_engine("sqlite://")
_COMPILED_ONCE: dict[str, Any] = {"compiled_cache": LRUCache(500)}
"""A compiled statement belongs to one dialect object, so all SQLite engines share both that and these statements."""


class MemoryDatabase(os.PathLike[str]):
    """A SQLite database that this process keeps in memory for as long as this object exists."""

    def __init__(self) -> None:
        self._name = f"{_IN_MEMORY}{uuid4().hex}"
        weakref.finalize(self, _connect_in_memory(self._name).close)

    def __fspath__(self) -> str:
        return self._name


def _connect_in_memory(name: str) -> sqlite3.Connection:
    """Connections to one such database lock its tables against each other, unless they may read uncommitted rows."""
    address = f"file:{name}?mode=memory&cache=shared"
    connection = sqlite3.connect(address, uri=True, isolation_level=None, check_same_thread=False)
    connection.execute("PRAGMA read_uncommitted=ON")
    return connection


class Location:
    """Where a ledger is: a SQLite file or a PostgreSQL URL. It never shows a password."""

    def __init__(self, target: str | os.PathLike[str]) -> None:
        self.target = text = os.fspath(target)
        self.url: URL | None = None
        self.path: Path | None = None
        self._unlocked_at: tuple[int, int] | None = None
        self.is_in_memory = text.startswith(_IN_MEMORY) and text != _IN_MEMORY
        # A mistyped URL may contain its password anywhere, so no refusal repeats it.
        if "\0" in text or ("://" not in text and _MEANT_FOR_A_SERVER.match(text)):
            raise Refused(_INVALID_URL)
        if "://" not in text:
            self.path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser fails on an unknown user)
            return
        try:
            url = make_url(text)
            text.encode()
        except (ArgumentError, ValueError):
            raise Refused(_INVALID_URL) from None
        if url.get_backend_name() == "sqlite" and url.database:
            self.path = Path(url.database)
        elif url.get_backend_name() not in ("postgresql", "postgres"):
            raise Refused(Option("db") + f' names "{url.drivername}". Give a SQLite file or a postgresql:// URL.')
        elif text.count("@") > 1 or re.search("password=.*@", text):
            raise Refused(Option("db") + " has an @ in its user or password. Write that one as %40.")
        else:
            self.url = url.set(drivername="postgresql+psycopg")

    def __str__(self) -> str:
        if (url := self.url) is None:
            return _IN_MEMORY if self.is_in_memory else str(self.path)
        return str(URL.create("postgresql", url.username, None, url.host, url.port, url.database))

    def engine(self, *, write: bool) -> Engine:
        if self.path is not None:
            connect: Callable[[], Any] = partial(self._sqlite, write)
            pool = QueuePool(connect, max_overflow=-1, dialect=_SQLITE.dialect)
            return _rolling_back(Engine(pool, _SQLITE.dialect, _SQLITE.url, execution_options=_COMPILED_ONCE))
        assert self.url is not None
        try:
            engine = create_engine(
                self.url.set(query=_CONNECTION_DEFAULTS | dict(self.url.query)),
                # Whatever the server's default, a writer must see what was committed while it waited for the lock.
                isolation_level="READ COMMITTED",
                connect_args={"prepare_threshold": None},
                max_overflow=-1,
                hide_parameters=True,
                use_native_hstore=False,
            )
        except ImportError:
            raise Refused("PostgreSQL needs the postgres extra: pip install 'indexledger[postgres]'.") from None
        except ArgumentError:
            raise Refused(_INVALID_URL) from None
        _ping_after_a_rest(_rolling_back(engine))
        return engine if write else engine.execution_options(postgresql_readonly=True)

    def _sqlite(self, write: bool) -> sqlite3.Connection:
        assert self.path is not None
        if self.is_in_memory:
            return _connect_in_memory(self.target)
        path = self.path.resolve()
        if not path.exists() or (os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)):
            # Unlike mode=ro, mode=rw clears the WAL's side files away on closing. query_only forbids the rest.
            mode = "mode=rwc" if write else "mode=rw"
        elif Path(f"{path}-wal").exists():
            mode = "mode=ro"
        else:
            # With no WAL the file is whole. Side files made from here would be read-only, and shut writers out.
            mode, self._unlocked_at = "immutable=1", self._unlocked_at or self._last_change()
        connection = sqlite3.connect(
            f"{path.as_uri()}?{mode}",
            uri=True,
            timeout=BUSY_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )
        try:
            connection.execute("PRAGMA synchronous=FULL" if write else "PRAGMA query_only=ON")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    @contextmanager
    def explained(self, outcome: str = "") -> Iterator[None]:
        """Turns a database's failure into one sentence with a cure."""
        try:
            yield
        except (SQLAlchemyError, PersistenceError, sqlite3.Error) as error:
            self.require_unchanged()
            cause: BaseException = error
            while (inner := getattr(cause, "orig", None) or cause.__cause__) is not None:
                cause = inner
            what = str(cause).strip().partition("\n")[0].rstrip(".")
            default = "Check the database, and run the command again: nothing is ever recorded twice."
            cure = next((cure for sign, cure in _CURES.items() if sign in what.lower()), default)
            kind = CorruptDatabase if any(sign in what.lower() for sign in _SIGNS_OF_DAMAGE) else StoreError
            raise kind(f"{self}: {self._without_password(what)}. " + cure + f" {outcome}".rstrip()) from None
        self.require_unchanged()

    def require_unchanged(self) -> None:
        """A reader who may not write takes no lock, so what it read is sound only if nobody wrote meanwhile."""
        if self._unlocked_at and self._unlocked_at != self._last_change():
            raise StoreError(f"{self} was written to while it was being read. Ask again.") from None

    def _last_change(self) -> tuple[int, int]:
        assert self.path is not None
        status = self.path.stat()
        return status.st_mtime_ns, status.st_size

    def _without_password(self, text: str) -> str:
        if self.url is None:
            return text
        given = [value for key, values in self.url.normalized_query.items() if "password" in key for value in values]
        for secret in filter(None, (self.url.password, *given)):
            text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
        return text


def _rolling_back(engine: Engine) -> Engine:
    """After a commit that failed, SQLAlchemy can return a connection to its pool with the transaction still open."""
    event.listen(engine, "reset", lambda connection, *_: connection.rollback())
    return engine


def _ping_after_a_rest(engine: Engine) -> None:
    """Replaces a connection that was dropped while it lay idle. A ping before every query would double their cost."""

    @event.listens_for(engine, "checkin")
    def note(_connection: Any, record: Any) -> None:
        record.info["idle_since"] = time.monotonic()

    @event.listens_for(engine, "checkout")
    def check(connection: Any, record: Any, _proxy: Any) -> None:
        now = time.monotonic()
        if now - record.info.pop("idle_since", now) > REST_SECONDS:
            try:
                engine.dialect.do_ping(connection)
            except engine.dialect.loaded_dbapi.Error as error:
                raise DisconnectionError from error
