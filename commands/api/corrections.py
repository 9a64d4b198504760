"""The methods that void facts, restate levels and approve changes."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING

from commands.api.connection import Connection
from commands.defaults import Day, optional_day

if TYPE_CHECKING:
    from commands.use_cases.restate import Noticed
    from ledger.streams import KnownAt
    from projections.draft import Outcome


class CorrectionMethods(Connection):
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
        """Restates the levels that the correction policy covers, and gives the `notice`.

        The others stay open, unless `forward` keeps them as published or `beyond_policy` restates them too.
        """
        from commands.use_cases.restate import outside_of, restate_levels

        outside = outside_of(forward, beyond_policy)
        with self._store(write=not dry_run) as store:
            return restate_levels(store, index, self._actor, reason, optional_day(first), outside, dry_run=dry_run)

    def notice(self, index: str, version: int | None = None, *, known_at: KnownAt = None) -> str:
        """Gives the text of a restatement's notice, by default the latest one."""
        from commands.use_cases.restate import notice_text
        from projections.corrections.notices import notice_of

        with self._facts(index, known_at) as facts:
            return notice_text(notice_of(facts, version))

    def approve(self, index: str, version: int, *, reason: str | None = None, dry_run: bool = False) -> Noticed:
        """Lets another actor's proposal take effect."""
        from commands.use_cases.approve import approve_change

        with self._store(write=not dry_run) as store:
            return approve_change(store, index, operator.index(version), self._actor, reason, dry_run=dry_run)

    def reject(self, index: str, version: int, *, reason: str, dry_run: bool = False) -> Outcome:
        """Turns a proposal down, so that it never takes effect."""
        from commands.use_cases.reject import reject_change

        with self._store(write=not dry_run) as store:
            return reject_change(store, index, operator.index(version), self._actor, reason, dry_run=dry_run)
