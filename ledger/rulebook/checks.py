"""The `[checks]` and `[intraday]` tables of a rulebook. Neither can change a closing level."""

from collections.abc import Iterator
from datetime import time
from decimal import Decimal
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from ledger.values import Number, Value

Factor = Annotated[Number, Field(gt=1, le=10**9)]
"""A move in either direction: 1.25 is a rise of a quarter, or a fall of a fifth."""
Sessions = Annotated[int, Field(ge=1, le=250, strict=True)]


class Checks(Value):
    """When data becomes a finding."""

    jump: Factor = Decimal("1.4")
    """The largest move of a close that neither an action nor the market explains, and of a rate."""
    market_move: Factor = Decimal(5)
    """The most of a move that the market can explain. Beyond it, a whole file is likelier to be wrong."""
    hundredfold_within: Annotated[Number, Field(gt=1, le=10)] = Decimal(2)
    split_mismatch: Factor = Decimal("1.15")
    action_mismatch: Factor = Decimal("1.03")
    """How far a close may lie from what several actions imply, where it fits without one of them."""
    dividend_yield: Annotated[Number, Field(gt=0, le=1)] = Decimal("0.1")
    """A larger part of the price needs a close that falls by it."""
    duplicate_days: Annotated[int, Field(ge=0, le=366, strict=True)] = 10
    stale_days: Sessions = 5
    repeated_day_names: Annotated[int, Field(ge=2, strict=True)] = 5
    """With this many closes, a day that repeats the one before is a finding at once."""
    stale_fx_days: Sessions = 3
    fx_inversion: Factor = Decimal("1.04")
    pegged_currencies: tuple[str, ...] = ("AED", "BGN", "BHD", "DKK", "HKD", "JOD", "OMR", "QAR", "SAR")
    share_jump: Factor = Decimal("1.5")
    index_share_jump: Factor = Decimal(5)


class Intraday(Value):
    """When indicative levels are given, and from which price. Hours that end before they start run overnight."""

    start: time = time.min
    end: time = time(23, 59, 59)
    timezone: str = "UTC"
    interval_seconds: Annotated[int, Field(ge=1, le=3600, strict=True)] = 15
    price: Literal["last", "midpoint"] = "last"

    def problems(self) -> Iterator[str]:
        try:
            ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            yield f'intraday.timezone "{self.timezone}" is not known. Give an IANA name, such as "Europe/Berlin".'
        if self.start.tzinfo or self.end.tzinfo:
            yield "intraday.start and intraday.end take no offset. Name the zone in intraday.timezone."
        elif self.start == self.end:
            yield "intraday.start and intraday.end are the same. Give the first and the last time of a day."
