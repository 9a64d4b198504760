"""Decisions that change what the index holds."""

from decimal import MAX_PREC, Decimal, localcontext
from itertools import repeat
from operator import attrgetter, is_not
from typing import Literal

from ledger.events.base import Event, counted
from ledger.values import ONE, Date, Number, Value

RebalanceMethod = Literal["target_weights", "share_fixing", "multiday"]

WEIGHT_TOLERANCE = Decimal("0.001")


class Target(Value):
    """One name in a composition: its weight or its shares, and its factors."""

    weight: Number | None = None
    shares: Number | None = None
    free_float: Number = ONE
    cap_factor: Number = ONE


class CompositionSet(Event):
    """The whole basket from the close of `date`, fixed at the close of `fixing_date`.

    `method` overrides the rulebook's for this rebalance alone.
    """

    topic = "composition_set"

    fixing_date: Date
    targets: dict[str, Target]
    method: RebalanceMethod | None = None

    def by_shares(self) -> bool:
        return any(map(is_not, map(attrgetter("shares"), self.targets.values()), repeat(None)))

    def mentions(self) -> tuple[str, ...]:
        return tuple(self.targets)

    def summary(self) -> str:
        return f"{counted(len(self.targets), 'name')} by {'shares' if self.by_shares() else 'weight'}"

    def problems(self) -> list[str]:
        found = []
        if self.fixing_date > self.date:
            found.append(f"fixing_date {self.fixing_date} is after the date {self.date}. Fix on or before it.")
        measure, other = ("shares", "weight") if self.by_shares() else ("weight", "shares")
        for name, target in self.targets.items():
            amount = getattr(target, measure)
            if amount is None or getattr(target, other) is not None:
                found.append(f"{name} must have {measure} and no {other}: a date takes one or the other.")
            elif amount < 0:
                found.append(f"{measure} {amount:f} of {name} must not be negative.")
            if not 0 < target.free_float <= 1:
                found.append(f"free_float {target.free_float:f} of {name} must be above 0 and at most 1.")
            if target.cap_factor <= 0:
                found.append(f"cap_factor {target.cap_factor:f} of {name} must be above zero.")
        if found:
            return found
        with localcontext(prec=MAX_PREC):
            total = sum((getattr(target, measure) for target in self.targets.values()), Decimal(0))
        if measure == "weight" and abs(total - 1) > WEIGHT_TOLERANCE:
            return [
                f"the weights of {self.date} sum to {total:f}, not 1. "
                "List the whole basket, as fractions (0.25) or with percent signs (25%)."
            ]
        return [] if total else [f"the composition of {self.date} holds nothing. Give a name some shares."]


class MembershipChanged(Event):
    """A change between rebalances, on the morning of `date`.

    `enters` takes the value of `leaves`, unless it comes with its own `shares`. With nobody entering, the
    value is spread as in a removal. With `shares_outstanding`, a cap factor gives it that value, so that a later
    change of shares moves its weight only in proportion. With a `weight`, it takes nobody's place, and enters as that
    part of each variant's basket. `follows` is the parent index whose change this one repeats.
    """

    topic = "membership_changed"

    leaves: str | None = None
    enters: str | None = None
    shares: Number | None = None
    shares_outstanding: Number | None = None
    free_float: Number = Decimal(1)
    why: str
    weight: Number | None = None
    follows: str | None = None

    def mentions(self) -> tuple[str, ...]:
        return tuple(name for name in (self.leaves, self.enters) if name)

    def problems(self) -> list[str]:
        if self.leaves == self.enters:
            return ["name who leaves, who enters, or two different instruments."]
        if self.enters and not self.leaves and self.shares is None and self.weight is None:
            return [f"{self.enters} takes nobody's place, so it needs its own shares."]
        if self.weight is not None and (self.leaves or self.shares or not 0 < self.weight < 1):
            return ["a weight lies between 0 and 1, and is for a name that takes nobody's place and has no shares."]
        return []


class EligibilityDecided(Event):
    """Whether a spin-off's child, or a buyer from outside, qualifies for the index.

    `date` is the morning on which the child would leave, or the buyer enter.
    """

    topic = "eligibility_decided"

    instrument: str
    eligible: bool
    why: str

    def mentions(self) -> tuple[str, ...]:
        return (self.instrument,)
