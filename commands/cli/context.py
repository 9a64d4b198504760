"""The options that come before the command, and what they open."""

from __future__ import annotations

import gc
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

import click

from commands.defaults import default_actor, default_db
from commands.queries.declaration import FrontDoor
from commands.writers.progress import progress_bar

if TYPE_CHECKING:
    from commands.fleet.assignment import Result
    from commands.fleet.fleet import Fleet
    from ledger.store.store import Store
    from projections.table import Progress


def collect_rarely() -> None:
    """For a command that reads one index and ends. It keeps what it reads, so a search for cycles would find none."""
    gc.set_threshold(2_000_000)


class Context(FrontDoor):
    def __init__(self, db: str | None, actor: str | None, identity: str | None = None) -> None:
        self.db, self._actor, self._identity = db or default_db(), actor, identity
        self.workers: int | None = None
        self.scheduler: str | None = None
        self.results: Sequence[Result[Any]] = ()
        """What became of each index in a query over several."""

    @property
    def actor(self) -> str:
        return default_actor() if self._actor is None else self._actor

    def store(self, *, write: bool = False) -> Store:
        """Opens the ledger until the command ends."""
        from commands.identity import identity_of
        from ledger.store.store import Store

        signer = identity_of(self._identity, must_exist=write)
        return click.get_current_context().with_resource(Store(self.db, write=write, signer=signer))

    def progress(self, activity: str) -> AbstractContextManager[Progress | None]:
        return progress_bar(activity)

    def fleet(self, codes: Sequence[str] | None) -> Fleet:
        from commands.fleet.fleet import Fleet

        return Fleet(codes, self.workers, self.scheduler)

    def settle(self, results: Sequence[Result[Any]]) -> None:
        """The indices that failed are named after the others' rows are printed."""
        self.results = results
