"""The rulebook: how an index is calculated. The rules that select its members are in `rules.py`."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, Field, SerializerFunctionWrapHandler, model_serializer
from pydantic_core import PydanticKnownError

from ledger.events.compositions import RebalanceMethod
from ledger.rulebook.checks import Checks, Intraday
from ledger.rulebook.variants import ADJUSTED_RETURN, NET_RETURN, PRICE_RETURN, VARIANTS, ReturnVariant, Taxable
from ledger.values import MINOR_UNITS, Date, Number, Value

if TYPE_CHECKING:
    from ledger.rulebook.formulas.base import DerivedFormula


def _defined(*further: str) -> AfterValidator:
    """Accepts the variants that are defined by the time that a rulebook is read."""

    def check(name: str) -> str:
        if name not in VARIANTS and name not in further:
            *others, last = map(repr, (*VARIANTS, *further))
            raise PydanticKnownError("literal_error", {"expected": f"{', '.join(others)} or {last}"})
        return name

    return AfterValidator(check)


Variant = Annotated[str, _defined(ADJUSTED_RETURN)]
"""The name of a variant. `variants.py` says what each one does."""
BASKET_FORMULAS = ("standard", "divisor", "price_weighted")


def derived_formula(name: object) -> "type[DerivedFormula] | None":
    """The formula of a derived index that has this name. An index that holds shares does not import them."""
    if not isinstance(name, str) or name in BASKET_FORMULAS:
        return None
    from ledger.rulebook.formulas import FORMULAS

    return FORMULAS.get(name)


def _known_formula(name: str) -> str:
    if name in BASKET_FORMULAS or derived_formula(name):
        return name
    from ledger.rulebook.formulas import FORMULAS

    *others, last = map(repr, (*BASKET_FORMULAS, *sorted(FORMULAS)))
    raise PydanticKnownError("literal_error", {"expected": f"{', '.join(others)} or {last}"})


Formula = Annotated[str, AfterValidator(_known_formula)]
Decimals = Annotated[int, Field(ge=0, le=18, strict=True)]
Days = Annotated[int, Field(ge=0, le=36500, strict=True)]

WEEKDAYS = "weekdays"

FIXED_KEYS = (
    "code",
    "currency",
    "base_date",
    "base_level",
    "base_divisor",
    "calendar",
    "formula",
    "variants",
    "variant_base_dates",
)
"""What makes an index the same index. No edition may change these."""


class Rounding(Value):
    """Decimals, half up. What has none is not rounded."""

    level: Decimals = 2
    divisor: Decimals = 6
    shares: Decimals | None = None
    price: Decimals | None = None
    fx: Decimals | None = None
    free_float: Decimals | None = None
    cap_factor: Decimals | None = None


class Rebalance(Value):
    method: RebalanceMethod = "target_weights"
    days: Annotated[int, Field(ge=1, le=250, strict=True)] = 1
    fee: Annotated[Number, Field(ge=0, lt=Decimal("0.5"))] = Decimal(0)


class Decrement(Value):
    """AR is `underlying` less `percent` of the level, or less `points`, a year."""

    underlying: Annotated[str, _defined()] = NET_RETURN.name
    percent: Annotated[Number, Field(ge=0, lt=100)] | None = None
    points: Annotated[Number, Field(ge=0)] | None = None
    day_count: Annotated[int, Field(ge=1, le=366, strict=True)] = 360


class ActionRules(Value):
    """Where administrators treat corporate actions differently."""

    notice_days: Days = 2
    """Whole calculation days between an announcement and its effect."""
    postpone_removals: bool = True
    """Whether a merger or removal announced too late waits for the notice to end."""
    outside_buyer: Literal["spread", "replace", "if_eligible"] = "spread"
    """Whether a buyer from outside that pays in shares takes its target's place."""
    remove_spin_offs_after: Annotated[int, Field(ge=1, le=250, strict=True)] | None = None
    """The trading days after which a spin-off's child leaves. Without it, at the next rebalance."""
    keep_eligible_spin_offs: bool = False
    reinvest: Literal["proportional", "uniform", "stock_terms", "cash_and_stock_proportional"] = (
        "cash_and_stock_proportional"
    )
    """Where a merger target's weight in a pending composition goes, unless the action says otherwise."""
    estimated_dividend_countries: tuple[str, ...] = ("JP", "KR")
    missing_dividend: Literal["refuse", "zero"] = "refuse"
    """What a dividend with no amount means in the other countries."""
    suspension_review_days: Annotated[int, Field(ge=1, le=2500, strict=True)] = 20
    eligible_exchanges: tuple[str, ...] = ()
    """Where a member may move its listing. Without it, anywhere in the same country."""
    share_change_threshold: Annotated[Number, Field(ge=0)] | None = None
    """A larger change of shares waits for the next month, and any other for the next rebalance."""
    share_change_notice_days: Days = 3


class CorrectionPolicy(Value):
    """Which errors are restated: those of `threshold_bp` or more, found within `window_days`."""

    threshold_bp: Annotated[Number, Field(ge=0)] | None = None
    window_days: Days | None = None
    approval: bool = False
    approve_waivers: bool = False


