"""Moves weight between names within bounds. Every loop ends, as each pass settles a group or halves a breach."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from ledger.rulebook.weighting import Spread
from projections.calculation.arithmetic import ONE, ZERO

DUST = Decimal("1e-28")
"""An amount below this is rounding in the working precision, and breaks no limit."""
_PATIENCE = 200
"""The rounds of scaling within which the worst breach must halve."""


class NoRoom(Exception):
    """The names cannot take, or give, the weight."""


class Group(NamedTuple):
    names: frozenset[str]
    floor: Decimal
    cap: Decimal


@dataclass
class Allocation:
    """Weights, and the bounds that have been laid on them so far."""

    weights: dict[str, Decimal]
    floors: dict[str, Decimal] = field(default_factory=dict)
    caps: dict[str, Decimal] = field(default_factory=dict)
    groups: list[Group] = field(default_factory=list)

    def copy(self) -> "Allocation":
        return Allocation(dict(self.weights), dict(self.floors), dict(self.caps), list(self.groups))

    def total(self, names: Iterable[str]) -> Decimal:
        return sum((self.weights.get(name, ZERO) for name in names), ZERO)

    def bound(self, names: Collection[str], floor: Decimal, cap: Decimal) -> None:
        """Adds bounds on the total of some names. It moves no weight."""
        if len(names) != 1:
            return self.groups.append(Group(frozenset(names), floor, cap))
        (name,) = names
        if floor > self._floor(name):
            self.floors[name] = floor
        if cap < self._cap(name):
            self.caps[name] = cap
        return None

    def meets_bounds(self) -> bool:
        within = all(self._floor(name) - DUST <= w <= self._cap(name) + DUST for name, w in self.weights.items())
        grouped = all(group.floor - DUST <= self.total(group.names) <= group.cap + DUST for group in self.groups)
        return within and grouped and abs(self.total(self.weights) - 1) <= DUST

    def fit(self, names: Collection[str], total: Decimal, how: Spread) -> Decimal:
        """Sets these names to `total`, and gives the one t that does it.

        weight = own + t (equally) or own x (1 + t) (pro rata), each kept within its bounds. The sum rises
        with t along straight pieces, which are walked in order.
        """
        slopes = {name: ONE if how == "equally" else self.weights[name] for name in names}
        moving = {name: slope for name, slope in slopes.items() if slope}
        bends = sorted(
            ((bound - self.weights[name]) / slope, change)
            for name, slope in moving.items()
            for bound, change in ((self._floor(name), slope), (self._cap(name), -slope))
        )
        reached = sum(map(self._floor, moving), ZERO)
        if not reached - DUST <= total <= sum(map(self._cap, moving), ZERO) + DUST:
            raise NoRoom
        t, rise = bends[0][0] if bends else ZERO, ZERO
        for bend, change in bends:
            if rise > 0 and reached + rise * (bend - t) >= total:
                t += (total - reached) / rise
                break
            reached, t, rise = reached + rise * (bend - t), bend, rise + change
        for name, slope in moving.items():
            self.weights[name] = min(max(self.weights[name] + t * slope, self._floor(name)), self._cap(name))
        return t

    def spread(self, names: Iterable[str], amount: Decimal, how: Spread) -> None:
        """Gives `amount` to these names, or takes it if negative.

        A group that would pass its bound gets only what brings it there, and the others get the rest.
        """
        active = {name: self.weights[name] for name in sorted(names)}
        total = sum(active.values(), amount)
        while abs(amount) > DUST:
            self.fit(active, total, how)
            full = [
                (sorted(group.names & active.keys()), group)
                for group in self.groups
                if (self.total(group.names) - group.cap if amount > 0 else group.floor - self.total(group.names)) > DUST
                and not group.names.isdisjoint(active)
            ]
            if not full:
                return
            self.weights |= active
            inside, group = min(full, key=lambda each: self._filled_at(each[0], each[1], amount, how))
            self._fill(inside, group, amount, how)
            total -= self.total(inside)
            for name in inside:
                del active[name]

    def scale_together(self) -> None:
        """Meets bounds that cut across each other, such as those of sectors and of countries.

        Each bounded set is scaled into its bounds in turn. It first takes back its own scaling of the round
        before, so that no weight ends further from its start than the bounds demand (Bregman's method).
        """
        weights = self.weights
        sets = [([name], self._floor(name), self._cap(name)) for name in sorted(self.floors | self.caps)]
        sets += [(sorted(names), floor, cap) for names, floor, cap in self.groups]
        sets.append((sorted(weights), ONE, ONE))
        factors, worst_before = [ONE] * len(sets), Decimal("Infinity")
        while True:
            for _ in range(_PATIENCE):
                worst = ZERO
                for place, (names, floor, cap) in enumerate(sets):
                    current = self.total(names)
                    if floor > cap or (floor and not current):
                        raise NoRoom
                    unscaled = current / factors[place]
                    if (target := min(max(unscaled, floor), cap)) != current:
                        weights |= {name: weights[name] * target / current for name in names}
                        factors[place], worst = target / unscaled, max(worst, abs(target - current))
                if worst <= DUST and self.meets_bounds():
                    return
            if 2 * worst >= worst_before:
                raise NoRoom
            worst_before = worst

    def _fill(self, inside: list[str], group: Group, amount: Decimal, how: Spread) -> Decimal:
        current = self.total(group.names)
        room = max(group.cap - current, ZERO) if amount > 0 else min(group.floor - current, ZERO)
        return abs(self.fit(inside, self.total(inside) + room, how)) if room else ZERO

    def _filled_at(self, inside: list[str], group: Group, amount: Decimal, how: Spread) -> Decimal:
        before = {name: self.weights[name] for name in inside}
        t = self._fill(inside, group, amount, how)
        self.weights |= before
        return t

    def _floor(self, name: str) -> Decimal:
        return self.floors.get(name, ZERO)

    def _cap(self, name: str) -> Decimal:
        return self.caps.get(name, ONE)
