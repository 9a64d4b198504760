"""Series, interest rates and forwards as they stand on a day."""

from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from ledger.events.series import DailyValues
from ledger.values import Date
from projections.facts.folding import Rate
from projections.facts.timeline import T, Timeline

if TYPE_CHECKING:
    from projections.facts.known import Facts

_BLOCK = 64
"""Days are read this many at a time, since a formula that looks back asks for them one by one."""


class Fixing(NamedTuple):
    """A number, the day that it is of, and the event that it comes from."""

    day: Date
    value: Decimal
    version: int


def values_on(facts: "Facts", kind: type[DailyValues], day: Date) -> dict[str, Rate]:
    """The numbers of one kind that stand for a day, by name."""
    return {
        name: Rate(version, value)
        for version, event in read_around(facts.timeline(kind), day).on(day) or ()
        for name, value in event.values.items()
        if name not in facts.standing.voided_names(version)
    }


def fixings_back_from(facts: "Facts", kind: type[DailyValues], name: str, last: Date) -> Iterator[Fixing]:
    timeline = facts.timeline(kind)
    for day, _ in read_around(timeline, last).back_from(last):
        if found := values_on(facts, kind, day).get(name):
            yield Fixing(day, found.rate, found.version)


def read_around(timeline: Timeline[T], day: Date) -> Timeline[T]:
    first = day.toordinal() // _BLOCK * _BLOCK
    timeline.load(Date.fromordinal(max(first, 1)), Date.fromordinal(min(first + _BLOCK - 1, Date.max.toordinal())))
    return timeline
