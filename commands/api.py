"""The Python API: the command line's jobs, with DataFrames in and out.

Every method imports its use case when it is called, so that importing this package stays cheap.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING, Any, Literal

from commands.defaults import day_of, default_actor, default_db
from ledger.errors import Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from commands.recording.command import Outcome
    from ledger.store.store import Store
    from ledger.streams import KnownAt
    from projections.facts.known import Facts
    from projections.views.table import Table

Day = str | date
Path = str | os.PathLike[str]


class Ledger:
    """A ledger in a SQLite file or at a PostgreSQL URL. Only `create` makes one.

    Queries give DataFrames with the columns of the command's CSV. Numbers are exact `Decimal`s, and
    `attrs` holds the `version` that was read and any `notes`. `known_at` is a version, a moment or a date.
    """

    def __init__(self, db: Path | None = None, *, actor: str | None = None) -> None:
        self._db, self._named_actor = db or default_db(), actor

    def create(self, rulebook: Path, *, code: str | None = None, base_date: Day | None = None) -> Outcome:
        """Creates an index from a TOML file or a bundled rulebook."""
        from commands.recording.creating import create_index

        return create_index(self._db, rulebook, self._actor, code, _day(base_date))

    def import_data(
        self, index: str, *data: Path | DataFrame, reason: str | None = None, dry_run: bool = False, **reading: Any
    ) -> Outcome:
        """Records files, folders and DataFrames as one command. `reading` takes `kind`, `instrument` and so on."""
        from commands.reading.files import read_all
        from commands.reading.options import ReadOptions
        from commands.recording.importing import import_readings

        inputs = [os.fspath(each) if isinstance(each, os.PathLike) else each for each in data]
        with self._store(write=not dry_run) as store:
            readings = read_all(inputs, ReadOptions(**reading))
            return import_readings(store, index, readings, self._actor, reason, dry_run=dry_run)

    def run(
        self, index: str, *, through: Day | None = None, waive: str | None = None, dry_run: bool = False
    ) -> Outcome:
        """Takes the decisions that are due and publishes the levels. See `is_held` for an open finding."""
        from commands.recording.running import run_index

        with self._store(write=not dry_run) as store:
            outcome = run_index(store, index, self._actor, _day(through), waive, dry_run=dry_run)
        if outcome.error:
            raise Refused(" ".join([*outcome.summary, outcome.error]))
        return outcome

    def amend(self, index: str, rulebook: Path, *, effective: Day, reason: str, dry_run: bool = False) -> Outcome:
        """Records a new edition of the rulebook, in force from `effective`."""
        from commands.recording.amending import amend_rulebook

        with self._store(write=not dry_run) as store:
            return amend_rulebook(store, index, rulebook, day_of(effective), self._actor, reason, dry_run=dry_run)

    def terminate(self, index: str, *, on: Day, reason: str, dry_run: bool = False) -> Outcome:
        """Ends an index: `on` is the last day with a level."""
        from commands.recording.amending import terminate_index

        with self._store(write=not dry_run) as store:
            return terminate_index(store, index, day_of(on), self._actor, reason, dry_run=dry_run)

    def indices(self, *, known_at: KnownAt = None) -> DataFrame:
        from projections.views.indices import indices

        with self._store() as store:
            return _frame(indices(store, known_at))

    def levels(
        self,
        index: str,
        *,
        first: Day | None = None,
        last: Day | None = None,
        variant: str | None = None,
        known_at: KnownAt = None,
        published: bool = False,
        cache: bool = True,
    ) -> DataFrame:
        """Closing levels, recalculated from what was known, or with `published` as they had been stated."""
        from projections.checkpoints import checkpoints_of
        from projections.views.levels import levels, published_levels

        with self._facts(index, known_at) as facts:
            if published:
                return _frame(published_levels(facts, _day(first), _day(last), variant))
            return _frame(levels(facts, _day(first), _day(last), variant, checkpoints_of(facts, cache)))

    def composition(
        self,
        index: str,
        on: Day,
        *,
        at: Literal["close", "open"] = "close",
        pending: bool = False,
        variant: str | None = None,
        known_at: KnownAt = None,
        cache: bool = True,
    ) -> DataFrame:
        """The basket at a day's close or open, or with `pending` the compositions that wait to be implemented."""
        from projections.checkpoints import checkpoints_of
        from projections.views.composition import composition, pending_composition

        if at not in ("close", "open"):
            raise Refused(f'at="{at}" is neither "close" nor "open".')
        view = pending_composition if pending else composition
        with self._facts(index, known_at) as facts:
            return _frame(view(facts, day_of(on), at, variant, checkpoints_of(facts, cache)))

    def adjustments(
        self,
        index: str,
        *,
        first: Day | None = None,
        last: Day | None = None,
        instrument: str | None = None,
        variant: str | None = None,
        known_at: KnownAt = None,
    ) -> DataFrame:
        """Every adjustment made, and every action ignored."""
        from projections.checkpoints import checkpoints_of
        from projections.views.adjustments import adjustments

        with self._facts(index, known_at) as facts:
            return _frame(adjustments(facts, _day(first), _day(last), instrument, variant, checkpoints_of(facts)))

    def facts(
        self,
        index: str,
        kind: str,
        *,
        first: Day | None = None,
        last: Day | None = None,
        instrument: str | None = None,
        known_at: KnownAt = None,
    ) -> DataFrame:
        """What stands recorded, in the columns of that kind's file."""
        from projections.views.recorded import recorded_facts

        with self._facts(index, known_at) as facts:
            return _frame(recorded_facts(facts, kind, _day(first), _day(last), instrument))

    def log(self, index: str, *, known_at: KnownAt = None) -> DataFrame:
        """One row for each event."""
        from projections.views.log import log

        with self._facts(index, known_at) as facts:
            return _frame(log(facts))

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


def _day(value: Day | None) -> date | None:
    return None if value is None else day_of(value)


def _frame(table: Table) -> DataFrame:
    from pandas import DataFrame

    frame = DataFrame(table.rows, columns=list(table.columns), dtype=object)
    frame.attrs = {"version": table.version, "notes": table.notes}
    return frame
