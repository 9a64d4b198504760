"""Where the rules would now decide otherwise. Decisions stand on replay, so this only reports."""

from decimal import Decimal

from ledger.events.decisions import BASE, SelectionMade, WeightsDecided
from ledger.values import Date
from projections.calculation.arithmetic import ZERO
from projections.calculation.errors import CalculationError
from projections.calculation.replay import Replay
from projections.facts.known import Facts
from projections.methodology.decision import Decider
from projections.methodology.occasions import Occasion, Occasions
from projections.state_cache import StateCache, resume
from projections.table import abridged, percentage

_NOTICEABLE = Decimal("0.0000005")
"""Weights are shown to a millionth, and less than half of that is no difference."""


def decisions_that_differ(facts: Facts, since: Date, state_cache: StateCache | None) -> list[tuple[Date, str]]:
    """The decisions taken on or after a day that today's facts would change: each one's day, and how."""
    published = facts.published_through()
    if published is None or not any(book.rules for _, _, book in facts.editions):
        return []
    occasions, replays, found = Occasions(facts), _Replays(facts, state_cache), []
    first = occasions.first_basket() if since <= facts.base.base_date else None
    for occasion in [*filter(None, [first]), *occasions.between(since, published)]:
        try:
            how = _difference(occasions, occasion, since, replays)
        except CalculationError as error:
            how = f"they would stop: {error.problem.split('. ')[0]}"
        if how:
            cure = f"`decide {facts.base.code} redo --on {occasion.implementation}` supersedes it"
            sentence = f"The rules would now decide {occasion.label()} otherwise: {how}. It stands, until {cure}."
            found.append((occasion.start, sentence))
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
