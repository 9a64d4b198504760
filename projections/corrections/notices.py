"""The notice of a restatement, which can be shown again from the events at any time."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ledger.advice import Call
from ledger.errors import Refused
from ledger.events.base import counted
from ledger.events.corrections import ChangeApproved, ChangeProposed, PublishedDaysMoved
from ledger.events.statements import NoticedLevel, NoticeIssued
from ledger.records import Stamp, moment_text
from ledger.values import plain, trimmed
from projections.calculation.arithmetic import EXACT, ZERO
from projections.corrections.comparison import basis_points, policy_of, policy_text
from projections.corrections.descriptions import in_brief
from projections.facts.known import Facts
from projections.table import Table

COLUMNS = ("date", "variant", "old_level", "new_level", "difference_bp", "treatment")

_LABEL, _WIDTH = 20, 80


@dataclass(frozen=True)
class Notice:
    """`stamp` and `version` are None for one that is only drafted."""

    facts: Facts
    event: NoticeIssued
    reason: str
    version: int | None = None
    stamp: Stamp | None = None

    def particulars(self) -> list[tuple[str, str]]:
        """Each statement of the notice with its heading."""
        event, rulebook = self.event, self.facts.rulebook(self.event.published_through)
        levels = sorted((*event.restated, *event.accepted), key=lambda each: each.date)
        days, variants = sorted({each.date for each in levels}), {each.variant for each in levels}
        when = f"{days[0]}" if len(days) == 1 else f"{days[0]} to {days[-1]}, {len(days):,} days"
        policy = policy_of(Facts(self.facts.stream, self.version) if self.version else self.facts)
        return [
            ("Index", f"{rulebook.code}, {rulebook.name}"),
            ("Variants", ", ".join(variant for variant in rulebook.variants if variant in variants)),
            ("Dates", when),
            *(("Error", text) for text in self._errors()),
            ("Reason", self.reason),
            ("Largest difference", _largest(levels)),
            ("Policy", policy_text(policy)),
            ("Treatment", event.summary()),
            *(("Step", text) for text in self._steps()),
            ("Issued by", _by_whom(self.stamp, self.version) if self.stamp else "nobody yet: this is a draft"),
            ("Approved by", self._approval(policy.approval)),
        ]

    def table(self) -> Table:
        parts = ((self.event.restated, "restated"), (self.event.accepted, "stays as published"))
        rows = [
            (each.date, each.variant, each.old, each.new, basis_points(each.old, each.new), treatment)
            for levels, treatment in parts
            for each in levels
        ]
        rows.sort(key=lambda row: row[0])
        return Table(COLUMNS, list(rows), version=self.facts.version)

    def heading(self) -> str:
        """Plain text. What people wrote is indented under its label, so that it cannot pass for another line."""
        lines = ["NOTICE OF RESTATEMENT" if self.event.restated else "NOTICE OF CORRECTION", ""]
        for label, text in self.particulars():
            first, rest = f"{label}:".ljust(_LABEL), " " * _LABEL
            lines += textwrap.wrap(
                " ".join(text.split()), _WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
            )
        return "\n".join(lines)

    def _errors(self) -> Iterator[str]:
        stream = self.facts.stream
        for version in self.event.corrections:
            records = list(stream.records(version, stream.record(version).stamp.command_end))
            # An import may bring new facts beside those that it corrects.
            is_late = records[-1].topic == PublishedDaysMoved.topic
            records = [record for record in records if record.stamp.supersedes and not is_late] or records
            stamp = next((each.stamp for each in reversed(records) if each.stamp.source), records[-1].stamp)
            source = f" from {stamp.source.name}" if stamp.source else ""
            yield (
                f"{stamp.reason or 'facts that came late'}. Recorded{source} by {_by_whom(stamp, version)}: "
                f"{in_brief(stream, records)}"
            )
        for engine in self.event.engines:
            yield f"engine {engine}, which published the levels, calculated them otherwise"
        if not (self.event.corrections or self.event.engines):
            yield "the levels do not follow from the facts"

    def _steps(self) -> Iterator[str]:
        """The next level is the corrected one, so an error that lasts shows in its move."""
        last = self.event.published_through
        stepping = [(e.variant, e.old, e.new) for e in self.event.accepted if e.date == last and e.old and e.new]
        for variant, old, new in stepping:
            step = f"{EXACT.subtract(new, old):+f} ({trimmed(basis_points(old, new) or ZERO)} bp)"
            yield (
                f"the next {variant} level moves on from {plain(new)}, not from the {plain(old)} published for "
                f"{last}: a step of {step}"
            )
        if self.event.accepted and not stepping:
            yield f"none: no difference is carried on from {last}, the last published day"

    def _approval(self, is_needed: bool) -> str:
        proposal = self.stamp.command if self.stamp else None
        if proposal:
            is_needed = self.facts.stream.record(proposal).topic == ChangeProposed.topic
        if not is_needed:
            return "no second actor: the rulebook asks for none"
        for version, approval in self.facts.recorded(ChangeApproved):
            if approval.proposal == proposal:
                return _by_whom(self.facts.stream.record(version).stamp, version)
        if proposal and self.facts.standing.is_voided(proposal):
            end = "rejected" if proposal in self.facts.standing.rejections else "withdrawn"
            return f"nobody: the proposal was {end}, and the published levels stand"
        return "nobody yet: the published levels stand until a second actor approves"


def notice_of(facts: Facts, version: int | None = None) -> Notice:
    """The notice in the command that contains `version`, or that it approved. By default the latest."""
    stream, code = facts.stream, facts.base.code
    known = [record.version for record in stream.containing(b"", facts.recorded_version, [NoticeIssued.topic])]
    if not known:
        raise Refused(f"{code} has no notice at version {facts.version}. " + Call("restate") + " issues one.")
    named = stream.record(known[-1] if version is None else version)
    if isinstance(named.event, ChangeApproved):
        named = stream.record(named.event.proposal)
    for record in map(stream.record, (v for v in known if named.stamp.command <= v <= named.stamp.command_end)):
        if isinstance(record.event, NoticeIssued):
            return Notice(facts, record.event, record.stamp.reason or "", record.version, record.stamp)
    latest = ", ".join(map(str, known[-10:]))
    raise Refused(f"Version {version} of {code} has no notice. Its {counted(len(known), 'notice')}: version {latest}.")


def _by_whom(stamp: Stamp, version: int | None) -> str:
    return f"{stamp.actor} at {moment_text(stamp.recorded_at)[:19]}Z (version {version})"


def _largest(levels: Sequence[NoticedLevel]) -> str:
    sized = [(bp, each) for each in levels if (bp := basis_points(each.old, each.new)) is not None]
    if not sized:
        return "none to measure: the days lose or gain their level"
    bp, level = max(sized, key=lambda pair: abs(pair[0]))
    return f"{trimmed(bp)} bp, {level.variant} on {level.date}: {level.old:f} should be {level.new:f}"
