"""Findings in the commands that record: `import` warns of them, `run` is held by them, and `waive` accepts them."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

from ledger.errors import MOST_PROBLEMS_SHOWN
from ledger.events.actions import Action
from ledger.events.base import counted
from ledger.events.market import ClosesRecorded, FxRatesRecorded
from ledger.events.reference import CalendarRecorded, TaxRateSet
from ledger.events.statements import LevelsPublished
from ledger.values import Date
from projections.calculation.replay import Replay
from projections.draft import Draft
from projections.facts.timeline import DAY
from projections.findings.finding import Finding, waiver_of
from projections.findings.inspector import Inspector
from projections.findings.members import Members
from projections.findings.survey import Survey, findings
from projections.state_cache import resume, state_cache_of

_MOST_SOUGHT = 2000
_NEXT_CLOSE_DAYS = 10


class Gate:
    """Stands between a calculated day and its publication. With `waive`, it accepts what it meets."""

    def __init__(self, draft: Draft, last: Date, waive: str | None) -> None:
        self._draft, self._last, self._waive = draft, last, (waive or "").strip()
        self._inspector: Inspector | None = None
        self._published = draft.facts.published_through()
        self._reviews: list[Finding] = []
        self._waived: list[Finding] = []

    def passes(self, replay: Replay) -> bool:
        draft, facts = self._draft, self._draft.facts
        found = [] if self._inspector else self._behind()
        if self._inspector is None:
            first = self._published + DAY if self._published else facts.base.base_date
            self._inspector = Inspector(facts, first, self._last, members_only=True)
        members = Members(replay)
        found += [*self._inspector.through(replay.day, members), *self._inspector.at_close(members)]
        found = [each for each in dict.fromkeys(found) if not waiver_of(facts, each)]
        holding = [each for each in found if each.blocks]
        if holding and not self._waive:
            draft.outcome.is_held = True
            draft.outcome.warnings += _listed(holding, draft)
            draft.outcome.summary.append(
                f"Held before {replay.day} by {counted(len(holding), 'finding')}. "
                'Mend the data, or accept it with --waive "REASON".'
            )
            return False
        for finding in holding:
            draft.reason = self._waive
            draft.add(finding.waiver())
        self._waived += holding
        self._reviews += [each for each in found if not each.blocks]
        return True

    def report(self) -> None:
        outcome = self._draft.outcome
        outcome.notes += ["For review: " + line for line in _listed(self._reviews, self._draft)]
        if self._waived:
            outcome.notes += ["Waived: " + line for line in _listed(self._waived, self._draft, cures=False)]
            outcome.summary.append(f"Waived {counted(len(self._waived), 'finding')}.")

    def _behind(self) -> list[Finding]:
        """What has come in for published days since the last run. A wrong dividend there reaches every later level."""
        facts, done = self._draft.facts, self._published
        if done is None:
            return []
        since = facts.recorded(LevelsPublished, first=done, last=done)[-1].version
        first = max(facts.first_day_moved(since, facts.recorded_version), facts.base.base_date)
        if first > done:
            return []
        inspector, found = Inspector(facts, first, done, members_only=True), []
        replay = resume(facts, first, state_cache_of(facts))
        for day in replay.days(done):
            members = Members(replay)
            found += [*inspector.through(day, members), *inspector.at_close(members)]
        return [each for each in found if each.blocks]


class Warner:
    """Warns of the open findings on the days that an import touches, and on the closes that follow them."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._events = [
            each.event for each in draft.entries if not isinstance(each.event, CalendarRecorded | TaxRateSet)
        ]
        days = [event.date for event in self._events]
        first, last = min(days, default=Date.max), max(days, default=Date.max)
        if first == Date.min:
            last = Date.max  # A description with no date changes how every close is read.
        last = Date.fromordinal(min(last.toordinal() + _NEXT_CLOSE_DAYS, Date.max.toordinal()))
        self._survey = Survey(draft.facts, first, last, _MOST_SOUGHT)
        self._replay: Replay | None = None

    def see(self, replay: Replay) -> None:
        self._replay = replay
        self._survey.see(replay)

    def warn(self) -> None:
        draft, survey = self._draft, self._survey
        # `check_terms` has already told of short notice.
        found = [f for f in survey.finish(self._replay) if f.kind != "short_notice" and not waiver_of(draft.facts, f)]
        if len(found) > MOST_PROBLEMS_SHOWN:
            # A run of missing closes must not push the one wrong close out of sight.
            found.sort(key=lambda each: (each.kind in ("missing_close", "stale_close", "stale_fx"), not each.blocks))
        draft.outcome.warnings += _listed(found, draft, at_least=survey.is_cut_short)
        published = draft.facts.published_through() or Date.min
        dated = [event.date for event in self._events if isinstance(event, Action | ClosesRecorded | FxRatesRecorded)]
        if dated and min(dated) <= published:
            draft.outcome.notes.append(
                f"These facts go back to {min(dated)}, and levels are published through {published}. "
                f"Those stand until they are restated: `indexledger impact {draft.outcome.code}` lists any that differ."
            )


def warn_of_open_findings(draft: Draft, first: Date, last: Date) -> None:
    """For levels that go out by another way than `run`: a correction can be wrong too."""
    facts = draft.facts
    found = findings(facts, first, last, state_cache_of(facts))
    if doubts := [each for each in found if each.blocks and each.day <= last and not waiver_of(facts, each)]:
        draft.outcome.warnings += [
            f"These levels rest on data with {counted(len(doubts), 'open finding')}.",
            *_listed(doubts, draft),
        ]


def _listed(found: Sequence[Finding], draft: Draft, *, cures: bool = True, at_least: bool = False) -> list[str]:
    """What is found day after day, such as a stale rate, takes one line."""
    spells: defaultdict[tuple[str, str], list[Finding]] = defaultdict(list)
    for each in found:
        spells[each.kind, each.evidence].append(each)
    lines, more = [], len(found)
    for first, *again in islice(spells.values(), MOST_PROBLEMS_SHOWN):
        line = first.message if cures else f"{first.day} {first.kind}: " + first.evidence
        lines.append(line + f" The same on {counted(len(again), 'more day')}, to {again[-1].day}." if again else line)
        more -= 1 + len(again)
    if more or at_least:
        command = f"indexledger check {draft.outcome.code}{'' if cures else ' --waived'}"
        lines.append(f"... and {'at least ' if at_least else ''}{more:,} more. `{command}` lists them all.")
    return lines
