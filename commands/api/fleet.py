"""The methods that work on many indices at once."""

from __future__ import annotations

import pathlib
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from commands.api.connection import Connection
from commands.defaults import Day, Path, optional_day, read_options, source_of, words
from commands.wording import for_python
from ledger.advice import joined, worded
from ledger.errors import Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from commands.fleet.assignment import Result
    from commands.fleet.fleet import Fleet
    from commands.readers.rulebooks import GivenRulebook
    from commands.use_cases.restate import Noticed
    from ledger.streams import KnownAt
    from projections.draft import Outcome


class FleetMethods(Connection):
    """`indices=None` means all. With `workers` above 1, a script needs an `if __name__ == "__main__":` guard."""

    def create_many(self, rulebooks: Sequence[GivenRulebook], *, base_date: Day | None = None) -> dict[str, Outcome]:
        """Creates an index from each rulebook. They may depend on each other, and come in any order."""
        from commands.use_cases.create import create_indices

        given = [rulebooks] if isinstance(rulebooks, str) else list(rulebooks)
        return {each.code: each for each in create_indices(self._db, given, self._actor, None, optional_day(base_date))}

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
        inputs = list(map(source_of, data))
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
        """Runs each index after its sources. `is_held`, `held_by` and `error` say whether it stopped short."""
        from commands.fleet.cascade import run_each

        fleet = _fleet(indices, workers, scheduler)
        with self._store(write=not dry_run) as store:
            return _by_code(run_each(fleet, store, self._actor, optional_day(through), waive, dry_run=dry_run))

    def waive_many(
        self,
        *ids: str | Iterable[str],
        reason: str,
        indices: Sequence[str] | None = None,
        dry_run: bool = False,
        workers: int = 1,
        scheduler: str | None = None,
    ) -> dict[str, Outcome]:
        """Accepts the findings with these ids in each index that has them."""
        from commands.fleet.findings import waive_each

        fleet = _fleet(indices, workers, scheduler)
        with self._store(write=not dry_run) as store:
            return _by_code(waive_each(fleet, store, words(ids), self._actor, reason, dry_run=dry_run))

    def export_many(
        self,
        output: Path,
        indices: Sequence[str] | None = None,
        *,
        on: Day | None = None,
        format: str | None = None,
        parts: str | Iterable[str] = (),
        variant: str | None = None,
        known_at: KnownAt = None,
        workers: int = 1,
    ) -> dict[str, list[pathlib.Path]]:
        """Writes each index's files into one folder. If any index fails, it raises after writing the others."""
        from commands.fleet.deliveries import export_each
        from commands.fleet.summary import by_index

        fleet, day = _fleet(indices, workers, None), optional_day(on)
        with self._store() as store:
            results = export_each(fleet, store, output, day, format, words([parts]), variant, known_at)
        exported = {each.code: each.value for each in results if each.value}
        for text in by_index({code: each.notes + each.warnings for code, each in exported.items()}):
            warnings.warn(worded(text, for_python), stacklevel=3)
        if problems := [f"{each.code}: " + each.error for each in results if each.error]:
            raise Refused(joined("\n", problems))
        return {code: each.files for code, each in exported.items()}

    def restate_many(
        self,
        indices: Sequence[str] | None = None,
        *,
        reason: str,
        first: Day | None = None,
        forward: bool = False,
        beyond_policy: bool = False,
        batch: str | None = None,
        dry_run: bool = False,
        workers: int = 1,
        scheduler: str | None = None,
    ) -> dict[str, Noticed]:
        """Restates each index after its sources. What must wait is one `batch`, which may add to one that is given."""
        from commands.fleet.cascade import restate_each
        from commands.use_cases.restate import outside_of

        fleet, outside = _fleet(indices, workers, scheduler), outside_of(forward, beyond_policy)
        with self._store(write=not dry_run) as store:
            day = optional_day(first)
            return _noticed(restate_each(fleet, store, self._actor, reason, day, outside, batch=batch, dry_run=dry_run))

    def approve_many(
        self,
        indices: Sequence[str] | None = None,
        *,
        batch: str | None = None,
        reason: str | None = None,
        dry_run: bool = False,
        workers: int = 1,
        scheduler: str | None = None,
    ) -> dict[str, Noticed]:
        """Approves a batch, or without one all that waits in these indices. None is approved unless all can be."""
        from commands.fleet.approvals import approve_each

        fleet = _fleet(indices, workers, scheduler)
        with self._store(write=not dry_run) as store:
            return _noticed(approve_each(fleet, store, batch, self._actor, reason, dry_run=dry_run))

    def reject_many(
        self,
        indices: Sequence[str] | None = None,
        *,
        reason: str,
        batch: str | None = None,
        dry_run: bool = False,
        workers: int = 1,
        scheduler: str | None = None,
    ) -> dict[str, Noticed]:
        """Turns down a batch, or without one all that waits in these indices."""
        from commands.fleet.approvals import reject_each

        fleet = _fleet(indices, workers, scheduler)
        with self._store(write=not dry_run) as store:
            return _noticed(reject_each(fleet, store, batch, self._actor, reason, dry_run=dry_run))


def _noticed(results: Sequence[Result[Noticed]]) -> dict[str, Noticed]:
    from commands.use_cases.restate import Noticed

    return {result.code: result.value or Noticed(result.code, 0, error=result.error) for result in results}


def _fleet(indices: Sequence[str] | None, workers: int, scheduler: str | None) -> Fleet:
    from commands.fleet.fleet import Fleet

    return Fleet(indices.split(",") if isinstance(indices, str) else indices, workers, scheduler)


def _by_code(results: Sequence[Result[Outcome]]) -> dict[str, Outcome]:
    from projections.draft import Outcome

    return {result.code: result.value or Outcome(result.code, 0, error=result.error) for result in results}
