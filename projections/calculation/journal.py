"""The account of what each morning did, kept only when somebody asks for it."""

from decimal import Decimal
from typing import NamedTuple

from ledger.rulebook.schema import Variant
from ledger.values import Date


class Figures(NamedTuple):
    """One instrument and its basket at a point of the morning. Shares and divisor are not yet rounded."""

    price: Decimal | None
    shares: Decimal | None
    divisor: Decimal
    level: Decimal


class Adjustment(NamedTuple):
    """One step of a morning. `note` is its formula with the numbers, or why it was not applied.

    `type` is an action's type, or `rebalance`, `membership`, `fee`, `decrement`, `holiday_close` or
    `rounding`. `inputs` are the versions of further events that it rests on.
    """

    day: Date
    variant: Variant
    type: str
    instrument: str | None
    version: int | None
    applied: bool
    note: str
    before: Figures
    after: Figures
    inputs: tuple[int, ...] = ()
    postponed_to: Date | None = None

    def told(self) -> str:
        """The note, with what became of a step that was not applied."""
        if self.applied:
            return self.note
        return f"postponed to {self.postponed_to}: {self.note}" if self.postponed_to else f"ignored: {self.note}"
