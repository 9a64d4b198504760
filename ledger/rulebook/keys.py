"""The kinds of value that the keys of several tables take."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    model_serializer,
)

from ledger.rulebook.functions import Kind
from ledger.values import Number, Value, plain, trimmed


class Extended(Value):
    """A table that has gained keys since format 1.

    Those are stored only where they are set, so that a rulebook which uses none is stored as it always was.
    """

    later_keys: ClassVar[tuple[str, ...]] = ()

    @model_serializer(mode="wrap")
    def _without_unset(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        defaults = type(self).model_fields
        unset = [key for key in self.later_keys if getattr(self, key) == defaults[key].default]
        return {key: value for key, value in serialize(self).items() if key not in unset}


class Use(NamedTuple):
    """A field or an expression, the key at which it stands, and the kind of value that is needed there."""

    key: str
    text: str
    kind: Kind | None

    @property
    def table(self) -> str:
        return self.key.partition(".")[0]

    @property
    def is_test(self) -> bool:
        """A test is an expression even if it is one word. Elsewhere, one word is the name of a field."""
        return self.key.endswith(".test")


def uses_of(key: str, value: object, kind: Kind | None) -> Iterator[Use]:
    """The fields and expressions among a key's values. A number is neither."""
    return (Use(key, each, kind) for each in (value if isinstance(value, tuple) else (value,)) if isinstance(each, str))


def percent(share: Decimal) -> str:
    return f"{trimmed(share.scaleb(2))}%"


def _fraction(number: Decimal) -> Decimal:
    if not 0 < number <= 1:
        raise ValueError("it should be above 0 and at most 1. Write 10% as 0.1")
    return number


def _number_or_text(value: object) -> Decimal | str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal):
        raise ValueError("it should be a number, or an expression in quotation marks")
    with suppress(InvalidOperation):
        if (number := Decimal(str(value))).is_finite() and abs(number.adjusted()) < 100:
            return number
        raise ValueError("it should be a plain number")
    if str(value).endswith("%"):
        raise ValueError("it should be a plain number, such as 0.1 for 10%")
    return str(value)


def _share_or_text(value: object) -> Decimal | str:
    return found if isinstance(found := _number_or_text(value), str) else _fraction(found)


def _count_or_text(value: object) -> int | str:
    if isinstance(found := _number_or_text(value), str):
        return found
    if type(value) is not int or not 1 <= value <= 1_000_000:
        raise ValueError("it should be a whole number from 1 to 1,000,000, with no quotation marks")
    return value


def _reach(value: object) -> int | Decimal:
    if isinstance(found := _number_or_text(value), str) or not 0 <= found <= 1_000_000:
        raise ValueError("it should be a rank, or a fraction such as 0.9")
    return value if type(value) is int else found


def _names(value: object) -> tuple[str, ...] | None:
    names = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not (names and all(isinstance(name, str) for name in names)):
        raise ValueError('it should be a field such as "sector", or a list of fields')
    return names


def _stored(value: Decimal | int | str) -> int | str:
    return plain(value) if isinstance(value, Decimal) else value


Share = Annotated[Number, AfterValidator(_fraction)]
Count = Annotated[int, Field(ge=1, le=1_000_000, strict=True)]
Months = Annotated[tuple[Annotated[int, Field(ge=1, le=12, strict=True)], ...], Field(min_length=1)]
ShareOrExpression = Annotated[Decimal | str, PlainValidator(_share_or_text), PlainSerializer(_stored)]
NumberOrExpression = Annotated[Decimal | str, PlainValidator(_number_or_text), PlainSerializer(_stored)]
CountOrExpression = Annotated[int | str, PlainValidator(_count_or_text), PlainSerializer(_stored)]
Reach = Annotated[int | Decimal, PlainValidator(_reach), PlainSerializer(_stored)]
"""How far a buffer reaches: a rank beside a count, and a fraction beside a share or a coverage."""
Grouping = Annotated[
    tuple[str, ...], PlainValidator(_names), PlainSerializer(lambda names: names[0] if len(names) == 1 else list(names))
]
"""One field, or several, whose values sort names into groups."""
