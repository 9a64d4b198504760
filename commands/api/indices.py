"""The methods that create an index, record its facts and end it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from commands.api.connection import Connection, frame
from commands.defaults import Day, Path, day_of, optional_day, read_options, source_of

if TYPE_CHECKING:
    from pandas import DataFrame

    from commands.readers.rulebooks import GivenRulebook
    from projections.draft import Outcome


class IndexMethods(Connection):
    def create(self, rulebook: GivenRulebook, *, code: str | None = None, base_date: Day | None = None) -> Outcome:
        """Creates an index from a TOML file, a bundled rulebook, TOML text or a dict."""
        from commands.use_cases.create import create_index

        return create_index(self._db, rulebook, self._actor, code, optional_day(base_date))

    def import_data(
        self, index: str, *data: Path | DataFrame, reason: str | None = None, dry_run: bool = False, **reading: Any
    ) -> Outcome:
        """Records files, folders and DataFrames as one command. `reading` takes `kind`, `instrument` and so on."""
        from commands.readers.files import read_all
        from commands.use_cases.import_ import import_readings

        inputs = list(map(source_of, data))
        with self._store(write=not dry_run) as store:
            readings = read_all(inputs, read_options(reading))
            return import_readings(store, index, readings, self._actor, reason, dry_run=dry_run)

    def layouts(self) -> DataFrame:
        """Lists the bundled layouts of vendors' files."""
        from commands.readers.layouts.library import bundled_table

        return frame(bundled_table())

    def draft_layout(self, sample: Path | DataFrame, **reading: Any) -> str:
        """Drafts the TOML of a layout from a sample. `reading` takes the same keywords as in `import_data`."""
        from commands.readers.layouts.drafts import draft_layout

        return draft_layout(source_of(sample), read_options(reading))

    def terminate(self, index: str, on: Day, *, reason: str, dry_run: bool = False) -> Outcome:
        """Ends an index. `on` is the last day that has a level."""
        from commands.use_cases.terminate import terminate_index

        with self._store(write=not dry_run) as store:
            return terminate_index(store, index, day_of(on), self._actor, reason, dry_run=dry_run)
