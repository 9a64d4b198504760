"""The tables of a rulebook that take decisions."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Annotated

from pydantic import Field

from ledger.errors import nearest
from ledger.rulebook.conditions import LISTING_FIELDS, NAMED_FIELDS, SIZE_FIELDS, Condition, Screen, is_built_in
from ledger.rulebook.days import DayPhrase, Schedule, parse_phrase
from ledger.rulebook.schema import Days, Rulebook
from ledger.rulebook.weighting import Count, Review, Share, Weighting
from ledger.values import Number, Value

_LOOKALIKES = (*NAMED_FIELDS, "adtv_3m", "min_monthly_shares_6m", "equal", "rank")
_ALIASES = {"market_cap": "market_value", "market_capitalisation": "market_value", "close": "price"}


class Universe(Value):
    fields: tuple[str, ...] = ()
    """The universe file's own columns. Once they are listed, a rule may name no other."""
    max_age_days: Days | None = None
    """Selection data is late if its newest row is older than this."""


class FastTrack(Value):
    """A new listing takes the fast track once: at the first reconstitution whose `listed_by` day it meets."""

    listed_by: DayPhrase


class Company(Value):
    """One line of each company: the largest `by` a field."""

    by: str = "free_float_value"
    switch_margin: Annotated[Number, Field(ge=0)] | None = None
    """By how much another line must exceed the member to replace it."""
    liquidity: str = "adtv_3m"
    """Decides between listings with one ISIN, and between a receipt and the local line."""
    prefer_adr_from: Share | None = None


class Selection(Value):
    rank_by: tuple[str, ...] = ()
    """The largest first. With several fields, by the sum of their ranks."""
    lowest_first: tuple[str, ...] = ()
    pool: Count | None = None
    pool_by: str = "market_value"
    count: Count | None = None
    enter_within: Count | None = None
    stay_within: Count | None = None
    take: Condition | None = None
    top_up_to: Count | None = None
    minimum: Count = 1

    def fields(self) -> list[str]:
        """What a name must have to be ranked."""
        return [*([self.pool_by] if self.pool else []), *self.rank_by]

    def problems(self) -> Iterator[str]:
        for key in ("count", "top_up_to"):
            if getattr(self, key) and not self.rank_by:
                yield f'selection.{key} needs a ranking. Add rank_by, such as ["free_float_value"].'
        for field in set(self.lowest_first) - set(self.rank_by):
            yield f'selection.lowest_first names "{field}", which is not in rank_by. Add it there.'
        if self.take and self.count:
            yield "give selection.count or selection.take, not both. A [[screen]] narrows the names before a count."
        if self.top_up_to and not self.take:
            yield "selection.top_up_to needs selection.take. For a fixed number of names, use count."
        if (self.enter_within or self.stay_within) and not (
            self.count and self.enter_within and self.enter_within <= self.count <= (self.stay_within or 0)
        ):
            yield "a buffer needs selection.enter_within <= count <= stay_within. Give all three."
        for key in ("count", "pool"):
            if (getattr(self, key) or self.minimum) < self.minimum:
                yield f"selection.minimum is above selection.{key}, so it can never be met. Lower it."
        if self.pool and self.count and self.pool < self.count:
            yield "selection.pool is below selection.count. Raise it."


class Maintenance(Value):
    minimum_count: Count | None = None
    """A member that leaves is replaced if the index would otherwise hold fewer."""
    successors: bool = True
    ipo_entries: bool = True


