"""The small types that events and rulebooks share."""

import datetime
from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, ConfigDict, PlainSerializer

Date = datetime.date

ALWAYS = Date.min
"""The effective date of a fact that was given without one."""

ONE = Decimal(1)
"""A factor that was not given is this very object, so that long loops can skip it with `is`."""

MINOR_UNITS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}
"""Currencies quoted in hundredths, and the currency that each is a hundredth of."""
_MINOR_SPELLINGS = {"GBp": "GBX", "ZAr": "ZAC", "ILs": "ILA"}


def plain(number: Decimal) -> str:
    """Decimal text with no exponent."""
    return format(number, "f")


def trimmed(number: Decimal) -> str:
    """Decimal text with no exponent and no trailing zeros."""
    text = format(number, "f")
    return text.rstrip("0").rstrip(".") if "." in text else text


def currency_code(text: str) -> str:
    """The stored spelling of a currency. `GBp` is pence and `GBP` is pounds, so case counts there."""
    return _MINOR_SPELLINGS.get(text) or text.upper()


Number = Annotated[Decimal, PlainSerializer(plain, return_type=str, when_used="json")]


class Value(BaseModel):
    """An immutable record. Its schema is built on first use, which keeps start-up short."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
