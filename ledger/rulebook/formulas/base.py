"""What every formula of a derived index must state, and what it may ask about a day.

t is a calculation day and s the one before. L is the level, and X an underlying's level in the index's currency.
"""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, Protocol, get_args

from pydantic import Field

from ledger.rulebook.variants import PRICE_RETURN, VARIANTS
from ledger.values import Date, Value

if TYPE_CHECKING:
    from ledger.rulebook.schema import Rulebook

UNDERLYING = "underlying"
"""The calendar whose sessions are the days on which the first underlying has a level."""

Need = Literal["history", "dividends", "currencies", "future_sessions"]
"""What a formula reads besides the levels since the base date: earlier levels, the underlying's dividend points, its
weights by currency, or calculation days that are still to come.
"""

Name = Annotated[str, Field(min_length=1)]
DayCount = Annotated[int, Field(ge=1, le=366, strict=True)]

FORMULAS: dict[str, type["DerivedFormula"]] = {}


class Underlying(Value):
    """An `index` of the same ledger, or an imported `series`, which is in `currency` and names its dividend points."""

    index: Name | None = None
    series: Name | None = None
    currency: str | None = None
    dividend_points: Name | None = None

    @property
    def name(self) -> str:
        return self.index or self.series or ""


class CalculationDays(Protocol):
    """The calculation days."""

    def is_session(self, day: Date) -> bool: ...

    def offset(self, day: Date, sessions: int) -> Date: ...

    def on_or_before(self, day: Date) -> Date: ...


class FormulaDay(Protocol):
    """One variant on its way from s to t. Whatever is missing is the last one known, or an error if there is none."""

    s: Date
    t: Date
    base_date: Date
    level: Decimal
    """L(s)."""
    memory: Mapping[str, Decimal]
    """What the formula asked to keep on s. It is empty on the first day."""

    @property
    def calendar(self) -> CalculationDays: ...

    def x(self, day: Date, underlying: int = 0) -> Decimal: ...

    def squared_returns(self, last: Date, count: int) -> list[Decimal]:
        """The squares of the last logarithmic returns of X through a day, the oldest first."""

    def points(self) -> Decimal:
        """The dividend points with an ex-date after s and up to t, converted like X(t)."""

    def withheld(self) -> Decimal:
        """The tax, in the same points, on the dividends that the underlying's price return reinvested gross."""

    def interest(self, name: str, day: Date) -> Decimal: ...

    def weights(self, day: Date) -> Mapping[str, Decimal]:
        """The underlying's weights at a close, by foreign currency."""

    def spot(self, currency: str, day: Date) -> Decimal:
        """The units of a currency that one of the index's costs."""

    def forward(self, currency: str, day: Date) -> Decimal:
        """The same in a month's time."""

    def look_ahead(self, day: Date) -> Date:
        """Gives the day back if the calendar is known that far, and is an error otherwise."""


ComponentKind = Literal["return", "exposure", "funding", "hedge", "decrement", "dividends", "reset"]


class Component(NamedTuple):
    """A part of the day's move in index points. `numbers` fill the braces of `arithmetic` when it is explained."""

    kind: ComponentKind
    points: Decimal
    arithmetic: str
    numbers: tuple[Decimal | int | Date, ...]
    subject: str | None = None
    """The underlying, the interest rate or the currency that it comes from."""


class DayResult(NamedTuple):
    """L(t), its parts, and the exposure to each underlying at the open and at the close."""

    level: Decimal
    terms: tuple[Component, ...]
    opening: tuple[Decimal, ...]
    closing: tuple[Decimal, ...]
    memory: Mapping[str, Decimal]

    @classmethod
    def summed(
        cls, day: FormulaDay, exposure: Decimal | int, *terms: Component, memory: Mapping[str, Decimal] | None = None
    ) -> "DayResult":
        """L(s) plus the terms, for a formula with one underlying."""
        exposures = (Decimal(exposure),)
        return cls(sum((term.points for term in terms), day.level), terms, exposures, exposures, memory or {})


