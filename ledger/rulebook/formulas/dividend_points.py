"""The running sum of an index's dividend points."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from ledger.rulebook.days import DayPhrase, day_named, months_later, parse_phrase
from ledger.rulebook.formulas.base import Component, DayResult, DerivedFormula, FormulaDay
from ledger.values import Date, Value


class Resets(Value):
    """The count ends with the close of the day `reset` of each of `months`. Without that day, it never ends."""

    reset: DayPhrase | None = None
    months: Annotated[tuple[Annotated[int, Field(ge=1, le=12, strict=True)], ...], Field(min_length=1)] = tuple(
        range(1, 13)
    )


class DividendPointsFormula(DerivedFormula):
    """L(t) = L(s) + points, and from zero on the calculation day after a reset."""

    name, needs, counts_points = "dividend_points", ("dividends", "future_sessions"), True

    dividend_points: Resets = Field(default_factory=Resets)

    def step(self, day: FormulaDay) -> DayResult:
        points = day.points()
        paid = Component("dividends", points, "the day's dividend points = {}", (points,), self.underlying[0].name)
        if reset := self._reset(day):
            return DayResult.summed(day, 0, Component("reset", -day.level, "from zero after {}", (reset,)), paid)
        return DayResult.summed(day, 0, paid)

    def _reset(self, day: FormulaDay) -> Date | None:
        """The reset on s, or on a day after s and before t that is no calculation day."""
        rule = self.dividend_points
        if rule.reset is None:
            return None
        start = months_later(day.s.replace(day=1), parse_phrase(rule.reset).months_before)
        months = (months_later(start, shift) for shift in (-1, 0, 1))
        days = (
            day_named(rule.reset, month, day.calendar.is_session, {}) for month in months if month.month in rule.months
        )
        return next((each for each in days if day.s <= each < day.t), None)

    def looks_ahead(self) -> bool:
        phrase = parse_phrase(self.dividend_points.reset or "first day")
        return phrase.step == "session" and phrase.steps < 0

    def table_problems(self) -> Iterator[str]:
        yield from super().table_problems()
        rule = self.dividend_points
        if rule.reset is None and len(rule.months) < 12:
            yield 'dividend_points.months needs the day of the reset. Give one, such as reset = "third Friday".'
        if rule.reset and (parse_phrase(rule.reset).named or abs(parse_phrase(rule.reset).steps) > 4):
            yield 'dividend_points.reset must be a day of the month or a few days from one, such as "third Friday".'
