"""Where the rules would now decide otherwise. Decisions stand on replay, so this only reports."""

from decimal import Decimal

from ledger.advice import Call
from ledger.events import EVENT_TYPES, Event
from ledger.events.decisions import BASE, SelectionMade, WeightsDecided
from ledger.events.reference import CalendarRecorded, InstrumentsDescribed
from ledger.streams import Fact, earliest_by_topic
from ledger.values import Date
from projections.calculation.arithmetic import ZERO
from projections.calculation.errors import CalculationError
from projections.calculation.replay import Replay
from projections.facts.known import Facts
from projections.methodology.decision import Decider, fault_of
from projections.methodology.occasions import Occasion, Occasions
from projections.state_cache import StateCache, resume
from projections.table import abridged, percentage

_NOTICEABLE = Decimal("0.0000005")
"""Weights are shown to a millionth, and less than half of that is no difference."""


def decisions_that_differ(facts: Facts, after: int, state_cache: StateCache | None) -> list[str]:
    """A sentence for each decision that the rules would now take differently, given the events after a version."""
    since, published = _first_overtaken(facts, after), facts.published_through()
    if since is None or published is None:
        return []
    occasions, replays, found = Occasions(facts), _Replays(facts, state_cache), list[str]()
    first = occasions.first_basket() if since <= facts.base.base_date else None
    for occasion in [*filter(None, [first]), *occasions.between(since, published)]:
        try:
            how = (difference := _difference(occasions, occasion, since, replays)) and difference + "."
        except CalculationError as error:
            how = "they would stop: " + fault_of(error)
        if how:
            redo = Call("decide", facts.base.code, "redo", on=occasion.implementation)
            lead = f"The rules would now decide {occasion.label()} otherwise: "
            found.append(lead + how + " It stands, until " + redo + " supersedes it.")
    return found


class _Replays:
    """One replay, moved on from decision to decision where no cached state is nearer."""

    def __init__(self, facts: Facts, state_cache: StateCache | None) -> None:
        self._facts, self._state_cache = facts, state_cache
        self._replay: Replay | None = None

    def at(self, occasion: Occasion, day: Date) -> Replay | None:
        if occasion.key == BASE:
            return None
        day, replay = max(day, self._facts.base.base_date), self._replay
        self._replay = None
        if replay is None or replay.day > day:
            replay = resume(self._facts, day, self._state_cache)
        self._replay = replay.advance_to(day)
        return replay


def _difference(occasions: Occasions, occasion: Occasion, since: Date, replays: _Replays) -> str | None:
    made = occasions.recorded(SelectionMade, occasion) if occasion.selection else None
    decider = Decider(occasions, occasion)
    if made and (made.event.date >= since or occasion.key == BASE):
        now = decider.select(replays.at(occasion, occasion.start))
        if moves := _moves(set(made.event.selected()), set(now.selected())):
            return moves
    weighed = occasions.recorded(WeightsDecided, occasion)
    if weighed is None or (weighed.event.date < since and occasion.key != BASE):
        return None
    decision, _ = decider.weigh(replays.at(occasion, occasion.weighting), made.event if made else None)
    old, new = weighed.event.weights(), decision.weights()
    if bool(old) != bool(new):
        return f"they would change the weights ({decision.outcome})" if new else f"there would be {decision.outcome}"
    gaps = {name: abs(new.get(name, ZERO) - weight) for name, weight in old.items()}
    widest = max(sorted(gaps), key=gaps.__getitem__, default=None)
    if (moves := _moves(set(old), set(new))) or widest is None or gaps[widest] < _NOTICEABLE:
        return moves or None
    return f"the weights would differ, most for {widest} ({percentage(new[widest])}, not {percentage(old[widest])})"


def _moves(old: set[str], new: set[str]) -> str:
    ways = {"in": sorted(new - old), "out": sorted(old - new)}
    return " and ".join(f"{abridged(names)} would be {way}" for way, names in ways.items() if names)


def _first_overtaken(facts: Facts, after: int) -> Date | None:
    """The day of the first decision that was taken before a fact that bears on it was recorded."""
    decisions: list[Fact[Event]] = facts.recorded(SelectionMade, WeightsDecided)
    if not decisions:
        return None
    descriptions = facts.recorded(InstrumentsDescribed)
    earliest, upper, first = _earliest(earliest_by_topic(facts.unrecorded)), facts.recorded_version, None
    for version, decision in reversed(decisions):
        if (lower := max(version, after)) < upper:
            # The rest of a decision's own command follows from it, and does not overtake it.
            lower = facts.stream.record(lower).stamp.command_end
            earliest, upper = min(earliest, _earliest(facts.stream.earliest_dates(lower, upper))), min(lower, upper)
        described = {name for v, event in descriptions if v > max(version, after) for name in event.rows}
        if earliest <= decision.date or not described.isdisjoint(decision.mentions()):
            first = min(decision.date, first or Date.max)
    return first


def _earliest(by_topic: dict[str, Date]) -> Date:
    """The earliest date that can bear on a decision. Descriptions and calendars are dated long ago, and left out."""
    return min(
        (
            day
            for topic, day in by_topic.items()
            if topic not in (InstrumentsDescribed.topic, CalendarRecorded.topic)
            and EVENT_TYPES.get(topic, Event).moves_levels
        ),
        default=Date.max,
    )
