"""The methods that amend a rulebook or overrule it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from commands.api.connection import Connection
from commands.defaults import Day, Path, day_of, optional_day, source_of, words

if TYPE_CHECKING:
    from pandas import DataFrame

    from commands.readers.rulebooks import GivenRulebook
    from projections.draft import Outcome


class RulebookMethods(Connection):
    def amend(
        self, index: str, rulebook: GivenRulebook, *, effective: Day, reason: str, dry_run: bool = False
    ) -> Outcome:
        """Records a new edition of the rulebook, in force from `effective`."""
        from commands.use_cases.amend import amend_rulebook

        with self._store(write=not dry_run) as store:
            return amend_rulebook(store, index, rulebook, day_of(effective), self._actor, reason, dry_run=dry_run)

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

        listed, weights = ([], {}) if basket is None else read_list(source_of(basket))
        judgement = Judgement(
            choice, day_of(on), [*words(instruments), *listed], weights, optional_day(to), immediately
        )
        with self._store(write=not dry_run) as store:
            return record_judgement(store, index, judgement, self._actor, reason, dry_run=dry_run)
