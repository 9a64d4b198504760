"""The `[weighting]` and `[review]` tables."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Literal

from ledger.rulebook.conditions import Condition, is_built_in_number
from ledger.rulebook.expressions import one_line
from ledger.rulebook.keys import (
    Count,
    Extended,
    Grouping,
    Months,
    NumberOrExpression,
    Share,
    ShareOrExpression,
    Use,
    uses_of,
)
from ledger.rulebook.keys import percent as percent
from ledger.values import Value

Spread = Literal["equally", "pro_rata"]

_BOUNDS = ("cap", "floor", "drop_below", "target", "ladder")
_SCOPES = ("group", "per", "largest", "above")


def _shown(bound: Decimal | str) -> str:
    return one_line(bound) if isinstance(bound, str) else percent(bound)


class Limit(Extended):
    """One bound on the weight of each name, of groups, of the `largest` names, or of those `above` a weight."""

    later_keys = ("target", "ladder", "largest", "above", "by", "trigger", "cut", "others_cap", "months", "once")

    name: str | None = None
    cap: ShareOrExpression | None = None
    floor: ShareOrExpression | None = None
    drop_below: Share | None = None
    target: NumberOrExpression | None = None
    ladder: tuple[Share, ...] = ()
    """Caps by rank of weight. The last applies to all further names."""
    group: Condition | None = None
    per: Grouping | None = None
    largest: Count | None = None
    above: Share | None = None
    by: Literal["line", "company"] = "line"
    trigger: ShareOrExpression | None = None
    """The limit acts only if this is passed."""
    cut: Literal["pro_rata", "smallest"] = "pro_rata"
    others_cap: Share | None = None
    spread: Spread = "pro_rata"
    months: Months | None = None
    once: bool = False
    """Whether later steps may undo it."""

    @property
    def is_on_each(self) -> bool:
        return not (self.group or self.per or self.is_on_the_heaviest)

    @property
    def is_on_the_heaviest(self) -> bool:
        return bool(self.largest or self.above)

    def label(self) -> str:
        kind = next(key for key in _BOUNDS if getattr(self, key))
        if self.drop_below or self.ladder:
            what = f"drop below {percent(self.drop_below)}" if self.drop_below else "ladder of caps"
        elif self.target and self.per and isinstance(self.target, Decimal):
            what = "equal weight"
        else:
            bound = getattr(self, kind)
            what = f"{kind} of {_shown(bound)}" if isinstance(bound, str) else f"{percent(bound)} {kind}"
        what += f" on the largest {self.largest}" if self.largest else ""
        what += f" on those above {percent(self.above)}" if self.above else ""
        whom = f" per {' and '.join(self.per)}" if self.per else " for the group" if self.group else ""
        how = " by company" if self.by == "company" else ""
        how += f", if {'below' if self.floor else 'above'} {_shown(self.trigger)}" if self.trigger else ""
        return f"{self.name} ({what}{how})" if self.name else f"{what}{whom}{how}"

    def uses(self, key: str) -> Iterator[Use]:
        yield from uses_of(f"{key}.per", self.per, None)
        yield from self.group.uses(f"{key}.group") if self.group else ()
        yield from uses_of(f"{key}.by", "company" if self.by == "company" else None, None)
        for name in ("cap", "floor", "target", "trigger"):
            yield from uses_of(f"{key}.{name}", getattr(self, name), "number")

    def problems(self, key: str, lists: Mapping[str, tuple[str, ...]]) -> Iterator[str]:
        if sum(bool(getattr(self, name)) for name in _BOUNDS) != 1:
            yield (
                f"{key}: give exactly one of cap, floor and drop_below, or else a target or a ladder. "
                "Each takes a [[weighting.limit]] of its own."
            )
        if len(scopes := [name for name in _SCOPES if getattr(self, name)]) > 1:
            yield f"{key}: give {scopes[0]} or {scopes[1]}, not both."
        for field in filter(is_built_in_number, self.per or ()):
            yield f'{key}.per: "{field}" is a number. Name a field that sorts names into groups, such as "country".'
        cap, floor, trigger, target = (
            each if isinstance(each, Decimal) else None for each in (self.cap, self.floor, self.trigger, self.target)
        )
        faults = {
            "target needs a group or per. To set each name's weight, use weighting.by": self.target
            and not (self.group or self.per),
            "target should be above 0 and at most 1. Write 10% as 0.1": target is not None and not 0 < target <= 1,
            "ladder caps each name. Remove group, per, largest and above": self.ladder and scopes,
            "ladder must not rise. Give the cap of the largest name first": list(self.ladder)
            != sorted(self.ladder, reverse=True),
            "by applies to single names, the largest or those above a weight. Remove it": self.by == "company"
            and (self.group or self.per),
            "cap is needed with largest or above. Give it": self.is_on_the_heaviest and not self.cap,
            "others_cap needs largest or above. Add one": self.others_cap and not self.is_on_the_heaviest,
            "others_cap must not exceed above. Lower it": (self.others_cap or 0) > (self.above or 1),
            'cut = "smallest" needs above. Add it': self.cut == "smallest" and not self.above,
            "trigger needs a cap or a floor. Remove it": self.trigger and not (self.cap or self.floor),
            "trigger must lie beyond the bound: above a cap, or below a floor": trigger
            and not (cap or 0) <= trigger <= (floor or 1),
        }
        yield from (f"{key}.{fault}." for fault, is_so in faults.items() if is_so)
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


class Weighting(Extended):
    later_keys = ("max_turnover",)

    by: str = "equal"
    """`equal`, `rank`, or a field, whose negative values count as zero."""
    ranks: tuple[Share, ...] = ()
    cap_factors: bool = False
    """Whether the index holds the shares outstanding, with free floats and cap factors, and not weights."""
    tiers: Tiers | None = None
    limit: tuple[Limit, ...] = ()
    max_turnover: Share | None = None
    """One way. It applies after the limits."""

    def field(self) -> str | None:
        return None if self.by in ("equal", "rank") else self.by

    def uses(self) -> Iterator[Use]:
        yield from uses_of("weighting.by", self.field(), "number")
        yield from uses_of("weighting.cap_factors", "free_float_value" if self.cap_factors else None, "number")
        for number, limit in enumerate(self.limit, 1):
            yield from limit.uses(f"weighting.limit[{number}]")

    def fields(self) -> list[str]:
        """What a name must have to be weighted."""
        return list(dict.fromkeys(use.text for use in self.uses()))

    def problems(self, lists: Mapping[str, tuple[str, ...]], most_names: int | None) -> Iterator[str]:
        if self.ranks and self.by != "rank":
            yield 'weighting.ranks needs by = "rank".'
        if self.ranks and (sum(self.ranks) != 1 or len(self.ranks) != most_names):
            yield "weighting.ranks must sum to 1, with one weight for each of selection.count."
        yield from self.tiers.problems() if self.tiers else ()
        for_names = [each for each in self.limit if each.is_on_each and not (each.trigger or each.once or each.months)]
        lowest_cap = min((limit.cap for limit in for_names if isinstance(limit.cap, Decimal)), default=1)
        for number, limit in enumerate(self.limit, 1):
            key = f"weighting.limit[{number}]"
            yield from limit.problems(key, lists)
            if limit not in for_names:
                continue
            cap, floor = (each if isinstance(each, Decimal) else None for each in (limit.cap, limit.floor))
            if cap and most_names and cap * most_names < 1:
                yield f"{key}: {most_names} names capped at {percent(cap)} cannot weigh 100%. Raise the cap."
            if limit.by == "company":
                continue
            if floor and most_names and floor * most_names > 1:
                yield f"{key}: {most_names} names at a floor of {percent(floor)} weigh more than 100%. Lower it."
            if (floor or limit.drop_below or 0) > lowest_cap:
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
