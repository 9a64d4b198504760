"""Creating, importing, running and asking."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Literal

from commands.api.connection import Connection, Day, Path, frame, optional_day, read_options
from commands.defaults import day_of
from ledger.errors import Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from ledger.streams import KnownAt
    from projections.draft import Outcome


class Core(Connection):
    def create(self, rulebook: Path, *, code: str | None = None, base_date: Day | None = None) -> Outcome:
        """Creates an index from a TOML file or a bundled rulebook."""
        from commands.use_cases.create import create_index

        return create_index(self._db, rulebook, self._actor, code, optional_day(base_date))

    def import_data(
        self, index: str, *data: Path | DataFrame, reason: str | None = None, dry_run: bool = False, **reading: Any
    ) -> Outcome:
        """Records files, folders and DataFrames as one command. `reading` takes `kind`, `instrument` and so on."""
        from commands.readers.files import read_all
        from commands.use_cases.import_ import import_readings

        inputs = [os.fspath(each) if isinstance(each, os.PathLike) else each for each in data]
        with self._store(write=not dry_run) as store:
            readings = read_all(inputs, read_options(reading))
            return import_readings(store, index, readings, self._actor, reason, dry_run=dry_run)

    def run(
        self, index: str, *, through: Day | None = None, waive: str | None = None, dry_run: bool = False
    ) -> Outcome:
        """Takes the decisions that are due and publishes the levels. See `is_held` for an open finding."""
        from commands.use_cases.run import run_index

        with self._store(write=not dry_run) as store:
            outcome = run_index(store, index, self._actor, optional_day(through), waive, dry_run=dry_run)
        if outcome.error:
            raise Refused(" ".join([*outcome.summary, outcome.error]))
        return outcome

    def amend(self, index: str, rulebook: Path, *, effective: Day, reason: str, dry_run: bool = False) -> Outcome:
        """Records a new edition of the rulebook, in force from `effective`."""
        from commands.use_cases.amend import amend_rulebook

        with self._store(write=not dry_run) as store:
            return amend_rulebook(store, index, rulebook, day_of(effective), self._actor, reason, dry_run=dry_run)

    def terminate(self, index: str, on: Day, *, reason: str, dry_run: bool = False) -> Outcome:
        """Ends an index: `on` is the last day with a level."""
        from commands.use_cases.terminate import terminate_index

        with self._store(write=not dry_run) as store:
            return terminate_index(store, index, day_of(on), self._actor, reason, dry_run=dry_run)

    def indices(self, *, known_at: KnownAt = None) -> DataFrame:
        """One row for each index in the ledger."""
        from projections.views.indices import indices

        with self._store() as store:
            return frame(indices(store, known_at))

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
        from projections.state_cache import state_cache_of
        from projections.views.levels import levels, published_levels

        with self._facts(index, known_at) as facts:
            if published:
                return frame(published_levels(facts, optional_day(first), optional_day(last), variant))
            return frame(levels(facts, optional_day(first), optional_day(last), variant, state_cache_of(facts, cache)))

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
        from projections.state_cache import state_cache_of
        from projections.views.composition import composition, pending_composition

        if at not in ("close", "open"):
            raise Refused(f'at="{at}" is neither "close" nor "open".')
        view = pending_composition if pending else composition
        with self._facts(index, known_at) as facts:
            return frame(view(facts, day_of(on), at, variant, state_cache_of(facts, cache)))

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
        from projections.state_cache import state_cache_of
        from projections.views.adjustments import adjustments

        with self._facts(index, known_at) as facts:
            return frame(
                adjustments(facts, optional_day(first), optional_day(last), instrument, variant, state_cache_of(facts))
            )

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
        from projections.views.facts import recorded_facts

        with self._facts(index, known_at) as facts:
            return frame(recorded_facts(facts, kind, optional_day(first), optional_day(last), instrument))
