"""The lines in which a level is explained."""

from decimal import Decimal
from typing import Literal, NamedTuple

POINT_DECIMALS = 10


Kind = Literal[
    "previous_close",
    "adjustment",
    "ignored",
    "open",
    "member",
    "cash_pocket",
    "return",
    "exposure",
    "funding",
    "hedge",
    "decrement",
    "dividends",
    "reset",
    "other",
    "rounding",
    "close",
    "published",
    "input",
]


class Step(NamedTuple):
    """One line of a derivation. The `points` of all lines sum to the move between the two rounded levels.

    `version` is the event that the line chiefly rests on, and `inputs` are the others. For a member, "before" is
    the open, at the adjusted prices of the evening before, and "after" is the close.
    """

    step: Kind
    instrument: str | None = None
    points: Decimal | None = None
    level: Decimal | None = None
    detail: str = ""
    type: str | None = None
    price_before: Decimal | None = None
    price_after: Decimal | None = None
    fx_before: Decimal | None = None
    fx_after: Decimal | None = None
    shares_before: Decimal | None = None
    shares_after: Decimal | None = None
    divisor_before: Decimal | None = None
    divisor_after: Decimal | None = None
    weight: Decimal | None = None
    carried: bool | None = None
    version: int | None = None
    inputs: tuple[int, ...] = ()
