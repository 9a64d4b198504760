"""The `[selection]` table and its steps."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import ClassVar

from ledger.rulebook.conditions import Condition, is_built_in_number
from ledger.rulebook.keys import Count, CountOrExpression, Extended, Grouping, Months, Reach, Share, Use, uses_of
from ledger.values import Value

_CUTS = ("count", "share", "coverage", "take")


class Swap(Value):
    """When the worst member gives its place to the best outsider. Each rank that is given must be met."""

    member_beyond: Count | None = None
    outsider_within: Count | None = None
    months: Months | None = None


class SelectionStep(Extended):
    """Ranks the names that reach it, in each group `per` some fields, and keeps a count, a share or a coverage."""

    later_keys: ClassVar[tuple[str, ...]] = (
        "name",
        "months",
        "per",
        "share",
        "coverage",
        "coverage_of",
        "swap",
        "exclude",
    )

    name: str | None = None
    months: Months | None = None
    per: Grouping | None = None
    rank_by: tuple[str, ...] = ()
    """The largest first. With several fields, by the sum of their ranks."""
    lowest_first: tuple[str, ...] = ()
    count: CountOrExpression | None = None
    share: Share | None = None
    coverage: Share | None = None
    coverage_of: str = "free_float_value"
    enter_within: Reach | None = None
    stay_within: Reach | None = None
    swap: tuple[Swap, ...] = ()
    take: Condition | None = None
    top_up_to: Count | None = None
    exclude: bool = False
    """Whether the step leaves out the names that it would otherwise keep, and keeps the others."""

    def cuts(self) -> list[str]:
        return [key for key in _CUTS if getattr(self, key)]

    def needs(self, key: str = "") -> Iterator[Use]:
        """What a name must have to be ranked."""
        yield from uses_of(f"{key}.rank_by", self.rank_by, "number")
        yield from uses_of(f"{key}.per", self.per, None)
        yield from uses_of(f"{key}.count", self.count, "number")
        yield from uses_of(f"{key}.coverage_of", self.coverage and self.coverage_of, "number")

    def uses(self, key: str) -> Iterator[Use]:
        yield from self.needs(key)
        yield from self.take.uses(f"{key}.take") if self.take else ()

    def problems(self, key: str, lists: Mapping[str, tuple[str, ...]]) -> Iterator[str]:
        for name in ("count", "share", "coverage", "top_up_to"):
            if getattr(self, name) and not self.rank_by:
                yield f'{key}.{name} needs a ranking. Add rank_by, such as ["free_float_value"].'
        for field in set(self.lowest_first) - set(self.rank_by):
            yield f'{key}.lowest_first names "{field}", which is not in rank_by. Add it there.'
        if len(cuts := self.cuts()) > 1:
            yield f"give {key}.{cuts[0]} or {key}.{cuts[1]}, not both. Each takes a [[selection.step]] of its own."
        for name in ("per", "exclude", "months") if not cuts else ():
            if getattr(self, name):
                yield f"{key}.{name} needs one of {', '.join(_CUTS)}. Add one."
        if self.top_up_to and not self.take:
            yield f"{key}.top_up_to needs {key}.take. For a fixed number of names, use count."
        if self.coverage_of != "free_float_value" and not self.coverage:
            yield f"{key}.coverage_of needs {key}.coverage. Add it."
        for field in filter(is_built_in_number, self.per or ()):
            yield f'{key}.per: "{field}" is a number. Name a field that sorts names into groups, such as "country".'
        yield from self._buffer_problems(key)
        if self.swap and (not self.count or self.enter_within is not None or self.stay_within):
            yield f"{key}.swap needs a count, and takes the place of enter_within and stay_within."
        for number, swap in enumerate(self.swap, 1):
            if not (swap.member_beyond or swap.outsider_within):
                yield f"{key}.swap[{number}]: give member_beyond, outsider_within, or both."
        yield from self.take.problems(f"{key}.take", lists) if self.take else ()

    def _buffer_problems(self, key: str) -> Iterator[str]:
        enter, stay = self.enter_within, self.stay_within
        if enter is None and stay is None:
            return
        if fraction := self.share or self.coverage:
            if stay is None or not (enter or 0) <= fraction <= stay <= 1:
                yield f"a buffer needs {key}.enter_within <= {self.cuts()[0]} <= stay_within <= 1, all as fractions."
        elif not (isinstance(self.count, int) and enter is not None and enter <= self.count <= (stay or 0)):
            yield f"a buffer needs {key}.enter_within <= count <= stay_within. Give all three, as numbers."
        elif isinstance(enter, Decimal) or isinstance(stay, Decimal):
            yield f"{key}.enter_within and stay_within are ranks beside a count. Give whole numbers."


class Selection(SelectionStep):
    """The pool comes first, then each `step`, and last the step that the table's own keys make."""

    later_keys = (*SelectionStep.later_keys, "step")

    pool: Count | None = None
    pool_by: str = "market_value"
    step: tuple[SelectionStep, ...] = ()
    minimum: Count = 1

    def steps(self) -> list[SelectionStep]:
        return [*self.step, self] if self.rank_by or self.take or not self.step else list(self.step)

    def places(self) -> int | None:
        """The number of names, where the last step fixes it."""
        last = self.steps()[-1]
        return last.count if isinstance(last.count, int) and not (last.per or last.exclude or last.months) else None

    def fields(self) -> list[str]:
        """What a name must have before anything is ranked. With several steps, each asks for its own."""
        return [*([self.pool_by] if self.pool else []), *(use.text for use in self.needs() if not self.step)]

    def uses(self, key: str = "selection") -> Iterator[Use]:
        yield from uses_of(f"{key}.pool_by", self.pool and self.pool_by, "number")
        for number, step in enumerate(self.step, 1):
            yield from step.uses(f"{key}.step[{number}]")
        yield from super().uses(key)

    def problems(self, key: str, lists: Mapping[str, tuple[str, ...]]) -> Iterator[str]:
        for number, step in enumerate(self.step, 1):
            yield from step.problems(f"{key}.step[{number}]", lists)
            if not step.cuts():
                yield f"{key}.step[{number}] keeps every name. Give one of {', '.join(_CUTS)}."
        yield from super().problems(key, lists)
        for name, most in (("count", self.places()), ("pool", self.pool)):
            if most and most < self.minimum:
                yield f"selection.minimum is above selection.{name}, so it can never be met. Lower it."
        if self.pool and self.pool < (self.places() or 0):
            yield "selection.pool is below selection.count. Raise it."
