"""The order in which a morning's actions are applied."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ledger.events.actions import Action
from ledger.events.effects import Cash, ChildShares, Effect, FinalAmount, Repricing
from ledger.streams import Fact
from ledger.values import Date

DueAction = tuple[int, Action, Effect]
"""An action with its version and its effect, which all variants share."""

Packaged = Repricing | ChildShares
"""The effects that one day's package of a name is made of."""


class Withheld(NamedTuple):
    """An action that goes ex on a morning, and is postponed to `due`. With no `due`, it is never applied."""

    fact: Fact[Action]
    why: str
    due: Date | None


def packages(actions: Iterable[DueAction]) -> list[list[DueAction]]:
    """One name's packages in their order: one for each ex-date and `sequence`, and those with no number last."""
    found: defaultdict[tuple[Date, bool, int], list[DueAction]] = defaultdict(list)
    for due in actions:
        found[due[1].date, due[1].sequence is None, due[1].sequence or 0].append(due)
    return [sorted(found[key], key=lambda due: (due[1].turn, due[1].key())) for key in sorted(found)]


def in_order(actions: Iterable[Fact[Action]]) -> list[Fact[Action]]:
    """Sorts by turn and instrument, so that terms are per share held the evening before.

    A `sequence` orders them otherwise, and so do different ex-dates among the actions on one instrument.
    """
    ordered = sorted(actions, key=lambda f: (f[1].turn, f[1].instrument))
    if len({action.instrument for _, action in ordered}) < len(ordered):  # Keys take time, and only break ties.
        ordered.sort(key=lambda f: (f[1].turn, f[1].instrument, f[1].key(), f[1].date))
    if numbered := {action.instrument for _, action in ordered if action.sequence is not None}:
        _follow_sequence(ordered, numbered)
    for _, action in ordered:
        if action.date != ordered[0][1].date:
            return _by_ex_date(ordered)
    return ordered


def _follow_sequence(ordered: list[Fact[Action]], numbered: set[str]) -> None:
    """These instruments' actions trade places among themselves: lowest number first, and those with none last."""
    places = [place for place, (_, action) in enumerate(ordered) if action.instrument in numbered]
    facts = [ordered[place] for place in places]

    def position(fact: Fact[Action]) -> tuple[Date, bool, int]:
        action = fact.event
        if isinstance(action.effect(), FinalAmount):
            # It counts the shares that its dividend is paid on, so it goes right before that.
            paid = (a for _, a in facts if a.instrument == action.instrument and isinstance(a.effect(), Cash))
            action = next((dividend for dividend in paid if dividend.date == action.date), action)
        return action.date, action.sequence is None, action.sequence or 0

    for place, fact in zip(places, sorted(facts, key=position), strict=True):
        ordered[place] = fact


def _by_ex_date(ordered: list[Fact[Action]]) -> list[Fact[Action]]:
    """Moves ahead of each action those that name one of its instruments and went ex before it."""
    turns = [(action.date, place) for place, (_, action) in enumerate(ordered)]
    naming: defaultdict[str, list[tuple[Date, int]]] = defaultdict(list)
    for turn, (_, action) in zip(turns, ordered, strict=True):
        for name in action.mentions():
            naming[name].append(turn)
    taken: dict[int, Fact[Action]] = {}

    def take(place: int) -> None:
        if place not in taken:
            names = ordered[place].event.mentions()
            for _, earlier in sorted(turn for name in names for turn in naming[name] if turn < turns[place]):
                take(earlier)
            taken[place] = ordered[place]

    for place in range(len(ordered)):
        take(place)
    return list(taken.values())
