"""Which commands moved the levels that differ, and by how much each."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, groupby
from typing import TYPE_CHECKING, NamedTuple

from ledger.events import EVENT_TYPES, Event
from ledger.events.compositions import CompositionSet
from ledger.events.corrections import ChangeApproved, FactsVoided
from ledger.events.reference import HolidayDeclared, InstrumentsDescribed
from ledger.records import DATE_OFFSET, Record, Stamp
from ledger.streams import Stream
from ledger.values import ALWAYS, Date
from projections.calculation import ENGINE
from projections.corrections.comparison import Difference, Recalculation, basis_points
from projections.draft import Draft
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.state_cache import StateCache

if TYPE_CHECKING:
    pass


class Correction(NamedTuple):
    """A command that came after some levels and can reach them, or a file that is only tried.

    It takes the facts from version `after` to `through`, and can move levels from `date` on.
    """

    after: int
    through: int
    date: Date
    source: str | None = None
    stamp: Stamp | None = None
    """The stamp of its first late event, or of the first approved one. It is None for a file that is only tried."""

    @property
    def version(self) -> int | None:
        return self.stamp.command if self.stamp else None


class Contribution(NamedTuple):
    """One step from a level as it was to what it is now. `correction` is None for the engine's own."""

    difference: Difference
    correction: Correction | None
    before: Decimal | None
    after: Decimal | None

    @property
    def bp(self) -> Decimal | None:
        """The step in basis points of the first level. Taken between rounded totals, the steps sum to the whole."""
        start, end = (basis_points(self.difference.before, level) for level in (self.before, self.after))
        return None if end is None and start is None else (end or Decimal(0)) - (start or 0)


def effective_date(record: Record) -> Date:
    """The date of a stored event, read from its fixed offset so that the event need not be decoded."""
    try:
        return Date.fromisoformat(record.state[DATE_OFFSET : DATE_OFFSET + 10].decode())
    except ValueError:
        return record.event.date


def facts_through(facts: Facts, version: int) -> Facts:
    """The facts at an earlier version, which may lie among the unrecorded events."""
    if version == facts.version:
        return facts
    recorded = min(version, facts.recorded_version)
    return Facts(facts.stream, recorded, facts.unrecorded[: version - recorded])


def late_commands(facts: Facts, differences: Sequence[Difference]) -> list[Correction]:
    """The commands that came after a differing level and can affect it, in the order in which they took effect."""
    if not differences:
        return []
    days = [each.date for each in differences]
    oldest_from = list(accumulate((each.version for each in reversed(differences)), min))[::-1]
    found: dict[int, Correction] = {}
    for record in facts.stream.records(oldest_from[0] + 1, facts.recorded_version):
        day = first_level_reached(facts, record)
        place = len(days) if day is None else bisect_left(days, day)
        if day is None or place == len(days) or record.stamp.command <= oldest_from[place]:
            continue
        own = record.stamp
        if own.command in found:
            found[own.command] = found[own.command]._replace(date=min(day, found[own.command].date))
            continue
        origin = origin_stamp(facts.stream, record)
        source = origin.source.name if origin.source else None
        found[own.command] = Correction(own.command - 1, own.command_end, day, source, origin)
    return list(found.values())


def assumed_commands(facts: Facts) -> Iterator[Correction]:
    """The waiting proposals that the facts count as approved."""
    for version, event in enumerate(facts.unrecorded, facts.recorded_version + 1):
        if isinstance(event, ChangeApproved):
            stamp = facts.stream.record(event.proposal + 1).stamp
            yield Correction(version - 1, version, Date.min, stamp.source.name if stamp.source else None, stamp)


def origin_stamp(stream: Stream, record: Record) -> Stamp:
    """The stamp that gives an event's actor, source and reason. For an approval, it is that of the approved events."""
    if record.topic == ChangeApproved.topic and isinstance(record.event, ChangeApproved):
        return stream.record(record.event.proposal + 1).stamp
    return record.stamp


def parts_of(
    facts: Facts, differences: Sequence[Difference], corrections: Sequence[Correction], state_cache: StateCache | None
) -> list[Contribution]:
    """Applies the corrections one after another. Each but the last costs a replay of the days that it can reach."""
    steps: dict[Difference, list[Contribution]] = {each: [] for each in differences}

    def move(difference: Difference, correction: Correction | None, level: Decimal | None) -> None:
        before = steps[difference][-1].after if steps[difference] else difference.before
        if level != before:
            steps[difference].append(Contribution(difference, correction, before, level))

    by_other_engines = {each for each in differences if each.engine != ENGINE}
    for correction in corrections:
        reached = [each for each in differences if each.date >= correction.date and each.version <= correction.after]
        unchecked = [each for each in reached if each in by_other_engines]
        by_other_engines.difference_update(unchecked)
        for difference, level in _levels(facts, correction.after, unchecked, state_cache):
            move(difference, None, level)
        if correction is corrections[-1]:
            levels: Iterator[tuple[Difference, Decimal | None]] = ((each, each.after) for each in reached)
        else:
            levels = _levels(facts, correction.through, reached, state_cache)
        for difference, level in levels:
            move(difference, correction, level)
    for difference in differences:
        move(difference, None, difference.after)
    return [part for parts in steps.values() for part in parts]


def _levels(
    facts: Facts, version: int, differences: Sequence[Difference], state_cache: StateCache | None
) -> Iterator[tuple[Difference, Decimal | None]]:
    if differences:
        first, last = differences[0].date, differences[-1].date
        levels = Recalculation(facts_through(facts, version), state_cache).levels(first, last)
        yield from ((each, levels.get(each.date, {}).get(each.variant)) for each in differences)


def _moves_levels(topic: str) -> bool:
    return EVENT_TYPES.get(topic, Event).moves_levels


def first_level_reached(facts: Facts, record: Record) -> Date | None:
    """The first day whose level an event can move. It is None if there is none, as for one that needed approval."""
    if not _moves_levels(record.topic) or facts.standing.effective_version(record.version) != record.version:
        return None
    if record.topic in (ChangeApproved.topic, FactsVoided.topic):
        event = record.event
        if isinstance(event, ChangeApproved):
            after, through = event.proposal, facts.stream.record(event.proposal).stamp.command_end
        elif isinstance(event, FactsVoided):
            after, through = event.first - 1, event.last
        if not any(map(_moves_levels, facts.stream.earliest_dates(after, through))):
            return None
    day = ALWAYS if record.topic == InstrumentsDescribed.topic else effective_date(record)
    if record.topic in (HolidayDeclared.topic, ChangeApproved.topic, FactsVoided.topic):
        return facts.first_day_aware_of(day)
    is_rebalance = record.topic == CompositionSet.topic and facts.base.base_date < day < Date.max
    return day + DAY if is_rebalance else day


def file_corrections(draft: Draft) -> list[Correction]:
    """A correction for each file of a draft. The calendars that the files call for count with the last file."""
    facts, steps = draft.facts, list[Correction]()
    version = facts.recorded_version
    for source, entries in groupby(draft.entries, key=lambda entry: entry.source):
        after, version = version, version + len(list(entries))
        name = source.name if source else None
        if source is None and steps:
            after, name = steps[-1].after, steps.pop().source
        steps.append(Correction(after, version, facts_through(facts, version).first_day_moved(after, version), name))
    return steps
