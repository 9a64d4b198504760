"""Why the index holds what it holds: what the rules decided, and where a person overruled them.

These events explain. What the calculation follows is the composition recorded right after the weights.
An `occasion` is the month of a scheduled decision (`2024-05`), `base` for the first basket, or the date
of an entry between reconstitutions.
"""

from typing import Literal

from ledger.events.base import Event, counted
from ledger.values import Date, Number, Value

BASE = "base"

OccasionKind = Literal["first basket", "reconstitution", "rebalance", "review", "entry"]

Choice = Literal[
    "add",
    "keep",
    "remove",
    "share-class",
    "list",
    "reuse",
    "postpone",
    "omit",
    "redo",
    "ipo",
    "qualify",
    "disqualify",
]


class Verdict(Value):
    """One candidate, in or out, and the rule that decided it."""

    selected: bool
    rule: str
    reason: str
    value: str | None = None
    threshold: str | None = None
    rank: int | None = None
    values: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    """The computed values that the rules asked of it."""


class SelectionMade(Event):
    """Every candidate of the selection day `date`."""

    topic = "selection_made"
    moves_levels = False

    occasion: str
    verdicts: dict[str, Verdict]
    warnings: tuple[str, ...] = ()

    def selected(self) -> list[str]:
        """The chosen names, the best ranked first."""
        ranks = {name: verdict.rank for name, verdict in self.verdicts.items() if verdict.selected}
        return sorted(ranks, key=lambda name: (ranks[name] is None, ranks[name] or 0, name))

    def mentions(self) -> tuple[str, ...]:
        return tuple(self.verdicts)

    def summary(self) -> str:
        return f"{len(self.selected()):,} of {counted(len(self.verdicts), 'candidate')} selected"


class WeightsDecided(Event):
    """The weights worked out at the close of `date`, for the close of `implementation`.

    `steps` contains each name's weight after every rule that moved it; the last is the one decided.
    `verdicts` are the names that came in or dropped out since the selection. A decision with no steps
    changes nothing, and `outcome` says why.
    """

    topic = "weights_decided"
    moves_levels = False

    occasion: str
    kind: OccasionKind
    implementation: Date
    steps: dict[str, tuple[tuple[str, Number], ...]] = {}  # noqa: RUF012 (pydantic copies defaults)
    verdicts: dict[str, Verdict] = {}  # noqa: RUF012
    outcome: str
    warnings: tuple[str, ...] = ()
    values: dict[str, dict[str, str]] = {}  # noqa: RUF012
    """By name, the computed values that the weighting asked of it, where the selection has not recorded the same."""

    def weights(self) -> dict[str, Number]:
        return {name: steps[-1][1] for name, steps in self.steps.items() if steps[-1][1]}

    def mentions(self) -> tuple[str, ...]:
        return tuple(self.steps | self.verdicts)

    def summary(self) -> str:
        return f"{self.kind} of {self.implementation}: {self.outcome}"


class JudgementRecorded(Event):
    """A person's choice, which the rules follow when they decide `occasion`. `date` is the day that it names."""

    topic = "judgement_recorded"
    needs_reason = True
    moves_levels = False

    choice: Choice
    occasion: str | None = None
    instruments: tuple[str, ...] = ()
    weights: dict[str, Number] = {}  # noqa: RUF012
    postponed_to: Date | None = None
    why: str

    def mentions(self) -> tuple[str, ...]:
        return self.instruments

    def summary(self) -> str:
        names = ", ".join(self.instruments) if len(self.instruments) < 4 else counted(len(self.instruments), "name")
        parts = (self.choice, names, self.postponed_to and f"to {self.postponed_to}")
        return " ".join(part for part in parts if part) + (f", for {self.occasion}" if self.occasion else "")
