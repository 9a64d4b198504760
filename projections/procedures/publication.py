"""The daily run: it takes the decisions that are due, and publishes each day's levels."""

from ledger.events.base import counted
from ledger.events.statements import LevelsPublished, LevelsStated
from ledger.values import Date
from projections.calculation import ENGINE
from projections.calculation.errors import CalculationError
from projections.calculation.level_replay import LevelReplay
from projections.draft import Draft
from projections.findings.gate import Gate
from projections.methodology.agenda import DueDecisions
from projections.methodology.horizon import horizon
from projections.procedures.calendars import record_calendars
from projections.state_cache import is_worth_keeping, resume_levels, state_cache_of
from projections.table import Progress


def draft_publication(
    draft: Draft,
    through: Date | None = None,
    waive: str | None = None,
    *,
    dry_run: bool = False,
    progress: Progress | None = None,
    gate: type[Gate] = Gate,
) -> None:
    """Adds the decisions and levels of every unpublished day that has closes, or of those up to `through`.

    A finding that blocks publication stops it, unless `waive` gives a reason to accept the finding.
    """
    draft.outcome.dry_run = dry_run
    record_calendars(draft)
    _Run(draft, through, waive, progress, gate).run()


def statement(kind: type[LevelsStated], replay: LevelReplay) -> LevelsStated:
    """The levels of the replay's day, as they are published or restated."""
    levels = replay.levels()
    return kind(
        date=replay.day,
        levels={each.variant: each.level for each in levels},
        divisors={each.variant: each.divisor for each in levels if each.divisor is not None},
        engine=ENGINE,
    )


class _Run:
    """A run continues from the last published day. A day is recorded whole, with its decisions, or not at all."""

    def __init__(
        self, draft: Draft, through: Date | None, waive: str | None, progress: Progress | None, gate: type[Gate]
    ) -> None:
        self.draft, self.waive, self.progress = draft, waive, progress
        facts = draft.facts
        # Without closes there is nothing to run, and the horizon says so.
        self.last = facts.calendar().on_or_before(min(facts.last_day() or horizon(facts).day, through or Date.max))
        self.gate = gate(draft, self.last, waive)
        self.decisions = DueDecisions(draft, self.last)
        self.published: list[Date] = []
        self._finished = len(draft.entries)

    def run(self) -> None:
        draft = self.draft
        try:
            self._run_days()
        except CalculationError as error:
            draft.outcome.error = error.message
        draft.cut(self._finished)
        self.gate.report()
        self.decisions.report()
        if days := self.published:
            span = f"{days[0]} to {days[-1]}" if len(days) > 1 else f"{days[0]}"
            draft.outcome.summary.append(f"Levels of {counted(len(days), 'day')}: {span}.")

    def _run_days(self) -> None:
        try:
            self.decisions.catch_up()
        finally:
            self._finished = len(self.draft.entries)
        facts = self.draft.facts
        done = facts.published_through()
        if self.last < facts.base.base_date or (done and done >= self.last):
            return
        self.decisions.begin(done)
        start = done or facts.base.base_date
        replay = resume_levels(facts, start, state_cache_of(facts) if done else None).advance_to(start)
        replay.load(self.last)
        first = replay.day
        if not done and not self._finish_day(replay):
            return
        while replay.next_day() <= self.last:
            self.decisions.before_the_open(replay)
            replay.advance()
            if not self._finish_day(replay):
                return
            if self.progress:
                self.progress("Running", (replay.day - first).days / (self.last - first).days)

    def _finish_day(self, replay: LevelReplay) -> bool:
        """Publishes the replay's day, unless a finding blocks it."""
        draft = self.draft
        if not self.gate.passes(replay):
            return False
        self.decisions.at_the_close(replay)
        draft.add(statement(LevelsPublished, replay))
        self.published.append(replay.day)
        self._finished = len(draft.entries)
        if is_worth_keeping(replay, self.last):
            draft.states.append(replay.state.copy())
        return True