class Rules(Value):
    lists: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    universe: Universe = Field(default_factory=Universe)
    schedule: Schedule = Field(default_factory=Schedule)
    screen: tuple[Screen, ...] = ()
    fast_track: FastTrack | None = None
    company: Company | None = None
    selection: Selection = Field(default_factory=Selection)
    weighting: Weighting = Field(default_factory=Weighting)
    review: Review | None = None
    maintenance: Maintenance = Field(default_factory=Maintenance)

    def fields(self) -> Iterator[tuple[str, str]]:
        """Each field that a rule reads, after the key of that rule."""
        for number, screen in enumerate(self.screen, 1):
            yield from ((f"screen[{number}]", field) for field in screen.fields())
        if self.company:
            yield from (("company", field) for field in (self.company.by, self.company.liquidity))
        take = self.selection.take
        yield from (("selection", field) for field in (*self.selection.fields(), *(take.fields() if take else ())))
        yield from (("weighting", field) for field in self.weighting.fields())

    def universe_fields(self) -> list[tuple[str, str]]:
        """Each field that only the universe can give, after the name of the rule that reads it."""
        return [(self.label(key), f) for key, f in self.fields() if f in SIZE_FIELDS or not is_built_in(f)]

    def needs_universe(self) -> bool:
        return bool(self.universe.fields or self.universe_fields())

    def label(self, key: str) -> str:
        """A screen's name for its key, and any other key as it is."""
        return next((each.label() for number, each in enumerate(self.screen, 1) if key == f"screen[{number}]"), key)

    def problems(self, rulebook: Rulebook) -> Iterator[str]:
        """Keys that are each possible, but not together."""
        for kind, timetable in self.schedule.timetables():
            yield from timetable.problems(f"schedule.{kind}")
        for number, screen in enumerate(self.screen, 1):
            yield from screen.problems(f"screen[{number}]", self.lists)
            if screen.applies_to == ("fast_track",) and not (
                self.fast_track or rulebook.actions.keep_eligible_spin_offs
            ):
                yield f"screen[{number}] applies to the fast track alone, and there is none. Add [fast_track]."
        yield from self.selection.problems()
        yield from self.selection.take.problems("selection.take", self.lists) if self.selection.take else ()
        yield from self.weighting.problems(self.lists, self.selection.count)
        yield from self.review.problems() if self.review else ()
        yield from self._unknown_fields()
        yield from self._loose_ends(rulebook)

    def _unknown_fields(self) -> Iterator[str]:
        listed = self.universe.fields
        for key, field in dict.fromkeys(self.fields()):
            if is_built_in(field) or field in listed:
                continue
            like = [_ALIASES[field]] if field in _ALIASES else get_close_matches(field, _LOOKALIKES, 1, 0.85)
            if listed or like or field != field.strip().lower():
                hint = f' Did you mean "{like[0]}"?' if like else nearest(field, [*listed, *NAMED_FIELDS])
                yield f'{key}: unknown field "{field}".{hint} List a column of your own in universe.fields.'
        numbers = {"selection": self.selection.fields(), "weighting.by": [self.weighting.by]}
        numbers["company"] = [self.company.by, self.company.liquidity] if self.company else []
        for key, fields in numbers.items():
            yield from (f'{key}: "{field}" is no number. Name one.' for field in fields if field in LISTING_FIELDS)

    def _loose_ends(self, rulebook: Rulebook) -> Iterator[str]:
        schedule, minimum = self.schedule, self.maintenance.minimum_count
        selects = self.selection != Selection() or self.company or self.fast_track or minimum
        is_unused = bool(self.screen) and not (
            rulebook.actions.keep_eligible_spin_offs or rulebook.actions.outside_buyer == "if_eligible"
        )
        if (selects or is_unused) and not schedule.reconstitution:
            yield "the rules select members, but never on any day. Add [schedule.reconstitution]."
        elif self.weighting != Weighting() and not schedule.timetables():
            yield "[weighting] never applies. Add [schedule.reconstitution] or [schedule.rebalance]."
        if bool(self.review) != bool(schedule.review):
            yield "[review] and [schedule.review] go together. Give both or neither."
        if self.weighting.cap_factors and rulebook.formula != "divisor":
            yield 'weighting.cap_factors needs formula = "divisor". Remove it, or change the formula.'
        if schedule.reconstitution and rulebook.base_divisor and not self.weighting.cap_factors:
            yield "base_divisor needs shares, and these rules give weights. Give base_level."
        if schedule.timetables() and rulebook.formula == "price_weighted":
            yield 'formula "price_weighted" sets its own weights. Import its compositions, or use "divisor".'
        if not self.selection.rank_by and (minimum or self.weighting.by == "rank"):
            yield f"{'maintenance.minimum_count' if minimum else 'weighting by rank'} needs selection.rank_by."
        if minimum and minimum > (self.selection.count or minimum):
            yield "maintenance.minimum_count is above selection.count. Lower it."
        if self.fast_track and parse_phrase(self.fast_track.listed_by).named:
            yield 'fast_track.listed_by must be a day of a month, such as "last session of 2 months before".'
