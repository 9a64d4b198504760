"""The findings of a span of days, and the view that `check` prints."""

from ledger.values import Date
from projections.calculation.errors import CalculationError, EligibilityUndecided, NoComposition
from projections.calculation.level_replay import LevelReplay
from projections.facts.known import Facts
from projections.findings.finding import GAP, Finding, waiver_of
from projections.findings.inspection import inspection
from projections.methodology.horizon import how_to_go_on
from projections.state_cache import StateCache, resume_levels
from projections.table import Cell, Progress, Table, reporting, span

COLUMNS = ("date", "finding", "instrument", "status", "id", "evidence", "cure", "waived_by", "reason", "version")
SERIOUS = ("holds", "published")
"""The statuses of an open finding that affects a level, before and after that level is published."""


class Survey:
    """Gathers the findings of each day that its caller replays. It stops looking once it has `most` of them."""

    def __init__(self, facts: Facts, first: Date, last: Date, most: int | None = None) -> None:
        self.found: list[Finding] = []
        self.is_cut_short = False
        self._last, self._most = last, most
        self._inspector = inspection(facts, first, last)
        self._replay: LevelReplay | None = None

    def see(self, replay: LevelReplay) -> None:
        self._replay = replay
        self._gather(replay.day, replay)
        if not self.is_cut_short:
            self.found += self._inspector.at_close(replay)

    def finish(self, replay: LevelReplay | None = None) -> list[Finding]:
        """Inspects the remaining days, which have no level, with the members of the last day that has one."""
        replay = replay or self._replay
        self._gather(self._last, replay)
        return self.found

    def _gather(self, last: Date, replay: LevelReplay | None) -> None:
        while not self.is_cut_short and (day := self._inspector.next_day()) and day <= last:
            self.found += self._inspector.through(day, replay)
            self.is_cut_short = self._most is not None and len(self.found) >= self._most


def findings(
    facts: Facts,
    first: Date = Date.min,
    last: Date = Date.max,
    state_cache: StateCache | None = None,
    progress: Progress | None = None,
) -> list[Finding]:
    """Every finding, waived or not, by date."""
    survey, end, gaps = Survey(facts, first, last), facts.last_day(), []
    replay = None
    if end is not None:
        through = max(facts.calendar().on_or_after(min(last, end)), facts.base.base_date)
        try:
            replay = resume_levels(facts, first, state_cache)
            for _ in reporting(replay.days(through), replay.day, through, progress):
                survey.see(replay)
        except CalculationError as error:
            run_decides = isinstance(error, EligibilityUndecided) or (
                isinstance(error, NoComposition) and facts.base.rules
            )
            if not run_decides:
                cure = "No waiver covers this."
                gaps.append(Finding(error.day or through, GAP, "", (error.problem,), error.message, cure))
    return sorted([*survey.finish(replay), *gaps], key=lambda finding: finding[:4])


def check(
    facts: Facts,
    first: Date | None = None,
    last: Date | None = None,
    instrument: str | None = None,
    *,
    waived: bool = False,
    state_cache: StateCache | None = None,
    progress: Progress | None = None,
) -> Table:
    """The open findings, and with `waived` the accepted ones too."""
    published = facts.published_through() or Date.min
    rows: list[tuple[Cell, ...]] = []
    for finding in findings(facts, *span(first, last), state_cache, progress):
        waiver = waiver_of(facts, finding)
        if instrument not in (None, finding.subject) or (waiver and not waived):
            continue
        status = "waived" if waiver else SERIOUS[finding.day <= published] if finding.blocks else "review"
        stamp = facts.stream.record(waiver.version).stamp if waiver else None
        who = (stamp.actor, stamp.reason, waiver.version) if stamp and waiver else (None, None, None)
        rows.append(
            (
                finding.day,
                finding.kind,
                finding.subject or None,
                status,
                finding.id,
                finding.evidence,
                finding.cure,
                *who,
            )
        )
    title = f"{facts.base.code} findings, as known at version {facts.version}"
    notes = [] if rows else ["There is no open finding."]
    if facts.last_day() is None:
        notes = [
            f"{facts.base.code} has no closes on or after its base date, so no level was checked. "
            + how_to_go_on(facts)
        ]
    return Table(COLUMNS, list(rows), title, notes, facts.version, COLUMNS[:6])


def is_serious(table: Table) -> bool:
    return any(row[COLUMNS.index("status")] in SERIOUS for row in table.rows)
