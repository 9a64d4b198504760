"""Tests of a candidate's fields, and the fields that every rulebook has."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, model_validator

from ledger.errors import nearest
from ledger.events.reference import SecurityType
from ledger.rulebook.functions import Kind
from ledger.rulebook.keys import Extended, Use, uses_of
from ledger.values import Number

LISTING_FIELDS = ("country", "exchange", "exchange_country", "currency", "security_type", "company")
PRICE_FIELDS = ("price", "days_since_close")
SIZE_FIELDS = ("market_value", "free_float_value", "shares_outstanding")
SINCE_LISTING_FIELDS = ("adtv_since_listing", "monthly_shares_since_listing")
WEIGHT_FIELDS = ("present_weight", "parent_weight")
DEFAULTS = {"free_float": "1", "accessible": "true"}
"""Universe fields that may be left out."""
TRADING_FIELD = re.compile(r"(adtv|min_monthly_shares)_([1-9]|1[0-9]|2[0-4])m")
NAMED_FIELDS = (*LISTING_FIELDS, *PRICE_FIELDS, *SIZE_FIELDS, *SINCE_LISTING_FIELDS, *WEIGHT_FIELDS, *DEFAULTS)

_COUNTRY = (re.compile("[a-z]{2}", re.IGNORECASE), 'a country code of two letters, such as "US"')
CODES = {
    "country": _COUNTRY,
    "exchange_country": _COUNTRY,
    "exchange": (re.compile("[a-z0-9]{4}", re.IGNORECASE), 'a MIC, such as "XNYS"'),
    "currency": (re.compile("[a-z]{3}", re.IGNORECASE), 'a currency code, such as "USD"'),
    "security_type": (
        re.compile("|".join(get_args(SecurityType)), re.IGNORECASE),
        f"one of {', '.join(get_args(SecurityType))}",
    ),
    "accessible": (re.compile("true|false"), "true or false"),
}
"""The fields that hold codes. Any other spelling would match nothing, and nobody would be told."""

BOUNDS = ("at_least", "above", "at_most", "below")
_MATCHES = ("equals", "one_of", "none_of", "in_list", "not_in_list")

Status = Literal["members", "newcomers", "fast_track"]
Quarters = Annotated[int, Field(ge=1, le=8, strict=True)]
Word = Annotated[str, BeforeValidator(lambda value: str(value).lower() if isinstance(value, bool) else value)]


def is_built_in(field: str) -> bool:
    return field in NAMED_FIELDS or bool(TRADING_FIELD.fullmatch(field))


def is_built_in_number(field: str) -> bool:
    return is_built_in(field) and field not in (*LISTING_FIELDS, "accessible")


class Condition(Extended):
    """A `test` that is an expression, a test of one `field`, or `any_of` or `all_of` several conditions."""

    later_keys = ("test",)

    test: str | None = None
    field: str | None = None
    at_least: Number | None = None
    above: Number | None = None
    at_most: Number | None = None
    below: Number | None = None
    for_members: Number | None = None
    """The threshold for present members, in place of the one bound given."""
    equals: Word | None = None
    one_of: tuple[str, ...] | None = None
    none_of: tuple[str, ...] | None = None
    in_list: str | None = None
    not_in_list: str | None = None
    is_known: Literal[True] | None = None
    any_of: tuple["Condition", ...] = ()
    all_of: tuple["Condition", ...] = ()
    in_quarters: Quarters | None = None
    of_last: Quarters | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return {"test": value} if isinstance(value, str) else value

    def uses(self, key: str) -> Iterator[Use]:
        is_number = any(getattr(self, name) is not None for name in BOUNDS)
        kind: Kind = "number" if is_number else "truth" if self.equals in ("true", "false") else "text"
        yield from uses_of(f"{key}.test", self.test or None, "truth")
        yield from uses_of(f"{key}.field", self.field or None, kind if is_number or not self.is_known else None)
        for name in ("any_of", "all_of"):
            for number, part in enumerate(getattr(self, name), 1):
                yield from part.uses(f"{key}.{name}[{number}]")

    def fields(self) -> Iterator[str]:
        """The fields and expressions that it tests."""
        return (use.text for use in self.uses(""))

    def words(self, lists: Mapping[str, tuple[str, ...]]) -> tuple[str, ...] | None:
        """What the field is held against, unless it is tested as a number."""
        if (listed := self.in_list or self.not_in_list) is not None:
            return lists.get(listed, ())
        if self.equals is not None:
            return (self.equals,)
        return self.none_of if self.one_of is None else self.one_of

    def problems(self, key: str, lists: Mapping[str, tuple[str, ...]]) -> Iterator[str]:
        bounds, matches = ([name for name in names if getattr(self, name) is not None] for names in (BOUNDS, _MATCHES))
        tests = [*bounds, *matches, *(["is_known"] if self.is_known else [])]
        if sum(map(bool, (self.test, self.field, self.any_of, self.all_of))) != 1:
            yield f"{key}: give exactly one of test, field, any_of and all_of."
        elif self.field and not tests:
            yield f'{key}: "{self.field}" has no test. Add one of {", ".join((*BOUNDS, *_MATCHES))}.'
        elif tests and not self.field:
            yield f"{key}.{tests[0]} needs a field. Move it into the test, or into one of the listed conditions."
        elif len(matches) > 1 or (bounds and matches):
            yield f"{key}: {' and '.join(tests)} cannot test one field together. Use all_of."
        elif bounds and self.field in (*LISTING_FIELDS, "accessible"):
            yield f'{key}.{bounds[0]}: "{self.field}" is no number. Use equals or one_of.'
        elif matches and is_built_in_number(self.field or ""):
            yield f'{key}.{matches[0]}: "{self.field}" is a number. Use at_least, above, at_most or below.'
        elif matches and self.field in CODES:
            pattern, wanted = CODES[self.field]
            for word in (word for word in self.words(lists) or () if not pattern.fullmatch(word)):
                yield f'{key}.{matches[0]}: "{word}" is no {self.field}. Give {wanted}.'
        elif self.field == "free_float" and any((getattr(self, name) or 0) > 1 for name in (*BOUNDS, "for_members")):
            yield f"{key}: a free float is at most 1. Write 10% as 0.1."
        lowest, highest = (
            [value for name in names if (value := getattr(self, name)) is not None]
            for names in (BOUNDS[:2], BOUNDS[2:])
        )
        if lowest and highest and max(lowest) > min(highest):
            yield f"{key}: no value can meet both {' and '.join(bounds)}. Swap them."
        if self.for_members is not None and len(bounds) != 1:
            yield f"{key}.for_members replaces one bound. Give exactly one of {', '.join(BOUNDS)}."
        if (self.in_quarters is None) != (self.of_last is None) or (self.in_quarters or 0) > (self.of_last or 0):
            yield f"{key}: give in_quarters and of_last together, such as 2 and 3."
        for name in ("in_list", "not_in_list"):
            if (listed := getattr(self, name)) is not None and listed not in lists:
                yield f'{key}.{name}: there is no list "{listed}".{nearest(listed, lists) or " Add it to [lists]."}'
        for name in ("any_of", "all_of"):
            for number, part in enumerate(getattr(self, name), 1):
                yield from part.problems(f"{key}.{name}[{number}]", lists)


class Screen(Condition):
    """A condition that a candidate must meet, if it has a status in `applies_to` and meets `when`."""

    name: str | None = None
    applies_to: Annotated[tuple[Status, ...], Field(min_length=1)] = ("members", "newcomers", "fast_track")
    when: Condition | None = None
    missing: Literal["exclude", "pass", "stop"] = "exclude"
    after_selection: bool = False
    """Whether it is applied to the names already chosen, whose places then stay empty."""

    def label(self) -> str:
        return self.name or " ".join(next(self.fields()).split())

    def uses(self, key: str) -> Iterator[Use]:
        yield from super().uses(key)
        yield from self.when.uses(f"{key}.when") if self.when else ()

    def problems(self, key: str, lists: Mapping[str, tuple[str, ...]]) -> Iterator[str]:
        yield from super().problems(key, lists)
        yield from self.when.problems(f"{key}.when", lists) if self.when else ()
