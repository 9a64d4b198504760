"""What a child index records of its parent index, so that it needs no import and can be audited alone."""

from collections.abc import Iterator, Sequence
from typing import Any

from ledger.events.corrections import voids_of
from ledger.events.parent_index import ParentChangesTaken, ParentFactsTaken, ParentMembersRecorded
from ledger.events.waivers import FindingWaived
from ledger.records import Entry, Source
from ledger.rulebook.schema import Rulebook
from ledger.streams import Fact
from ledger.values import Date
from projections.calculation import ENGINE
from projections.calculation.basket import State
from projections.facts.known import Facts
from projections.facts.parent_index import last_taken, latest_of
from projections.facts.timeline import DAY
from projections.methodology.parent_changes import follow_again
from projections.procedures.parent_changes import changes_after
from projections.procedures.parent_facts import DAILY, Copy, Discrepancy, compare, discrepancies
from projections.procedures.parent_members import members_by_day
from projections.procedures.sources import Intake, Sources, is_approved_command, source_of, source_version
from projections.state_cache import StateCache
from projections.table import abridged


def take_parent(
    child: Facts, parent: Facts, sources: Sources, state_cache: StateCache | None, kept: list[State] | None = None
) -> Intake:
    """It reads the parent's events since the last intake, and only the days that those can have changed.

    `state_cache` is the parent's, and `kept` gains those of its states that are worth keeping.
    """
    through = parent.published_through()
    return _Taker(child, parent, sources, through).intake(state_cache, kept) if through else Intake([], [], [])


def parent_problems(rulebook: Rulebook, parent: Facts) -> Iterator[str]:
    """Why an index cannot be the parent of another."""
    other = parent.base
    if other.derived:
        yield f"universe.index: {other.code} is a derived index, and has no members. Name an index that holds shares."
    elif other.base_date > rulebook.base_date:
        yield f"the parent index {other.code} starts on {other.base_date}. Take that or a later day as the base date."


class _Taker:
    def __init__(self, child: Facts, parent: Facts, sources: Sources, through: Date) -> None:
        self.child, self.parent, self.sources, self.through = child, parent, sources, through
        taken = last_taken(child)
        self.after, self.known = (source_version(child, taken.version), taken.event.date) if taken else (0, Date.min)
        followed = {v for _, each in child.timeline(ParentChangesTaken).on(self.known) or () for v in each.commands}
        changes = changes_after(parent, self.after, child, sources) if taken else ()
        self.changes = [each for each in changes if each.versions.start not in followed]
        self.plain = source_of(parent)
        self.changed = source_of(parent, approved=bool(self.changes) and all(e.is_approved for e in self.changes))

    def intake(self, state_cache: StateCache | None, kept: list[State] | None) -> Intake:
        child, parent, code = self.child, self.parent, self.parent.base.code
        stale, corrections, delivery = list[Fact[Any]](), list[Entry](), list[Entry]()
        found = discrepancies(child, parent, self.after, self.known, self.through)
        for voided, copies in (*found, *self._members(state_cache, kept)):
            stale += voided
            if copies and isinstance(copies[0].event, FindingWaived):
                delivery += self._waivers(copies)
            elif voided or any(map(self._is_correction, copies)):
                corrections += [Entry(each.event, self._source(each), each.supersedes) for each in copies]
            else:
                delivery += [Entry(each.event, self.plain) for each in copies]
        corrections[:0] = [Entry(void, self.changed) for void in voids_of(stale)]
        if delivery:
            taken = ParentFactsTaken(date=self.through, currency=parent.instruments.currency, engine=ENGINE)
            delivery.insert(0, Entry(taken, self.plain))
        corrections += self._decisions(corrections, delivery)
        if self.changes:
            commands = tuple(each.versions.start for each in self.changes)
            corrections.append(
                Entry(ParentChangesTaken(date=self.known, commands=commands, engine=ENGINE), self.changed)
            )
        changes = abridged([f"version {each.versions.start} ({each.reason})" for each in self.changes], 3)
        reason = (
            f"{code} was changed at {changes}" if changes else f"{code} has other facts at version {parent.version}"
        )
        return Intake(corrections, [reason] * bool(corrections), [], delivery)

    def _members(self, state_cache: StateCache | None, kept: list[State] | None) -> Iterator[Discrepancy]:
        """Any command that moves a basket of the parent's published days says so, and is among the changes."""
        parent, first = self.parent, self.known + DAY
        if self.changes:
            first = min(first, parent.first_day_moved(self.after, parent.version))
        if first <= self.through:
            due = {e.date: [Fact(0, e)] for e in members_by_day(parent, first, self.through, state_cache, kept)}
            yield from compare(self.child, ParentMembersRecorded, due, first, self.through)

    def _is_correction(self, copy: Copy) -> bool:
        """A day that was corrected before the child first took it is as new as any other."""
        if copy.supersedes:
            return True
        if isinstance(copy.event, DAILY) and copy.event.date > self.known:
            return False
        return not self._is_new(copy)

    def _is_new(self, copy: Copy) -> bool:
        """Whether one actor may have recorded it since the last intake, so that no approval covers it."""
        is_later = (self.parent.standing.effective_version(copy.origin) or 0) > self.after
        return is_later and not any(copy.origin in each.versions for each in self.changes)

    def _source(self, copy: Copy) -> Source:
        return self.plain if self._is_new(copy) else self.changed

    def _waivers(self, copies: Sequence[Copy]) -> Iterator[Entry]:
        """A child whose own waivers need approval takes only those that were approved."""
        child, parent = self.child, self.parent
        is_strict = any(book.corrections.approve_waivers for _, _, book in child.editions)
        for event, origin, _ in copies:
            is_approved = origin <= parent.recorded_version and is_approved_command(parent, origin, child, self.sources)
            if is_approved or not is_strict:
                yield Entry(event, source_of(parent, approved=True) if is_approved else self.plain)

    def _decisions(self, corrections: Sequence[Entry], delivery: Sequence[Entry]) -> list[Entry]:
        """Where the parent had other members than was thought, the child follows those instead."""
        child, days = self.child, list[Date]()
        for event, _, _ in corrections:
            if isinstance(event, ParentMembersRecorded):
                old = latest_of(child, ParentMembersRecorded, event.date)
                days += [event.date] * (old is None or old.event.instruments != event.instruments)
        if not days:
            return []
        corrected = child.with_events(each.event for each in (*corrections, *delivery))
        return [Entry(event, self.changed) for event in follow_again(corrected, min(days))]
