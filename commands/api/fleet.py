"""Many indices at once."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from commands.api.connection import Connection, Day, Path, frame, optional_day, read_options
from commands.defaults import day_of
from ledger.errors import Refused, refusal

if TYPE_CHECKING:
    from pandas import DataFrame

    from commands.fleet.assignment import Result
    from commands.fleet.fleet import Fleet
    from ledger.streams import KnownAt
    from projections.draft import Outcome


class ManyIndices(Connection):
    """`indices=None` means all. With `workers` above 1, a script needs an `if __name__ == "__main__":` guard."""

    def import_many(
        self,
        *data: Path | DataFrame,
        indices: Sequence[str] | None = None,
        reason: str | None = None,
        members_only: bool = False,
        dry_run: bool = False,
        workers: int = 1,
        scheduler: str | None = None,
        **reading: Any,
    ) -> dict[str, Outcome]:
        """Reads the data once, and records it on each index. One that fails has an `error`, and stops no other."""
        from commands.fleet.jobs import import_into
        from commands.readers.files import read_all

        fleet = _fleet(indices, workers, scheduler)
        inputs = [os.fspath(each) if isinstance(each, os.PathLike) else each for each in data]
        with self._store(write=not dry_run) as store:
            readings = read_all(inputs, read_options(reading))
            outcomes = _by_code(
                import_into(fleet, store, readings, self._actor, reason, members_only=members_only, dry_run=dry_run)
            )
        for outcome in outcomes.values():
            outcome.notes[:0] = [line for each in readings for line in each.report]
            outcome.warnings[:0] = [line for each in readings for line in each.warnings]
        return outcomes

    def run_many(
        self,
        indices: Sequence[str] | None = None,
        *,
        through: Day | None = None,
        waive: str | None = None,
        dry_run: bool = False,
        workers: int = 1,
        scheduler: str | None = None,
    ) -> dict[str, Outcome]:
        """Runs each index. See each outcome's `is_held` and `error`."""
        from commands.fleet.jobs import run_each

        fleet = _fleet(indices, workers, scheduler)
        with self._store(write=not dry_run) as store:
            return _by_code(run_each(fleet, store, self._actor, optional_day(through), waive, dry_run=dry_run))

    def holders(
        self, instrument: str, on: Day, *, at: Literal["close", "open"] = "close", known_at: KnownAt = None
    ) -> DataFrame:
        """The indices that held an instrument on a day. It refuses if one that may have cannot be calculated."""
        from commands.fleet.jobs import holders, joined
        from projections.views.holders import COLUMNS

        if at not in ("close", "open"):
            raise Refused(f'at="{at}" is neither "close" nor "open".')
        with self._store() as store:
            results = holders(_fleet(None, 1, None), store, instrument, day_of(on), at, known_at)
        if problems := [f"{result.code}: " + result.error for result in results if result.error]:
            raise refusal(problems)
        return frame(joined(results, COLUMNS, ""))


def _fleet(indices: Sequence[str] | None, workers: int, scheduler: str | None) -> Fleet:
    from commands.fleet.fleet import Fleet

    return Fleet(indices.split(",") if isinstance(indices, str) else indices, workers, scheduler)


def _by_code(results: Sequence[Result[Outcome]]) -> dict[str, Outcome]:
    from projections.draft import Outcome

    return {result.code: result.value or Outcome(result.code, 0, error=result.error) for result in results}
