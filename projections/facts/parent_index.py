"""What a child index knows of its parent index, from its own stream."""

from typing import TYPE_CHECKING

from ledger.events.parent_index import ParentFactsTaken, ParentMembersRecorded
from ledger.streams import E, Fact
from ledger.values import Date

if TYPE_CHECKING:
    from projections.facts.known import Facts


def latest_of(facts: "Facts", kind: type[E], last: Date = Date.max) -> Fact[E] | None:
    """The event in force for the latest date that is not after `last`."""
    timeline = facts.timeline(kind)
    day = facts.last_date(kind, timeline, last)
    return found[-1] if day and (found := timeline.on(day)) else None


def last_taken(facts: "Facts") -> Fact[ParentFactsTaken] | None:
    return latest_of(facts, ParentFactsTaken) if facts.base.parent_index else None


def parent_members(facts: "Facts", day: Date) -> ParentMembersRecorded | None:
    """At the parent's last close on or before a day. Its first basket stands in for the days before its base date."""
    timeline = facts.timeline(ParentMembersRecorded)
    if found := timeline.on(day):
        return found[-1].event
    if earlier := latest_of(facts, ParentMembersRecorded, day):
        return earlier.event
    # No child starts before its parent.
    return next((found[-1].event for _, found in timeline.between(day, facts.base.base_date)), None)
