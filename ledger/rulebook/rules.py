"""The tables of a rulebook that take decisions."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches
from typing import Annotated

from pydantic import Field

from ledger.errors import nearest
from ledger.rulebook.conditions import LISTING_FIELDS, NAMED_FIELDS, SIZE_FIELDS, Screen, is_built_in
from ledger.rulebook.days import DayPhrase, Schedule, parse_phrase
from ledger.rulebook.expressions import ExpressionError, is_expression
from ledger.rulebook.fields import Expression, Vocabulary, vocabulary_of
from ledger.rulebook.keys import Count, Extended, Months, Share, Use, uses_of
from ledger.rulebook.schema import Days, Rulebook
from ledger.rulebook.steps import Selection
from ledger.rulebook.weighting import Review, Weighting
from ledger.values import Number, Value

_LOOKALIKES = (*NAMED_FIELDS, "adtv_3m", "min_monthly_shares_6m", "equal", "rank")
_ALIASES = {"market_cap": "market_value", "market_capitalisation": "market_value", "close": "price"}


class Universe(Extended):
    later_keys = ("index", "follow_deletions", "follow_additions")

    index: Annotated[str, Field(min_length=1)] | None = None
    """The parent index, whose members at the close of the selection day are the candidates."""
    follow_deletions: bool = False
    """Whether a name that leaves the parent leaves this index on the same morning."""
    follow_additions: bool = False
    """Whether a name that enters the parent, and passes the screens, enters this index on the same morning."""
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


class Maintenance(Value):
    minimum_count: Count | None = None
    """A member that leaves is replaced if the index would otherwise hold fewer."""
    successors: bool = True
    ipo_entries: bool = True


class Rules(Extended):
    later_keys = ("fields",)

    fields: dict[str, str] = Field(default={})
    """Computed fields: an expression for each name."""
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

    def vocabulary(self) -> Vocabulary:
        return vocabulary_of(tuple(self.fields.items()), tuple(self.lists.items()), self.universe.fields)

    def uses(self) -> Iterator[Use]:
        """Each field and expression that a rule names."""
        for number, screen in enumerate(self.screen, 1):
            yield from screen.uses(f"screen[{number}]")
        yield from uses_of("company", self.company and (self.company.by, self.company.liquidity), "number")
        yield from self.selection.uses()
        yield from self.weighting.uses()

    def expression(self, use: Use) -> Expression | None:
        """What stands at a key, unless it is just the name of a column or a built-in field."""
        vocabulary = self.vocabulary()
        return vocabulary.expression(use.text, use.kind) if use.is_test or vocabulary.is_computed(use.text) else None

    def columns(self) -> Iterator[tuple[str, str]]:
        """Each field that a rule reads in the end, through any computed fields, after the table of that rule."""
        for use in self.uses():
            expression = self.expression(use)
            yield from ((use.table, column) for column in (expression.columns if expression else (use.text,)))

    def universe_fields(self, described: Collection[str] = ()) -> list[tuple[str, str]]:
        """Each field that only the universe can give, after the name of the rule that reads it.

        `described` are the fields that the instruments file gives instead.
        """
        given = SIZE_FIELDS if self.universe.index else (*SIZE_FIELDS, "parent_weight")
        return [
            (self.label(key), field)
            for key, field in self.columns()
            if field in given or not (is_built_in(field) or field in described)
        ]

    def needs_universe(self, described: Collection[str] = ()) -> bool:
        return bool(set(self.universe.fields).difference(described) or self.universe_fields(described))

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
        yield from self.selection.problems("selection", self.lists)
        yield from self.weighting.problems(self.lists, self.selection.places())
        yield from self.review.problems() if self.review else ()
        faults = list(dict.fromkeys(self.vocabulary().problems())) or list(self._wrong_expressions())
        yield from faults or self._unknown_fields()
        yield from self._idle_months()
        yield from self._loose_ends(rulebook)
        yield from self._following_problems()

    def _following_problems(self) -> Iterator[str]:
        universe = self.universe
        for key in ("follow_deletions", "follow_additions") if not universe.index else ():
            if getattr(universe, key):
                yield f"universe.{key} needs a parent to follow. Name it in universe.index."
        is_ranked = self.selection != Selection(minimum=self.selection.minimum)
        if universe.follow_additions and (is_ranked or self.weighting.by == "rank"):
            yield (
                "universe.follow_additions takes every name that passes the screens, whereas [selection] chooses "
                "among them. Remove one of the two."
            )

    def _wrong_expressions(self) -> Iterator[str]:
        early = {f"screen[{number}]" for number, each in enumerate(self.screen, 1) if not each.after_selection}
        for use in self.uses():
            key, text, kind = use
            if not (use.is_test or text in self.fields or is_expression(text)):
                if kind == "number" and text in LISTING_FIELDS and not key.endswith(".field"):
                    yield f'{key}: "{text}" is no number. Name one.'
                continue
            try:
                uses = self.vocabulary().expression(text, kind).uses
            except ExpressionError as error:
                yield f"{key}: {error}"
                continue
            if "eligible" in uses and use.table in early:
                yield f"{key} uses eligible(), which the screens decide. Use it as `take` in a [[selection.step]]."
            if "selected" in uses and use.table != "weighting":
                yield f"{key} uses selected(), which is known only in [weighting]. Use eligible() or member()."

    def _unknown_fields(self) -> Iterator[str]:
        listed, vocabulary = self.universe.fields, self.vocabulary()
        inputs = [(f"fields.{name}", each) for name in self.fields for each in vocabulary.expression(name).columns]
        computed = {column for _, column in inputs}
        first_places = {column: key for key, column in reversed(inputs)}
        places = [(key, column) for key, column in self.columns() if column not in computed]
        for key, field in dict.fromkeys([*((key, column) for column, key in first_places.items()), *places]):
            if is_built_in(field) or field in listed:
                continue
            apart = [name for name in self.fields if (f"fields.{name}", field) not in inputs]
            like = [_ALIASES[field]] if field in _ALIASES else get_close_matches(field, [*_LOOKALIKES, *apart], 1, 0.85)
            if listed or like or field != field.strip().lower():
                hint = f' Did you mean "{like[0]}"?' if like else nearest(field, [*listed, *apart, *NAMED_FIELDS])
                yield f'{key}: unknown field "{field}".{hint} List a column of your own in universe.fields.'

    def _idle_months(self) -> Iterator[str]:
        """A rule for a month in which nothing is decided would never apply, and nobody would be told."""
        steps = {f"selection.step[{n}]": step for n, step in enumerate(self.selection.step, 1)}
        rules: dict[str, Months | None] = {}
        for key, step in (steps | {"selection": self.selection}).items():
            rules |= {key: step.months} | {f"{key}.swap[{n}]": each.months for n, each in enumerate(step.swap, 1)}
        rules |= {f"weighting.limit[{n}]": each.months for n, each in enumerate(self.weighting.limit, 1)}
        for key, months in rules.items():
            tables = [t for kind, t in self.schedule.timetables() if kind == "reconstitution" or "limit" in key]
            deciding = {month for each in tables for month in (*each.months, *(day.month for day in each.dates))}
            if tables and (idle := sorted(set(months or ()) - deciding)):
                yield f"{key}.months names {idle[0]}, which has no such decision. Name a month of the schedule."

    def _loose_ends(self, rulebook: Rulebook) -> Iterator[str]:
        schedule, minimum = self.schedule, self.maintenance.minimum_count
        selects = self.selection != Selection() or self.company or self.fast_track or minimum
        is_unused = bool(self.screen) and not (
            rulebook.actions.keep_eligible_spin_offs or rulebook.actions.outside_buyer == "if_eligible"
        )
        # A child index takes its first basket from its parent on the base date, whatever its schedule.
        if (selects or is_unused) and not (schedule.reconstitution or self.universe.index):
            yield "the rules select members, but never on any day. Add [schedule.reconstitution]."
        elif self.weighting != Weighting() and not (schedule.timetables() or self.universe.index):
            yield "[weighting] never applies. Add [schedule.reconstitution] or [schedule.rebalance]."
        if bool(self.review) != bool(schedule.review):
            yield "[review] and [schedule.review] go together. Give both or neither."
        if self.weighting.cap_factors and rulebook.formula != "divisor":
            yield 'weighting.cap_factors needs formula = "divisor". Remove it, or change the formula.'
        if (
            (schedule.reconstitution or self.universe.index)
            and rulebook.base_divisor
            and not self.weighting.cap_factors
        ):
            yield "base_divisor needs shares, and these rules give weights. Give base_level."
        if schedule.timetables() and rulebook.formula == "price_weighted":
            yield 'formula "price_weighted" sets its own weights. Import its compositions, or use "divisor".'
        if not any(step.rank_by for step in self.selection.steps()) and (minimum or self.weighting.by == "rank"):
            yield f"{'maintenance.minimum_count' if minimum else 'weighting by rank'} needs selection.rank_by."
        if minimum and minimum > (self.selection.places() or minimum):
            yield "maintenance.minimum_count is above selection.count. Lower it."
        if self.weighting.max_turnover and self.weighting.ranks:
            yield "weighting.max_turnover keeps more names than weighting.ranks has weights for. Remove one of them."
        if self.fast_track and parse_phrase(self.fast_track.listed_by).named:
            yield 'fast_track.listed_by must be a day of a month, such as "last session of 2 months before".'
