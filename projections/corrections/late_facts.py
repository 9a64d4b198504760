"""Late facts: new ones that change the level, divisor or basket of a day that is already published.

A fact is judged by its effect and never by its kind, so the published days are calculated with it and without it.
Only the days that it can reach are calculated, which for the next day's facts is none.
"""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby

from ledger.events import Event
from ledger.events.corrections import ChangeApproved, ChangeProposed, PublishedDaysMoved
from ledger.events.statements import LevelsPublished
from ledger.records import Entry, Record
from ledger.streams import Stream
from ledger.values import Date
from projections.calculation.basket import Basket, State
from projections.calculation.level_replay import LevelReplay
from projections.calculation.replay import Replay
from projections.corrections.comparison import R, Recalculation, basis_points, day_after_the_last
from projections.facts.known import Facts
from projections.state_cache import MemoryStateCache, StateCache, is_worth_keeping


def new_facts(entries: Iterable[Entry]) -> list[Event]:
    """The events that can move a level and do not say that they change the record, as a correction or a void does."""
    return [
        event
        for event, _, supersedes in entries
        if event.moves_levels and not (supersedes or event.needs_reason or isinstance(event, ChangeApproved))
    ]


def lateness(before: Facts, entries: Iterable[Entry], state_cache: StateCache | None) -> PublishedDaysMoved | None:
    """What the new facts among these entries do to the published days."""
    new = new_facts(entries)
    return days_moved(before, before.with_events(new), state_cache) if new else None


def can_reach(facts: Facts, published: Date | None) -> bool:
    """Whether the unrecorded events may reach a published day. For the next day's facts it reads nothing.

    After a void the last published days may lack a level, which any later close gives them.
    """
    if published is None:
        return False
    return facts.first_day_moved(facts.recorded_version, facts.version) <= published or (
        facts.standing.has_voids and day_after_the_last(Facts(facts.stream, facts.recorded_version)) <= published
    )


def days_moved(
    before: Facts,
    after: Facts,
    state_cache: StateCache | None,
    kept: list[State] | None = None,
    through: Date = Date.max,
) -> PublishedDaysMoved | None:
    """The published days that differ between some facts and later ones. `kept` gains states of the later ones.

    A day that can be calculated from neither counts as moved, because nothing shows that it is not.
    """
    last = min(before.published_through() or Date.min, through)
    first = max(
        min(after.first_day_moved(before.version, after.version), day_after_the_last(before)), before.base.base_date
    )
    if first > last:
        return None
    sides = Recalculation(before, state_cache), Recalculation(after, state_cache)
    days: list[Date] = []
    sizes: list[Decimal] = []
    for day, old, new in _side_by_side(*(side.closes(first, last) for side in sides)):
        if new and kept is not None and is_worth_keeping(new, last):
            kept.append(new.state.copy())
        if not (old and new):
            days.append(day)
        elif not _is_same(old, new):
            days.append(day)
            was = {each.variant: each.level for each in old.levels()}
            steps = (basis_points(was.get(each.variant), each.level) for each in new.levels())
            sizes += [step for step in steps if step is not None]
    if all(side.error for side in sides):
        since = max(first, *(side.error.day or first for side in sides if side.error))
        days = sorted({*days, *(day for day, _ in before.statements.between(since, last))})
    if not days:
        return None
    return PublishedDaysMoved(date=days[0], last=days[-1], days=len(days), largest_bp=max(sizes, key=abs, default=None))


def late_commands_in(stream: Stream) -> Iterator[tuple[Sequence[Record], PublishedDaysMoved]]:
    """Every command whose new facts were late, with their effect as it is calculated now, from the events alone."""
    published: Date | None = None
    states = MemoryStateCache()
    for _, group in groupby(stream.records(), lambda record: record.stamp.command):
        records = list(group)
        new = new_facts(Entry(each.event, None, each.stamp.supersedes) for each in records) if published else []
        version = records[0].version - 1
        if new and can_reach(after := Facts(stream, version, new), published):
            kept: list[State] = []
            moved = days_moved(Facts(stream, version), after, states, kept)
            if len(new) == sum(each.event.moves_levels for each in records) and not _is_proposal(records):
                states.save(records[-1].version, kept)
            if moved:
                yield records, moved
        published = max((each.event.date for each in records if each.topic == LevelsPublished.topic), default=published)


def _is_proposal(records: Sequence[Record]) -> bool:
    return records[0].topic == ChangeProposed.topic


def _side_by_side(old: Iterator[R], new: Iterator[R]) -> Iterator[tuple[Date, R | None, R | None]]:
    """Each day that has a level on either side, with the replays that stand on it."""
    one, other = next(old, None), next(new, None)
    while days := [each.day for each in (one, other) if each]:
        day = min(days)
        pair = one if one and one.day == day else None, other if other and other.day == day else None
        yield day, *pair
        one, other = next(old, None) if pair[0] else one, next(new, None) if pair[1] else other


def _is_same(old: LevelReplay, new: LevelReplay) -> bool:
    """The unrounded value counts, so that many changes too small to show cannot add up to one that does."""
    if old.levels() != new.levels():
        return False
    if not (isinstance(old, Replay) and isinstance(new, Replay)):
        return old.state == new.state
    has_other_rates = old.facts.rates.on(old.day) != new.facts.rates.on(new.day)
    for one, other in zip(old.state.baskets.values(), new.state.baskets.values(), strict=True):
        if (one.value, one.pocket, one.holdings) != (other.value, other.pocket, other.holdings):
            return False
        # Two prices can move so that the value stays, and only the weights change.
        if (has_other_rates or one.carried != other.carried) and _values(old, one) != _values(new, other):
            return False
    return True


def _values(replay: Replay, basket: Basket) -> list[Decimal]:
    return [each.value for each in replay.positions(basket)]
