"""Selections, schedules and judgements."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from commands.api.connection import Connection, Day, Path, frame, optional_day, words
from commands.defaults import day_of

if TYPE_CHECKING:
    from pandas import DataFrame

    from ledger.streams import KnownAt
    from projections.draft import Outcome


class Decisions(Connection):
    def selection(self, index: str, on: Day, *, instrument: str | None = None, known_at: KnownAt = None) -> DataFrame:
        """Every candidate of the decision implemented at a day's close, or the last before, with its reason."""
        from projections.views.selection import selection

        with self._facts(index, known_at) as facts:
            return frame(selection(facts, day_of(on), instrument))

    def schedule(
        self, index: str, *, first: Day | None = None, last: Day | None = None, known_at: KnownAt = None
    ) -> DataFrame:
        """The past and coming days of selection, weighting, announcement and implementation."""
        from projections.views.schedule import schedule_ahead

        with self._facts(index, known_at) as facts:
            return frame(schedule_ahead(facts, optional_day(first), optional_day(last)))

    def decide(
        self,
        index: str,
        choice: str,
        *instruments: str | Iterable[str],
        on: Day,
        reason: str,
        basket: Path | DataFrame | None = None,
        to: Day | None = None,
        immediately: bool = False,
        dry_run: bool = False,
    ) -> Outcome:
        """Records a judgement, as the command does. For `list`, `basket` is a file or a DataFrame."""
        from commands.use_cases.decide import read_list, record_judgement
        from projections.procedures.judgement import Judgement

        source = os.fspath(basket) if isinstance(basket, os.PathLike) else basket
        listed, weights = ([], {}) if source is None else read_list(source)
        judgement = Judgement(
            choice, day_of(on), [*words(instruments), *listed], weights, optional_day(to), immediately
        )
        with self._store(write=not dry_run) as store:
            return record_judgement(store, index, judgement, self._actor, reason, dry_run=dry_run)
