"""The gate that stops a run at a finding, and the lines in which commands report findings."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

from ledger.advice import Call, Option
from ledger.errors import MOST_PROBLEMS_SHOWN
from ledger.events.base import counted
from ledger.values import Date
from projections.calculation.level_replay import LevelReplay
from projections.draft import Draft
from projections.facts.timeline import DAY
from projections.findings.finding import Finding, waiver_of
from projections.findings.inspection import Inspection, findings_up_to, inspection
from projections.findings.survey import findings
from projections.state_cache import resume_levels, state_cache_of


class Gate:
    """Decides whether a calculated day may be published. With `waive` as the reason, it waives what would block."""

    def __init__(self, draft: Draft, last: Date, waive: str | None) -> None:
        self._draft, self._last, self._waive = draft, last, (waive or "").strip()
        self._inspector: Inspection | None = None
        self._published = draft.facts.published_through()
        self._reviews: list[Finding] = []
        self._waived: list[Finding] = []

    def passes(self, replay: LevelReplay) -> bool:
        draft, found = self._draft, self._open_findings(replay)
        blocking = [each for each in found if each.blocks]
        if blocking and not self._waive:
            draft.outcome.is_held = True
            draft.outcome.warnings += finding_lines(blocking, draft)
            draft.outcome.summary.append(
                f"Held before {replay.day} by {counted(len(blocking), 'finding')}. "
                "Mend the data, or accept it with " + Option("waive", "REASON") + "."
            )
            return False
        for finding in blocking:
            draft.reason = self._waive
            draft.add(finding.waiver())
        self._waived += blocking
        self._reviews += [each for each in found if not each.blocks]
        return True

    def report(self) -> None:
        outcome = self._draft.outcome
        outcome.notes += ["For review: " + line for line in finding_lines(self._reviews, self._draft)]
        if self._waived:
            outcome.notes += ["Waived: " + line for line in finding_lines(self._waived, self._draft, cures=False)]
            outcome.summary.append(f"Waived {counted(len(self._waived), 'finding')}.")

    def _open_findings(self, replay: LevelReplay) -> list[Finding]:
        facts = self._draft.facts
        found = [] if self._inspector else self._on_published_days()
        if self._inspector is None:
            first = self._published + DAY if self._published else facts.base.base_date
            self._inspector = inspection(facts, first, self._last, members_only=True)
        found += findings_up_to(self._inspector, replay)
        return [each for each in dict.fromkeys(found) if not waiver_of(facts, each)]

    def _on_published_days(self) -> list[Finding]:
        """The blocking findings in facts that came late for published days. They can affect every later level."""
        facts, done = self._draft.facts, self._published
        first = max(facts.first_day_moved_since_run(facts.recorded_version), facts.base.base_date)
        if done is None or first > done:
            return []
        inspector, found = inspection(facts, first, done, members_only=True), []
        replay = resume_levels(facts, first, state_cache_of(facts))
        for _ in replay.days(done):
            found += findings_up_to(inspector, replay)
        return [each for each in found if each.blocks]


class OpenGate(Gate):
    """The gate of a backtest, which reports every finding and stops at none."""

    def passes(self, replay: LevelReplay) -> bool:
        self._reviews += self._open_findings(replay)
        return True

    def report(self) -> None:
        if blocking := [each for each in self._reviews if each.blocks]:
            lead = f"A live run would be held by {counted(len(blocking), 'finding')}."
            self._draft.outcome.warnings += [lead, *self._lines(blocking)]
        self._draft.outcome.notes += [
            "For review: " + line for line in self._lines([each for each in self._reviews if not each.blocks])
        ]

    def _lines(self, found: Sequence[Finding]) -> list[str]:
        return finding_lines(found, self._draft, cures=False, is_recorded=False)


def warn_of_open_findings(draft: Draft, first: Date, last: Date) -> None:
    """Warns of findings on days that are to be restated, because a correction can be wrong too."""
    facts = draft.facts
    found = findings(facts, first, last, state_cache_of(facts))
    if doubts := [each for each in found if each.blocks and each.day <= last and not waiver_of(facts, each)]:
        draft.outcome.warnings += [
            f"These levels rest on data with {counted(len(doubts), 'open finding')}.",
            *finding_lines(doubts, draft),
        ]


def finding_lines(
    found: Sequence[Finding], draft: Draft, *, cures: bool = True, at_least: bool = False, is_recorded: bool = True
) -> list[str]:
    """A line for each finding. One that repeats day after day, such as a stale rate, takes a single line."""
    spells: defaultdict[tuple[str, str], list[Finding]] = defaultdict(list)
    for each in found:
        spells[each.kind, each.evidence].append(each)
    lines, more = list[str](), len(found)
    for first, *again in islice(spells.values(), MOST_PROBLEMS_SHOWN):
        line = first.message if cures else f"{first.day} {first.kind}: " + first.evidence
        lines.append(line + f" The same on {counted(len(again), 'more day')}, to {again[-1].day}." if again else line)
        more -= 1 + len(again)
    if more and not is_recorded:
        lines.append(f"... and {more:,} more.")
    elif more or at_least:
        check = Call("check", draft.outcome.code) if cures else Call("check", draft.outcome.code, waived=True)
        lines.append(f"... and {'at least ' if at_least else ''}{more:,} more. " + check + " lists them all.")
    return lines
