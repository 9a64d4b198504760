"""The `[funding]` table, and the terms of a day on which the exposure is not 1."""

from datetime import timedelta
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ledger.rulebook.formulas.base import Component, DayCount, FormulaDay, Name
from ledger.values import Number, Value


class Funding(Value):
    """The interest that an index earns on its cash, or pays on what it borrows."""

    rate: Name
    spread: Annotated[Number, Field(gt=Decimal("-0.2"), lt=Decimal("0.2"))] = Decimal(0)
    lag: Annotated[int, Field(ge=0, le=366, strict=True)] = 0
    day_count: DayCount = 360
    excess_return: bool = False
    cash: Number | None = None
    max_rate: Annotated[Number, Field(gt=0)] = Decimal("0.25")
    """A larger fixing is a finding, since it is likelier to be a percentage than a fraction."""

    def term(self, day: FormulaDay, exposure: Decimal) -> Component:
        """L(s) x C x (i + spread) x d / day count. C is 1 - K, or -K for an excess return, unless `cash` sets it."""
        cash = self.cash if self.cash is not None else -exposure if self.excess_return else 1 - exposure
        fixing, days = day.interest(self.rate, day.s - timedelta(days=self.lag)), (day.t - day.s).days
        return Component(
            "funding",
            day.level * cash * (fixing + self.spread) * days / self.day_count,
            "L(s) x C x (i + spread) x d / day count = {} x {} x ({} + {}) x {} / {}",
            (day.level, cash, fixing, self.spread, days, self.day_count),
            self.rate,
        )


def geared(day: FormulaDay, plain: Component, exposure: Decimal, funding: Funding | None) -> tuple[Component, ...]:
    """L(s) x (K r + funding), as the plain return, what the exposure K adds to it, and the interest."""
    gearing = Component(
        "exposure",
        plain.points * (exposure - 1),
        "the return x (K - 1) = {} x ({} - 1)",
        (plain.points, exposure),
        plain.subject,
    )
    return (plain, gearing, funding.term(day, exposure)) if funding else (plain, gearing)
