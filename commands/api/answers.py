"""Explaining a level, reading the log, following the members, and reconciling."""

from __future__ import annotations

import os
from collections.abc import Collection
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal

from commands.api.connection import Connection, Day, Path, frame, optional_day, read_options, words
from commands.defaults import day_of
from ledger.errors import Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from ledger.streams import KnownAt


class Answers(Connection):
    def explain(
        self, index: str, on: Day, *, variant: str | None = None, known_at: KnownAt = None, cache: bool = True
    ) -> DataFrame:
        """A day's level from the close before. The `points` sum to the move."""
        from projections.state_cache import state_cache_of
        from projections.views.explanation import explain

        with self._facts(index, known_at) as facts:
            return frame(explain(facts, day_of(on), variant, state_cache_of(facts, cache)))

    def log(
        self,
        index: str,
        *,
        on: Day | None = None,
        first: Day | None = None,
        last: Day | None = None,
        instrument: str | None = None,
        types: str | Collection[str] = (),
        actor: str | None = None,
        known_at: KnownAt = None,
    ) -> DataFrame:
        """One row for each event. `on`, or `first` and `last`, bound the effective date."""
        from projections.views.log import log

        if on and (first or last):
            raise Refused("Give `on`, or `first` and `last`, not both.")
        days = optional_day(on or first), optional_day(on or last)
        with self._facts(index, known_at) as facts:
            return frame(log(facts, *days, instrument, words([types]), actor))

    def event(self, index: str, version: int, *, known_at: KnownAt = None) -> DataFrame:
        """Every field of one event."""
        from projections.views.log import whole_event

        with self._facts(index, known_at) as facts:
            return frame(whole_event(facts, version))

    def history(
        self, index: str, kind: str, *, on: Day | None = None, instrument: str | None = None, known_at: KnownAt = None
    ) -> DataFrame:
        """Every value that a fact has had, or with the kind "levels" a published level."""
        from projections.views.history import history

        with self._facts(index, known_at) as facts:
            return frame(history(facts, kind, optional_day(on), instrument))

    def members(
        self, index: str, *, instrument: str | None = None, variant: str | None = None, known_at: KnownAt = None
    ) -> DataFrame:
        """The spells in which each instrument was a member."""
        from projections.state_cache import state_cache_of
        from projections.views.membership import spells

        with self._facts(index, known_at) as facts:
            return frame(spells(facts, instrument, variant, state_cache_of(facts)))

    def changes(
        self,
        index: str,
        *,
        first: Day | None = None,
        last: Day | None = None,
        variant: str | None = None,
        known_at: KnownAt = None,
    ) -> DataFrame:
        """Who came and went between two closes, why, and the one-way turnover."""
        from projections.state_cache import state_cache_of
        from projections.views.membership import changes

        with self._facts(index, known_at) as facts:
            return frame(changes(facts, optional_day(first), optional_day(last), variant, state_cache_of(facts)))

    def reconcile(
        self,
        index: str,
        theirs: Path | DataFrame,
        *,
        tolerance: str | float | Decimal | None = None,
        variant: str | None = None,
        published: bool = False,
        at: Literal["close", "open"] = "close",
        known_at: KnownAt = None,
        **reading: Any,
    ) -> DataFrame:
        """The levels or weights that part from another party's. It is empty where all agree."""
        from commands.readers.counterpart import read_counterpart
        from projections.state_cache import state_cache_of
        from projections.views.reconciliation import Reconciliation

        if at not in ("close", "open"):
            raise Refused(f'at="{at}" is neither "close" nor "open".')
        read = read_counterpart(os.fspath(theirs) if isinstance(theirs, os.PathLike) else theirs, read_options(reading))
        limit = None if tolerance is None else str(tolerance)
        with self._facts(index, known_at) as facts:
            return frame(Reconciliation(facts, read, limit, variant, published, at, state_cache_of(facts)).table())
