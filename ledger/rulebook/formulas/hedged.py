"""The underlying with its foreign currencies sold one month forward."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ledger.rulebook.days import month_end
from ledger.rulebook.formulas.base import Component, DayResult, DerivedFormula, FormulaDay
from ledger.values import Number, Value

_LONGEST_LAG = 10


class Hedge(Value):
    ratio: Annotated[Number, Field(ge=0, le=2)] = Decimal(1)
    lag: Annotated[int, Field(ge=0, le=_LONGEST_LAG, strict=True)] = 1


class HedgedFormula(DerivedFormula):
    """L(t) = L(R) x X(t) / X(R) + L(P) x ratio x the sum over currencies of w(P) x S(P) x (1 / F(R) - 1 / G(t)).

    R is the last calculation day of the month before, or the base date, and E is that of this month. P is `lag`
    calculation days before R. With the spot S and the forward F, G(t) = S(t) + (F(t) - S(t)) x (E - t) / (E - R).
    """

    name, needs, counts_points = "hedged", ("currencies", "future_sessions"), False

    hedged: Hedge = Field(default_factory=Hedge)

    def step(self, day: FormulaDay) -> DayResult:
        calendar, t = day.calendar, day.t
        start = max(calendar.offset(t.replace(day=1), -1), day.base_date)
        end = calendar.on_or_before(day.look_ahead(month_end(t)))
        levels = {key: value for key, value in day.memory.items() if key.startswith("level")}
        levels[f"level {day.s}"] = day.level
        memory = self._rolled(day, levels) if day.s == start else dict(day.memory)
        units, now, before = memory["units"], day.x(t), day.x(day.s)
        arithmetic = "L(R) / X(R) x (X(t) - X(s)) = {} x ({} - {})"
        terms = [Component("return", units * (now - before), arithmetic, (units, now, before), self.underlying[0].name)]
        level, left, term = units * now, (end - t).days, (end - start).days
        for currency in [key.removeprefix("sold ") for key in memory if key.startswith("sold ")]:
            sold, agreed, earlier = (memory[f"{what} {currency}"] for what in ("sold", "forward", "gain"))
            spot = day.spot(currency, t)
            rate = spot + (day.forward(currency, t) - spot) * left / term if left else spot
            gain = memory[f"gain {currency}"] = sold / agreed - sold / rate
            arithmetic = "sold x (1 / F(R) - 1 / G(t)) less its value on s = {} x (1 / {} - 1 / {}) - {}"
            terms.append(Component("hedge", gain - earlier, arithmetic, (sold, agreed, rate, earlier), currency))
            level += gain
        memory = {key: value for key, value in memory.items() if key not in levels}
        memory |= dict(sorted(levels.items())[-_LONGEST_LAG:])
        return DayResult(level, tuple(terms), (units * before / day.level,), (level and units * now / level,), memory)

    def _rolled(self, day: FormulaDay, levels: dict[str, Decimal]) -> dict[str, Decimal]:
        """The units of the underlying and the forward sales, which stay as they are for the month after s."""
        sized_on = max(day.calendar.offset(day.s, -self.hedged.lag), day.base_date)
        memory = {"units": day.level / day.x(day.s)}
        for currency, weight in day.weights(sized_on).items():
            sold = levels[f"level {sized_on}"] * self.hedged.ratio * weight * day.spot(currency, sized_on)
            memory[f"sold {currency}"], memory[f"gain {currency}"] = sold, Decimal(0)
            memory[f"forward {currency}"] = day.forward(currency, day.s)
        return memory
