"""Voiding, trying, restating and approving."""

from __future__ import annotations

import operator
import os
from typing import TYPE_CHECKING, Any

from commands.api.connection import Connection, Day, Path, frame, optional_day, read_options
from ledger.errors import Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from commands.use_cases.impact import View
    from commands.use_cases.restate import Noticed
    from ledger.streams import KnownAt
    from projections.draft import Outcome
    from projections.procedures.restatement import Outside


class Corrections(Connection):
    def void(
        self,
        index: str,
        version: int,
        *,
        reason: str,
        instrument: str | None = None,
        command: bool = False,
        dry_run: bool = False,
    ) -> Outcome:
        """Withdraws an event, one instrument's row in it, a proposal, or with `command` a whole import."""
        from commands.use_cases.void import void_facts

        with self._store(write=not dry_run) as store:
            return void_facts(
                store,
                index,
                operator.index(version),
                self._actor,
                reason,
                instrument=instrument,
                whole_command=command,
                dry_run=dry_run,
            )

    def impact(
        self,
        index: str,
        *trying: Path | DataFrame,
        by_correction: bool = False,
        compositions: bool = False,
        since: KnownAt = None,
        effective: Day | None = None,
        first: Day | None = None,
        last: Day | None = None,
        variant: str | None = None,
        accepted: bool = False,
        known_at: KnownAt = None,
        cache: bool = True,
        **reading: Any,
    ) -> DataFrame:
        """The published levels that the facts, and any files, DataFrames or rulebooks that are tried, would change.

        `by_correction` gives each correction's part instead, and `compositions` the holdings. Nothing is recorded.
        """
        from commands.use_cases.impact import impact_table

        if by_correction and compositions:
            raise Refused("Give `by_correction` or `compositions`, not both.")
        view: View = "contributions" if by_correction else "compositions" if compositions else "levels"
        files = [os.fspath(each) if isinstance(each, os.PathLike) else each for each in trying]
        scope: dict[str, Any] = {
            "since": since,
            "first": optional_day(first),
            "last": optional_day(last),
            "variant": variant,
        }
        with self._store() as store:
            how = read_options(reading), optional_day(effective), known_at
            return frame(impact_table(store, index, view, files, *how, accepted=accepted, use_cache=cache, **scope))

    def restate(
        self,
        index: str,
        *,
        reason: str,
        first: Day | None = None,
        forward: bool = False,
        beyond_policy: bool = False,
        dry_run: bool = False,
    ) -> Noticed:
        """Restates what the policy covers, and gives the `notice`. The rest stays open unless a keyword says how."""
        from commands.use_cases.restate import restate_levels

        if forward and beyond_policy:
            raise Refused("Give forward or beyond_policy, not both.")
        outside: Outside = "forward" if forward else "restate" if beyond_policy else "leave"
        with self._store(write=not dry_run) as store:
            return restate_levels(store, index, self._actor, reason, optional_day(first), outside, dry_run=dry_run)

    def notice(self, index: str, version: int | None = None, *, known_at: KnownAt = None) -> str:
        """The text of a restatement's notice, by default the latest."""
        from commands.use_cases.restate import notice_text
        from projections.corrections.notices import notice_of

        with self._facts(index, known_at) as facts:
            return notice_text(notice_of(facts, version))

    def proposals(self, index: str, *, known_at: KnownAt = None) -> DataFrame:
        """The changes that wait for a second actor."""
        from projections.corrections.proposals import proposals

        with self._facts(index, known_at) as facts:
            return frame(proposals(facts))

    def approve(self, index: str, version: int, *, reason: str | None = None, dry_run: bool = False) -> Noticed:
        """Lets another actor's proposal take effect."""
        from commands.use_cases.approve import approve_change

        with self._store(write=not dry_run) as store:
            return approve_change(store, index, operator.index(version), self._actor, reason, dry_run=dry_run)
