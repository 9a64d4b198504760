"""Opening SQLite and PostgreSQL safely, and saying in plain words what went wrong with them."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eventsourcing.persistence import PersistenceError
from sqlalchemy import URL, Engine, QueuePool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from ledger.errors import Refused, StoreError

BUSY_SECONDS = 30

_CURES = {
    "locked": "Another program holds it. Run the command again when that has finished.",
    "readonly": "The file or its folder is read-only. Queries work; to record, get write access.",
    "read-only": "This connection is read-only. Queries work; to record, connect as a writer.",
    "permission denied": "Connect as a role that is allowed to do this.",
    "is full": "Free some space, and run the command again.",
    "disk i/o": "Check that the disk has space, and run the command again.",
    "not a database": "It is not a ledger. Give --db another path.",
    "malformed": "The file is damaged. Restore the ledger from a pack or a backup.",
    "unable to open": "Check that its folder exists and that you may use it.",
}


class Location:
    """Where a ledger lies: a SQLite file or a PostgreSQL URL. It never shows a password."""

    def __init__(self, target: str | os.PathLike[str]) -> None:
        self.target = text = os.fspath(target)
        self.url: URL | None = None
        self.path: Path | None = None
        if "://" not in text:
            self.path = Path(text).expanduser()
            return
        try:
            url = make_url(text)
        except (ArgumentError, ValueError):
            raise Refused("--db is not a valid URL. Write postgresql://user@host/database, or a path.") from None
        if url.get_backend_name() == "sqlite" and url.database:
            self.path = Path(url.database)
        elif url.get_backend_name() in ("postgresql", "postgres"):
            self.url = url.set(drivername="postgresql+psycopg")
        else:
            raise Refused(f'--db names "{url.drivername}". Give a SQLite file or a postgresql:// URL.')

    def __str__(self) -> str:
        if self.url is None:
            return str(self.path)
        # An unescaped @ in a password leaves the rest of it in the host.
        host = (self.url.host or "").rpartition("@")[2]
        return str(URL.create("postgresql", self.url.username, None, host, self.url.port, self.url.database))

    def engine(self, *, write: bool) -> Engine:
        if self.path is not None:
            return create_engine("sqlite://", creator=lambda: self._sqlite(write), poolclass=QueuePool, max_overflow=-1)
        assert self.url is not None
        try:
            engine = create_engine(self.url, pool_pre_ping=True, max_overflow=-1, hide_parameters=True)
        except ImportError:
            raise Refused("PostgreSQL needs the postgres extra: pip install 'indexledger[postgres]'.") from None
        return engine if write else engine.execution_options(postgresql_readonly=True)

    def _sqlite(self, write: bool) -> sqlite3.Connection:
        assert self.path is not None
        path = self.path.absolute()
        if write:
            mode = "mode=rwc"
        elif os.access(path, os.W_OK) and os.access(path.parent, os.W_OK):
            # Unlike mode=ro, this clears the WAL's side files away on closing. query_only forbids the rest.
            mode = "mode=rw"
        elif os.access(path.parent, os.W_OK) or Path(f"{path}-wal").exists():
            mode = "mode=ro"
        else:
            # A WAL reader needs side files, and cannot make them here. With no WAL, the file is whole.
            mode = "immutable=1"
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
            cause: BaseException = error
            while (inner := getattr(cause, "orig", None) or cause.__cause__) is not None:
                cause = inner
            what = self._without_password(str(cause).strip().partition("\n")[0]).rstrip(".")
            default = "Check the database, and run the command again: nothing is ever recorded twice."
            cure = next((cure for sign, cure in _CURES.items() if sign in what.lower()), default)
            raise StoreError(f"{self}: {what}. {cure} {outcome}".strip()) from None

    def _without_password(self, text: str) -> str:
        if self.url is None:
            return text
        secrets = (
            self.url.password,
            self.url.query.get("password"),
            (self.url.host or "").rpartition("@")[0],
        )
        for secret in filter(None, secrets):
            text = re.sub(rf"(?<!\w){re.escape(str(secret))}(?!\w)", "***", text)
        return text
