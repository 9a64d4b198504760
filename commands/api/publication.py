"""The methods that publish levels and send them out."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Iterable
from typing import TYPE_CHECKING

from commands.api.connection import Connection, frame
from commands.defaults import Day, Path, optional_day, words
from commands.wording import for_python
from ledger.advice import joined, worded
from ledger.errors import Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from ledger.streams import KnownAt
    from projections.draft import Outcome


class PublicationMethods(Connection):
    def run(
        self, index: str, *, through: Day | None = None, waive: str | None = None, dry_run: bool = False
    ) -> Outcome:
        """Takes the decisions that are due and publishes the levels. `is_held` says whether a finding blocked it."""
        from commands.use_cases.run import run_index

        with self._store(write=not dry_run) as store:
            outcome = run_index(store, index, self._actor, optional_day(through), waive, dry_run=dry_run)
        if outcome.error:
            raise Refused(joined(" ", [*outcome.summary, outcome.error]))
        return outcome

    def waive(self, index: str, *ids: str | Iterable[str], reason: str, dry_run: bool = False) -> Outcome:
        """Accepts the findings that `check` lists under these ids."""
        from commands.use_cases.waive import waive_findings

        with self._store(write=not dry_run) as store:
            return waive_findings(store, index, words(ids), self._actor, reason, dry_run=dry_run)

    def adopt(
        self, index: str, *exchanges: str | Iterable[str], reason: str, first: Day | None = None, dry_run: bool = False
    ) -> Outcome:
        """Takes the installed library's calendars where they differ, by default from the first unpublished day on."""
        from commands.use_cases.adopt import adopt_calendars

        with self._store(write=not dry_run) as store:
            names, day = words(exchanges), optional_day(first)
            return adopt_calendars(store, index, names, day, self._actor, reason, dry_run=dry_run)

    def export(
        self,
        index: str,
        output: Path,
        *,
        on: Day | None = None,
        format: str | None = None,
        parts: str | Iterable[str] = (),
        variant: str | None = None,
        known_at: KnownAt = None,
    ) -> list[pathlib.Path]:
        """Writes a day's files into a folder, or one workbook. A day that is not published gives a warning."""
        import warnings

        from commands.writers.files import export
        from commands.writers.parts import Delivery

        with self._facts(index, known_at) as facts:
            delivery = Delivery(facts, optional_day(on), variant)
            written = export(delivery, output, format, words([parts]))
        for text in (*delivery.notes, *delivery.warnings):
            warnings.warn(worded(text, for_python), stacklevel=3)
        return written

    def intraday(
        self, index: str, quotes: Path, *, on: Day | None = None, variant: str | None = None, known_at: KnownAt = None
    ) -> DataFrame:
        """Indicative levels from a file of quotes. The lines that were skipped are in `attrs["notes"]`."""
        from commands.readers.quotes import read_quotes
        from projections.state_cache import state_cache_of
        from projections.table import Table
        from projections.views.intraday import COLUMNS, ticks

        notes: list[str] = []
        warnings: list[str] = []

        def skip(line: int, why: str) -> None:
            notes.append(f"line {line}: " + why)

        with self._facts(index, known_at) as facts:
            feed = read_quotes(os.fspath(quotes), skip, optional_day(on))
            levels = ticks(
                facts, feed, skip, notes.append, optional_day(on), variant, state_cache_of(facts), warnings.append
            )
            return frame(Table(COLUMNS, list(levels), notes=notes, version=facts.version, warnings=warnings))
