"""Small reads. A command makes dozens, and SQLAlchemy takes several times as long over each as the database does."""

import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any, cast
from uuid import UUID

from sqlalchemy import Dialect, Engine, Select
from sqlalchemy.exc import DBAPIError


class SmallRead:
    """A query that is compiled once for each kind of database. Its columns are what the driver gives."""

    def __init__(self, query: Select[Any]) -> None:
        self.query = query
        self._compiled: dict[str, tuple[str, dict[str, Any], Sequence[str]]] = {}

    def rows(self, engine: Engine, values: Mapping[str, object]) -> Sequence[Any]:
        text, parameters = self.in_words(engine.dialect, values)
        if engine.name != "sqlite":
            with engine.connect() as connection:
                # One statement is consistent by itself, and BEGIN and ROLLBACK would each be a round trip.
                connection.execution_options(isolation_level="AUTOCOMMIT")
                return connection.exec_driver_sql(text, parameters).all()
        try:
            with closing(engine.raw_connection()) as pooled:
                return cast(sqlite3.Connection, pooled.driver_connection).execute(text, parameters).fetchall()
        except sqlite3.Error as error:
            raise DBAPIError(text, None, error) from error

    def in_words(self, dialect: Dialect, values: Mapping[str, object]) -> tuple[str, Any]:
        """The SQL and its parameters, as the driver takes them."""
        text, constants, order = self._compiled.get(dialect.name) or self._compile(dialect)
        named = {**constants, **values}
        if dialect.name != "sqlite":
            return text, named
        return text, [each.bytes if isinstance(each, UUID) else each for each in map(named.__getitem__, order)]

    def _compile(self, dialect: Dialect) -> tuple[str, dict[str, Any], Sequence[str]]:
        compiled = self.query.compile(dialect=dialect)
        constants = {name: each.value for each, name in compiled.bind_names.items() if not each.required}
        found = self._compiled[dialect.name] = compiled.string, constants, compiled.positiontup or ()
        return found
