"""The `[weighting]` and `[review]` tables."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ledger.rulebook.conditions import Condition, is_built_in_number
from ledger.values import Number, Value, trimmed


def _fraction(number: Decimal) -> Decimal:
    if not 0 < number <= 1:
        raise ValueError("it should be above 0 and at most 1. Write 10% as 0.1")
    return number


Share = Annotated[Number, AfterValidator(_fraction)]
Count = Annotated[int, Field(ge=1, le=1_000_000, strict=True)]
Spread = Literal["equally", "pro_rata"]


def percent(share: Decimal) -> str:
    return f"{trimmed(share.scaleb(2))}%"


class Limit(Value):
    """A cap, a floor or a drop: for each name, for the one `group`, or for each value of the field `per`."""

    name: str | None = None
    cap: Share | None = None
    floor: Share | None = None
    drop_below: Share | None = None
    group: Condition | None = None
    per: str | None = None
    spread: Spread = "pro_rata"

    def label(self) -> str:
        kind, share = ("cap", self.cap) if self.cap else ("floor", self.floor) if self.floor else ("drop", None)
        whom = f" per {self.per}" if self.per else " for the group" if self.group else ""
        what = f"{percent(share)} {kind}" if share else f"drop below {percent(self.drop_below or Decimal(0))}"
        return f"{self.name} ({what})" if self.name else f"{what}{whom}"

    def fields(self) -> list[str]:
        return [self.per] if self.per else list(self.group.fields()) if self.group else []

    def problems(self, key: str, lists: Mapping[str, tuple[str, ...]]) -> Iterator[str]:
        if sum(map(bool, (self.cap, self.floor, self.drop_below))) != 1:
            yield f"{key}: give exactly one of cap, floor and drop_below. Each takes a [[weighting.limit]] of its own."
        if self.group and self.per:
            yield f"{key}: give group or per, not both."
        if self.per and is_built_in_number(self.per):
            yield f'{key}.per: "{self.per}" is a number. Name a field that sorts names into groups, such as "country".'
        yield from self.group.problems(f"{key}.group", lists) if self.group else ()


class Tiers(Value):
    """Large names are those above `large_above`: at least the `least_large`, at most the `most_large` biggest."""

    large_above: Share
    least_large: Count
    most_large: Count
    large_total: Share
    large_cap: Share
    large_floor: Share
    small_cap: Share

    def problems(self) -> Iterator[str]:
        if self.least_large > self.most_large:
            yield "weighting.tiers.least_large is above most_large. Swap them."
        if self.large_floor > self.large_cap:
            yield "weighting.tiers.large_floor is above large_cap. Swap them."
        if self.large_floor * self.least_large > self.large_total:
            yield "weighting.tiers: least_large names at large_floor exceed large_total. Lower one of the first two."


class Weighting(Value):
    by: str = "equal"
    """`equal`, `rank`, or a field, whose negative values count as zero."""
    ranks: tuple[Share, ...] = ()
    cap_factors: bool = False
    """Whether the index holds the shares outstanding, with free floats and cap factors, and not weights."""
    tiers: Tiers | None = None
    limit: tuple[Limit, ...] = ()

    def field(self) -> str | None:
        return None if self.by in ("equal", "rank") else self.by

    def fields(self) -> list[str]:
        """What a name must have to be weighted."""
        own = [self.field(), "free_float_value" if self.cap_factors else None]
        return list(dict.fromkeys([*filter(None, own), *(field for limit in self.limit for field in limit.fields())]))

    def problems(self, lists: Mapping[str, tuple[str, ...]], most_names: int | None) -> Iterator[str]:
        if self.ranks and self.by != "rank":
            yield 'weighting.ranks needs by = "rank".'
        if self.ranks and (sum(self.ranks) != 1 or len(self.ranks) != most_names):
            yield "weighting.ranks must sum to 1, with one weight for each of selection.count."
        yield from self.tiers.problems() if self.tiers else ()
        for_names = [limit for limit in self.limit if not (limit.group or limit.per)]
        lowest_cap = min((limit.cap for limit in for_names if limit.cap), default=1)
        for number, limit in enumerate(self.limit, 1):
            key = f"weighting.limit[{number}]"
            yield from limit.problems(key, lists)
            if limit not in for_names:
                continue
            if limit.cap and most_names and limit.cap * most_names < 1:
                yield f"{key}: {most_names} names capped at {percent(limit.cap)} cannot weigh 100%. Raise the cap."
            if limit.floor and most_names and limit.floor * most_names > 1:
                yield f"{key}: {most_names} names at a floor of {percent(limit.floor)} weigh more than 100%. Lower it."
            if (limit.floor or limit.drop_below or 0) > lowest_cap:
                yield f"{key} is above the cap for names. Lower it."


class Review(Value):
    """If a name is `above`, those above `cut_above` go to `cut_to`. Each defaults to the one before."""

    above: Share
    cut_above: Share | None = None
    cut_to: Share | None = None
    spread: Spread = "pro_rata"
    reapply_limits: bool = False

    def problems(self) -> Iterator[str]:
        given = [share for share in (self.above, self.cut_above, self.cut_to) if share]
        if given != sorted(given, reverse=True):
            yield "review: cut_to must not exceed cut_above, nor cut_above exceed above."
