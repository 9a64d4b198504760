"""The daily job around `run`: findings, waivers, files out, and intraday levels."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Iterable
from typing import TYPE_CHECKING

from commands.api.connection import Connection, Day, Path, frame, optional_day, words

if TYPE_CHECKING:
    from pandas import DataFrame

    from ledger.streams import KnownAt
    from projections.draft import Outcome


class Daily(Connection):
    def check(
        self,
        index: str,
        *,
        first: Day | None = None,
        last: Day | None = None,
        instrument: str | None = None,
        waived: bool = False,
        known_at: KnownAt = None,
    ) -> DataFrame:
        """The open findings, and with `waived` the accepted ones too."""
        from projections.findings.survey import check
        from projections.state_cache import state_cache_of

        with self._facts(index, known_at) as facts:
            days = optional_day(first), optional_day(last)
            return frame(check(facts, *days, instrument, waived=waived, state_cache=state_cache_of(facts)))

    def waive(self, index: str, *ids: str | Iterable[str], reason: str, dry_run: bool = False) -> Outcome:
        """Accepts the findings that `check` lists under these ids."""
        from commands.use_cases.waive import waive_findings

        with self._store(write=not dry_run) as store:
            return waive_findings(store, index, words(ids), self._actor, reason, dry_run=dry_run)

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
        for note in delivery.notes:
            warnings.warn(note.removeprefix("Warning: "), stacklevel=2)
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

        def skip(line: int, why: str) -> None:
            notes.append(f"line {line}: " + why)

        with self._facts(index, known_at) as facts:
            feed = read_quotes(os.fspath(quotes), skip, optional_day(on))
            levels = ticks(facts, feed, skip, notes.append, optional_day(on), variant, state_cache_of(facts))
            return frame(Table(COLUMNS, list(levels), notes=notes, version=facts.version))