class DerivedFormula(Value):
    """A formula with its parameters. Its fields are the rulebook's tables, and `chain` is that of `[rounding]`."""

    name: ClassVar[str]
    needs: ClassVar[tuple[Need, ...]]
    counts_points: ClassVar[bool]
    """Whether the level is a count, which may be zero or less. Any other level must stay above zero."""

    underlying: Annotated[tuple[Underlying, ...], Field(min_length=1)]
    chain: bool = False

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if unsaid := [each for each in ("name", "needs", "counts_points", "step") if each not in cls.__dict__]:
            raise TypeError(f"The formula {cls.__name__} must state {', '.join(unsaid)}.")
        if cls.name in FORMULAS or not set(cls.needs) <= set(get_args(Need)):
            raise TypeError(f"The formula {cls.__name__} must have a name of its own, and needs of {get_args(Need)}.")
        FORMULAS[cls.name] = cls

    def step(self, day: FormulaDay) -> DayResult:
        raise NotImplementedError

    def looks_ahead(self) -> bool:
        """Whether a level depends on which later days are calculation days."""
        return "future_sessions" in self.needs

    def table_problems(self) -> Iterator[str]:
        """The formula's own keys that are each possible, but not together."""
        if len(self.underlying) > 1:
            yield f'the formula "{self.name}" has one [[underlying]]. Only a blend has several.'

    def underlying_return(self, day: FormulaDay) -> Component:
        """L(s) x r, with r = X(t) / X(s) - 1."""
        level, now, before = day.level, day.x(day.t), day.x(day.s)
        arithmetic = "L(s) x (X(t) / X(s) - 1) = {} x ({} / {} - 1)"
        return Component(
            "return", level * (now - before) / before, arithmetic, (level, now, before), self.underlying[0].name
        )

    def source_variants(self, variants: tuple[str, ...]) -> tuple[str, ...]:
        """The variant of an underlying index that each of ours follows. Dividends are added to its price return."""
        return (PRICE_RETURN.name,) * len(variants) if "dividends" in self.needs else variants

    def problems(self, rulebook: "Rulebook") -> Iterator[str]:
        yield from self.table_problems()
        for number, each in enumerate(self.underlying, 1):
            yield from (f"underlying[{number}]: {problem}" for problem in self._underlying_problems(each))
        if len({(each.index and each.index.upper(), each.series) for each in self.underlying}) < len(self.underlying):
            yield "an underlying is named twice. Name it once, with its whole weight."
        if rulebook.calendar == UNDERLYING and self.looks_ahead():
            yield (
                'the formula must know the coming calculation days, and the calendar "underlying" does not look '
                'ahead. Give a MIC, or "weekdays".'
            )
        if not any(each.index for each in self.underlying):
            if len(rulebook.variants) > 1:
                yield "a series has one level a day, so the index has one variant. Name only that in variants."
        elif "dividends" in self.needs:
            for variant in rulebook.variants:
                if variant not in VARIANTS or "ordinary" not in VARIANTS[variant].reinvests:
                    yield f'the variant {variant} has no dividend points. Take "GTR" or "NTR".'

    def _underlying_problems(self, underlying: Underlying) -> Iterator[str]:
        if (underlying.index is None) == (underlying.series is None):
            yield "give either index or series."
        elif underlying.index and (underlying.currency or underlying.dividend_points):
            yield "an index has its own currency and dividends. Leave out currency and dividend_points."
        elif underlying.series and bool(underlying.dividend_points) != ("dividends" in self.needs):
            yield (
                f'the formula "{self.name}" uses no dividend points. Leave out dividend_points.'
                if underlying.dividend_points
                else 'name the series of its daily dividend points with dividend_points = "NAME".'
            )
        elif underlying.series and underlying.dividend_points == underlying.series:
            yield "dividend_points must name another series than the levels."
        if underlying.currency is not None and not re.fullmatch("[A-Z]{3}", underlying.currency):
            yield f'currency "{underlying.currency}" must be an ISO 4217 code in capitals, such as "USD".'
