"""What all methods of `Ledger` share: the ledger that they open, and results in Python's terms."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from typing import TYPE_CHECKING, Any

from commands.defaults import IN_MEMORY, Path, default_actor, default_db
from commands.queries.declaration import OpenLedger, Query
from commands.wording import for_python, in_terms, remarks
from ledger.errors import LedgerError

if TYPE_CHECKING:
    from pandas import DataFrame

    from ledger.store.store import Store
    from ledger.streams import KnownAt
    from projections.facts.known import Facts
    from projections.table import Table


def in_python_terms(method: Callable[..., Any]) -> Callable[..., Any]:
    """Words the advice in whatever a method returns or raises."""

    @wraps(method)
    def wording(*arguments: Any, **keywords: Any) -> Any:
        try:
            return in_terms(method(*arguments, **keywords), for_python)
        except LedgerError as error:
            error.args = in_terms(error.args, for_python)
            vars(error).update(in_terms(vars(error), for_python))
            raise

    return wording


class Connection:
    def __init_subclass__(cls) -> None:
        """Every public method speaks in Python's terms, so that a new one cannot forget to."""
        for name, member in list(vars(cls).items()):
            if callable(member) and not name.startswith("_"):
                setattr(cls, name, in_python_terms(member))

    def __init__(self, db: Path | None = None, *, actor: str | None = None, identity: Path | None = None) -> None:
        """`identity` is the private key file that signs commands on an index with registered actors."""
        self._db, self._named_actor, self._identity = db or default_db(), actor, identity
        if self._db == IN_MEMORY:
            from ledger.store.location import MemoryDatabase

            self._db = MemoryDatabase()

    @property
    def _actor(self) -> str:
        return default_actor() if self._named_actor is None else self._named_actor

    def _store(self, *, write: bool = False) -> Store:
        from commands.identity import identity_of
        from ledger.store.store import Store

        return Store(self._db, write=write, signer=identity_of(self._identity, must_exist=write))

    @contextmanager
    def _facts(self, index: str, known_at: KnownAt) -> Iterator[Facts]:
        from projections.facts.known import Facts

        with self._store() as store:
            yield Facts.at(store.stream(index), known_at)

    @in_python_terms
    def _answer(self, query: Query[...], values: Mapping[str, Any]) -> DataFrame:
        with self._store() as store:
            return frame(query.answer(OpenLedger(store), values))


def frame(table: Table) -> DataFrame:
    from pandas import DataFrame

    table = table.worded(for_python)
    frame = DataFrame(table.rows, columns=list(table.columns), dtype=object)
    frame.attrs = {"version": table.version, "notes": remarks(table.notes, table.warnings), "warnings": table.warnings}
    return frame
