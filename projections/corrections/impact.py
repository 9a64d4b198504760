"""The levels that today's facts would change."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ledger.advice import Call, Option
from ledger.errors import Refused
from ledger.events.base import counted
from ledger.streams import KnownAt
from ledger.values import Date, trimmed
from projections.calculation import ENGINE
from projections.calculation.arithmetic import ZERO
from projections.corrections import holdings
from projections.corrections.causes import Contribution, Correction, late_commands, parts_of
from projections.corrections.comparison import (
    Comparison,
    Difference,
    against_statements,
    against_version,
    days_to_restate,
    policy_of,
    policy_text,
)
from projections.corrections.watermarks import first_day_in_doubt
from projections.draft import Draft
from projections.facts.known import Facts
from projections.methodology.horizon import open_decision
from projections.state_cache import state_cache_of
from projections.table import Cell, Progress, Table, span, variant_of

_LEADING = ("date", "variant", "before", "after", "difference_bp")
COLUMNS = (*_LEADING, "version", "within_policy", "note")
PART_COLUMNS = (*_LEADING, "correction", "actor", "source", "reason")


@dataclass
class Impact:
    """Compares the published levels, or those known at `since`, with the facts and any files that are `tried`.

    `accepted` also lists the differences that were corrected forward.
    """

    facts: Facts
    since: KnownAt = None
    first: Date | None = None
    last: Date | None = None
    variant: str | None = None
    tried: Sequence[Correction] = ()
    has_files: bool = True
    """False where all that is tried are corrections that are due from other indices."""
    accepted: bool = False
    use_cache: bool = True
    progress: Progress | None = None

    def levels(self) -> Table:
        """One row for each level that differs. `version` is the one that `before` was stated or known at."""
        comparison = self.comparison
        due = days_to_restate(self.facts, comparison.differences) if self.since is None else None
        rows = [
            (*each[:4], each.bp, each.version, None if due is None else each.date in due, comparison.remark(each))
            for each in self.differences
        ]
        has_outsiders, has_remarks = any(row[6] is False for row in rows), any(row[7] for row in rows)
        brief = [*_LEADING, *["within_policy"] * has_outsiders, *["note"] * has_remarks]
        return self._table(COLUMNS, rows, "levels that differ", brief)

    def contributions(self) -> Table:
        """Each level's way from `before` to `after`, one correction after another. The parts sum to the whole."""
        parts = parts_of(self.facts, self.differences, self._corrections(), state_cache_of(self.facts, self.use_cache))
        rows = [(*part.difference[:2], part.before, part.after, part.bp, *_cause(part)) for part in parts]
        return self._table(PART_COLUMNS, rows, "what each correction contributes", [*_LEADING, "correction", "reason"])

    def compositions(self) -> Table:
        """The holdings of one variant that each correction changes."""
        facts, variant = self.facts, variant_of(self.facts, self.variant)
        corrections = self._corrections()
        if self._since is not None and not self.differences:
            # A holding can change without a level.
            moved = facts.first_day_moved(self._since, facts.recorded_version)
            corrections = [Correction(self._since, facts.recorded_version, moved), *self.tried]
        state_cache = state_cache_of(facts, self.use_cache)
        rows = list(holdings.changed_holdings(facts, corrections, variant, *span(self.first, self.last), state_cache))
        brief = ("date", "instrument", "before_weight", "after_weight", "correction")
        table = self._table(holdings.COLUMNS, rows, f"{variant} holdings that differ", brief)
        table.notes += [] if rows else ["No composition changes."]
        return table

    @cached_property
    def comparison(self) -> Comparison:
        facts, (first, last) = self.facts, span(self.first, self.last)
        state_cache = state_cache_of(facts, self.use_cache)
        if self._since is not None:
            return against_version(facts, self._since, first, last, state_cache, self.progress)
        first = max(first, first_day_in_doubt(facts, self.use_cache and not self.accepted))
        return against_statements(facts, first, last, state_cache, self.progress)

    @cached_property
    def differences(self) -> list[Difference]:
        wanted = self.variant and variant_of(self.facts, self.variant)
        found = self.comparison.differences if self.accepted else self.comparison.open()
        return [each for each in found if not wanted or each.variant == wanted]

    def notes(self) -> list[str]:
        """The summary and the caveats that go with the rows."""
        facts, differences = self.facts, self.differences
        notes = [self.summary()]
        if engines := sorted({each.engine for each in differences} - {ENGINE}):
            notes.append(f"Some of them were published by engine {', '.join(engines)}. This is engine {ENGINE}.")
        if differences and self.since is None:
            outside = {each.date for each in differences} - days_to_restate(facts, self.comparison.differences)
            if outside:
                notes.append(f"Outside the policy ({policy_text(policy_of(facts))}): {counted(len(outside), 'day')}.")
        if facts.has_rules:
            from projections.methodology.reconsideration import decisions_that_differ  # It is slow to import.

            notes += decisions_that_differ(facts, self._since or 0, state_cache_of(facts, self.use_cache))
        if waiting := [str(version) for version, _ in facts.standing.open_proposals]:
            cure = "To count it, give " + Option("batch", "ID") + "."
            notes.append(f"Not counted, since it waits for approval: version {', '.join(waiting)}. " + cure)
        if self.tried and self.has_files:
            published = facts.published_through()
            if self.since is None and published and published < (facts.last_day() or published):
                notes.append(
                    f"Only the published days, through {published}, are compared. "
                    "For the later ones too, give " + Option("since", facts.recorded_version) + "."
                )
            notes.append("The files were only tried. Nothing was recorded.")
        return notes

    def warnings(self) -> list[str]:
        """Why the recalculated levels may be incomplete."""
        warnings: list[str] = [self.comparison.error.message] if self.comparison.error else []
        if problem := open_decision(self.facts):
            warnings.append("these levels lack a decision. " + problem)
        return warnings

    @cached_property
    def _since(self) -> int | None:
        version = None if self.since is None else self.facts.stream.version_at(self.since)
        if version and version > self.facts.recorded_version:
            raise Refused(
                Option("since")
                + f" is version {version}, after "
                + Option("known_at")
                + f", {self.facts.recorded_version}. Swap them."
            )
        return version

    def _corrections(self) -> list[Correction]:
        return [*late_commands(self.facts, self.differences), *self.tried]

    def summary(self) -> str:
        differences = self.differences
        if self.since is None and not self.facts.published_through():
            return (
                "Nothing is published yet. To compare with the levels as they are known now, "
                "give " + Option("since", self.facts.recorded_version) + "."
            )
        if not differences:
            return "No level differs."
        days = sorted({each.date for each in differences})
        when = f"on {days[0]}" if len(days) == 1 else f"on {len(days):,} days, {days[0]} to {days[-1]}"
        largest = max(differences, key=lambda each: abs(each.bp or ZERO))
        size = f" The largest is {trimmed(largest.bp)} bp, {largest.variant} on {largest.date}." if largest.bp else ""
        return f"{counted(len(differences), 'difference')} {when}.{size}"

    def _table(self, columns: Sequence[str], rows: Sequence[Sequence[Cell]], what: str, brief: Sequence[str]) -> Table:
        facts = self.facts
        before = "as published" if self._since is None else f"as known at version {self._since}"
        after = f"version {facts.recorded_version}{' with the files tried' if self.tried and self.has_files else ''}"
        title = f"{facts.base.code} {what}: {before}, against {after}"
        return Table(columns, list(rows), title, self.notes(), facts.recorded_version, brief, warnings=self.warnings())


def _cause(part: Contribution) -> tuple[Cell, ...]:
    correction, engine = part.correction, part.difference.engine
    if correction is None:
        why = (
            "no later event accounts for it; run " + Call("verify")
            if engine == ENGINE
            else f"engine {engine} to {ENGINE}"
        )
        return None, None, None, why
    if correction.stamp is None:
        return None, None, correction.source, f"tried: {correction.source}"
    return correction.version, correction.stamp.actor, correction.source, correction.stamp.reason


def report_impact(draft: Draft) -> None:
    """Says in a dry run how the drafted events would move the published levels."""
    if draft.facts.published_through():
        draft.outcome.summary.append("Against the published levels: " + Impact(draft.facts).summary())