class Rulebook(Value):
    """One edition of an index's rules."""

    code: str
    name: str
    description: str = ""
    currency: str
    base_date: Date
    base_level: Annotated[Number, Field(ge=0)] | None = None
    base_divisor: Annotated[Number, Field(gt=0)] | None = None
    live_date: Date | None = None
    """Levels before it are back-tested."""
    calendar: str = WEEKDAYS
    formula: Formula = "divisor"
    variants: tuple[Variant, ...] = (PRICE_RETURN.name,)
    variant_base_dates: dict[Variant, Date] = Field(default_factory=dict)
    variant_live_dates: dict[Variant, Date] = Field(default_factory=dict)
    identifiers: dict[Variant, dict[str, str]] = Field(default_factory=dict)
    cash_pocket: bool = False
    tax_price_return: bool = False
    rounding: Rounding = Field(default_factory=Rounding)
    rebalance: Rebalance = Field(default_factory=Rebalance)
    decrement: Decrement | None = None
    actions: ActionRules = Field(default_factory=ActionRules)
    corrections: CorrectionPolicy = Field(default_factory=CorrectionPolicy)
    checks: Checks = Field(default_factory=Checks)
    intraday: Intraday = Field(default_factory=Intraday)
    rules: dict[str, Any] = Field(default_factory=dict)
    """The tables of `Rules`, as stored. Only the commands that take decisions pay for decoding them."""

    derivation: dict[str, Any] | None = None
    """The tables of a derived index's formula, as stored."""

    @model_serializer(mode="wrap")
    def _without_unset_derivation(self, fields: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in fields(self).items() if key != "derivation" or value is not None}

    @cached_property
    def derived(self) -> "DerivedFormula | None":
        """The formula with its parameters, or None for an index that holds shares."""
        formula = derived_formula(self.formula)
        return formula.model_validate(self.derivation) if formula else None

    @property
    def has_divisor(self) -> bool:
        return self.formula in ("divisor", "price_weighted")

    def depends_on(self) -> list[str]:
        """The codes of the other indices of the ledger that this edition takes facts from."""
        codes = [each.index for each in self.derived.underlying] if self.derived else [self.parent_index]
        return [code for code in codes if code]

    @property
    def parent_index(self) -> str | None:
        """The index whose members are the candidates of this one."""
        code: str | None = self.rules.get("universe", {}).get("index")
        return code

    def follows(self, what: Literal["deletions", "additions"]) -> bool:
        """Whether a child index repeats such changes of its parent between its own reviews."""
        return bool(self.rules.get("universe", {}).get(f"follow_{what}"))

    def returns(self, variant: Variant) -> ReturnVariant:
        """What a variant reinvests and withholds. The adjusted return does as its underlying variant does."""
        return VARIANTS[self.decrement.underlying if self.decrement and variant == ADJUSTED_RETURN else variant]

    def withheld(self, returns: ReturnVariant) -> frozenset[Taxable]:
        """What a variant pays tax on under this rulebook."""
        return returns.withholds | returns.withholds_on_request if self.tax_price_return else returns.withholds

    def base_date_of(self, variant: Variant) -> Date:
        return self.variant_base_dates.get(variant, self.base_date)

    def is_back_tested(self, variant: Variant, day: Date) -> bool:
        live = self.variant_live_dates.get(variant, self.live_date)
        return live is not None and day < live

    def problems(self) -> Iterator[str]:
        """Keys that are each possible, but not together."""
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}", self.code):
            yield f'code "{self.code}" must be 1 to 40 letters, digits, dots, dashes or underscores.'
        if not self.name.strip():
            yield "name is empty. Give the index a name."
        if not re.fullmatch("[A-Z]{3}", self.currency) or self.currency in MINOR_UNITS:
            yield f'currency "{self.currency}" must be an ISO 4217 code in capitals, such as "USD".'
        if not 1800 < self.base_date.year < 2200:
            yield f"base_date {self.base_date} must lie between the years 1800 and 2200."
        if (self.base_level is None) == (self.base_divisor is None):
            yield "give either base_level or base_divisor."
        if self.base_level == 0 and not (self.derived and self.derived.counts_points):
            yield "base_level = 0: it should be greater than 0."
        if self.base_divisor is not None and not self.has_divisor:
            yield f'base_divisor needs a divisor, and formula "{self.formula}" has none. Give base_level.'
        if self.base_divisor is not None and self.variant_base_dates:
            yield "variant_base_dates needs a base_level for the variants to start at."
        if (self.rebalance.method == "multiday") != (self.rebalance.days > 1):
            yield 'rebalance.days above 1 and rebalance.method "multiday" go together. Set both or neither.'
        yield from self._variant_problems()
        yield from self.intraday.problems()
        yield from self.derived.problems(self) if self.derived else ()

    def _variant_problems(self) -> Iterator[str]:
        if not self.variants or len(set(self.variants)) < len(self.variants):
            yield 'variants must name each variant once, such as ["PR", "GTR"].'
            return
        for key in ("variant_base_dates", "variant_live_dates", "identifiers"):
            for variant in getattr(self, key).keys() - set(self.variants):
                yield f"{key}.{variant} is not in variants. Add it there, or remove it here."
        for variant, day in self.variant_base_dates.items():
            if day < self.base_date or (variant == self.variants[0] and day != self.base_date):
                yield f"variant_base_dates.{variant}: the first variant starts on base_date, and none before."
        if not self.derived and (ADJUSTED_RETURN in self.variants) != (self.decrement is not None):
            yield 'the variant "AR" and the [decrement] table go together. Give both or neither.'
        if self.decrement and (self.decrement.percent is None) == (self.decrement.points is None):
            yield "give either decrement.percent or decrement.points."
