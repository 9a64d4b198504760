"""Events about other events. Where one covers several, `date` is the earliest of their dates."""

from collections.abc import Iterable
from itertools import groupby

from ledger.events.base import Event, counted
from ledger.events.reference import InstrumentsDescribed
from ledger.values import ALWAYS, Date, Number, Value, trimmed


def covering_date(events: Iterable[Event]) -> Date:
    """The date for a void, proposal or approval of these events. A description also reaches back in time."""
    return min(ALWAYS if isinstance(event, InstrumentsDescribed) else event.date for event in events)


class FactsVoided(Event):
    """Withdraws versions `first` to `last`, or only what they say of `instrument`.

    What they had superseded applies again. Within the range, events that cannot be voided stay in force.
    """

    topic = "facts_voided"
    needs_reason = True
    voidable = False

    first: int
    last: int
    instrument: str | None = None

    def mentions(self) -> tuple[str, ...]:
        return (self.instrument,) if self.instrument else ()

    def summary(self) -> str:
        versions = f"version {self.first}" if self.first == self.last else f"versions {self.first}-{self.last}"
        return f"{self.instrument} in {versions}" if self.instrument else versions


def voids_of(facts: Iterable[tuple[int, Event]]) -> list[FactsVoided]:
    """The voids of some versions and their events, one for each unbroken run."""
    voids, numbered = [], enumerate(sorted(facts, key=lambda fact: fact[0]))
    for _, group in groupby(numbered, lambda each: each[1][0] - each[0]):
        versions, events = zip(*(fact for _, fact in group), strict=True)
        voids.append(FactsVoided(date=covering_date(events), first=versions[0], last=versions[-1]))
    return voids


class ActionMoved(Event):
    """The action `id` no longer goes ex on `date`: the event at version `by` puts it on `to`.

    It applies only while that event does. With it, a day's actions can be read without reading any other day.
    """

    topic = "action_moved"
    needs_reason = True
    voidable = False

    id: str
    to: Date
    by: int


class Premise(Value):
    """A proposal, of any index, that must be approved before another can be."""

    index: str
    proposal: int


class ChangeProposed(Event):
    """The events from here through version `last` wait for a second actor's approval."""

    topic = "change_proposed"
    moves_levels = False

    last: int
    batch: str | None = None
    """The label that a command on many indices gives to all that it proposes."""
    premises: tuple[Premise, ...] = ()

    def summary(self) -> str:
        return f"events through version {self.last} wait for approval"


class ChangeApproved(Event):
    """The events that version `proposal` proposed take effect now."""

    topic = "change_approved"
    voidable = False

    proposal: int


class ChangeRejected(Event):
    """The events that version `proposal` proposed will never take effect."""

    topic = "change_rejected"
    needs_reason = True
    voidable = False
    moves_levels = False

    proposal: int


class PublishedDaysMoved(Event):
    """The new facts of this command are late: they change the level, divisor or basket of published days.

    `days` of them, from `date` through `last`. `largest_bp` is left out where no day has a level both before and after.
    """

    topic = "published_days_moved"
    voidable = False
    moves_levels = False

    last: Date
    days: int
    largest_bp: Number | None = None

    def summary(self) -> str:
        span = f"{self.date}" if self.date == self.last else f"{self.date} to {self.last}"
        size = "" if self.largest_bp is None else f", by up to {trimmed(self.largest_bp)} bp"
        return f"late facts move {counted(self.days, 'published day')}: {span}{size}"
