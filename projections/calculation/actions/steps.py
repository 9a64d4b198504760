"""The steps of one ex-date, in their order. A step is one name's package, or a single action of another kind."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from math import inf

from ledger.events.effects import ChildShares, FinalAmount, ShareCount, Takeover, Turn
from projections.calculation.actions.departures import ends_membership
from projections.calculation.actions.estimates import estimate_of
from projections.calculation.actions.order import DueAction, Packaged
from projections.facts.known import Facts

Step = list[DueAction]

_CONFIRMATION, _PACKAGE, _STATUS, _DEPARTURE = range(4)
"""The order of one name's steps. A confirmation counts the shares that its dividend is paid on."""
_LAST_LINKED = Turn.SHARE_DISTRIBUTION
"""The last turn whose actions take a name out, or involve another."""


def steps_of(actions: Sequence[DueAction], facts: Facts, leavers: Collection[str] = ()) -> list[Step]:
    """Targets come first, then removed names, then the `leavers` by decision, then parents, then the rest.

    A leaver gets its package before it leaves, and a name's shares arrive before its own actions. A `sequence` orders
    actions otherwise, also those of different names. Changes of a company's count always come last.
    """
    names = {action.instrument for _, action, _ in actions}
    is_plain = all(action.sequence is None and action.turn > _LAST_LINKED for _, action, _ in actions)
    if is_plain and len(names) == len(actions) and not leavers:
        return [[due] for due in actions]
    counts = [[due] for due in actions if isinstance(due[2], ShareCount)]
    others = [due for due in actions if not isinstance(due[2], ShareCount)]
    return _Order(others, facts, leavers).steps + counts


class _Order:
    def __init__(self, actions: Sequence[DueAction], facts: Facts, leavers: Collection[str]) -> None:
        self.steps: list[Step] = []
        self._facts = facts
        grouped: defaultdict[str, defaultdict[tuple[float, int, int], Step]] = defaultdict(lambda: defaultdict(list))
        ranks: dict[str, float] = {}
        self._givers: defaultdict[str, list[DueAction]] = defaultdict(list)
        """By name, the actions that hand out its shares."""
        for place, due in enumerate(actions):
            _, action, effect = due
            name, stage = action.instrument, self._stage(due)
            grouped[name][self._number(due), stage, 0 if stage == _PACKAGE else place].append(due)
            rank = action.turn if stage == _DEPARTURE else max(action.turn, Turn.SPIN_OFF)
            rank = Turn.SPIN_OFF if isinstance(effect, ChildShares) else Turn.STATUS if stage == _STATUS else rank
            ranks[name] = min(rank, ranks.get(name, Turn.REMOVAL + 0.5 if name in leavers else inf))
            if isinstance(effect, ChildShares | Takeover):
                for other in action.mentions()[1:]:
                    self._givers[other].append(due)
        self._targets = {action.instrument for _, action, effect in actions if isinstance(effect, Takeover)}
        self._waiting = {
            name: [(key[0], step) for key, step in sorted(grouped[name].items())]
            for name in sorted(grouped, key=lambda name: (ranks[name], name))
        }
        self._numbered = sorted({(n, name) for name, steps in self._waiting.items() for n, _ in steps if n != inf})
        self._begun: set[str] = set()
        for name in self._waiting:
            self._take(name, inf)

    def _take(self, name: str, through: float) -> None:
        """Adds a name's steps through a number, each after those that it waits for."""
        if name in self._begun:
            return
        self._begun.add(name)
        waiting = self._waiting[name]
        while waiting and (number := waiting[0][0]) <= through:
            for lower, other in self._numbered if number != inf else ():
                if lower < number:
                    self._take(other, lower)
            for _, giver, effect in self._givers.get(name, ()):
                # Deals in which the buyer is a target itself keep the order of their names.
                if isinstance(effect, Takeover) and name in self._targets:
                    continue
                if giver.sequence is None or number == inf:
                    self._take(giver.instrument, inf)
                elif giver.sequence <= number:
                    self._take(giver.instrument, giver.sequence)
            self.steps.append(waiting.pop(0)[1])
        self._begun.remove(name)

    def _stage(self, due: DueAction) -> int:
        _, action, effect = due
        if isinstance(effect, Packaged):
            return _PACKAGE
        if isinstance(effect, FinalAmount):
            return _CONFIRMATION
        return _DEPARTURE if ends_membership(self._facts, action) else _STATUS

    def _number(self, due: DueAction) -> float:
        _, action, effect = due
        if isinstance(effect, FinalAmount):
            action = estimate_of(action, self._facts.actions.on(action.date) or ()).dividend or action
        return inf if action.sequence is None else action.sequence
