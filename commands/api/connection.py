"""What every part of the Python API stands on."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

from commands.defaults import day_of, default_actor, default_db
from ledger.errors import Refused, nearest

if TYPE_CHECKING:
    from pandas import DataFrame

    from commands.readers.options import ReadOptions
    from ledger.store.store import Store
    from ledger.streams import KnownAt
    from projections.facts.known import Facts
    from projections.table import Table

Day = str | date
Path = str | os.PathLike[str]


class Connection:
    def __init__(self, db: Path | None = None, *, actor: str | None = None) -> None:
        self._db, self._named_actor = db or default_db(), actor

    @property
    def _actor(self) -> str:
        return default_actor() if self._named_actor is None else self._named_actor

    def _store(self, *, write: bool = False) -> Store:
        from ledger.store.store import Store

        return Store(self._db, write=write)

    @contextmanager
    def _facts(self, index: str, known_at: KnownAt) -> Iterator[Facts]:
        from projections.facts.known import Facts

        with self._store() as store:
            yield Facts.at(store.stream(index), known_at)


def optional_day(value: Day | None) -> date | None:
    return None if value is None else day_of(value)


def words(given: Iterable[str | Iterable[str]]) -> list[str]:
    """Names that came one by one, or in lists."""
    return [word for each in given for word in ([each] if isinstance(each, str) else each)]


def read_options(keywords: dict[str, Any]) -> ReadOptions:
    from commands.readers.options import ReadOptions

    known = list(vars(ReadOptions()))
    for name in keywords:
        if name not in known:
            raise Refused(f'There is no keyword "{name}".{nearest(name, known)} Files take: {", ".join(known)}.')
    return replace(ReadOptions(**keywords), date=optional_day(keywords.get("date")))


def frame(table: Table) -> DataFrame:
    from pandas import DataFrame

    frame = DataFrame(table.rows, columns=list(table.columns), dtype=object)
    frame.attrs = {"version": table.version, "notes": table.notes}
    return frame
