"""The parameters of the routes. They are named as the command line's options are."""

from datetime import date
from typing import Annotated, Any, Literal

from fastapi import Path, Query
from pydantic import BeforeValidator

from commands.defaults import day_of
from ledger.errors import Refused

DEFAULT_ROWS, MOST_ROWS = 1000, 10_000
_LARGEST = 10**15


def _day(text: Any) -> date:
    """Left alone, pydantic would take a number for a day."""
    try:
        return day_of(text)
    except Refused as refusal:
        raise ValueError(str(refusal)) from None


def flag(description: str) -> Any:
    return Query(description=description)


def _text(description: str, alias: str | None = None) -> Any:
    return Query(description=description, alias=alias, min_length=1, max_length=200)


Day = Annotated[date, BeforeValidator(_day)]

Index = Annotated[str, Path(description="The code of the index.", max_length=200)]
Version = Annotated[int, Path(description="A version of the index's stream.", ge=1, le=_LARGEST)]
Kind = Annotated[str, Path(description="A kind of file, such as prices or actions.", max_length=200)]

KnownAt = Annotated[str | None, _text("A version, an ISO timestamp or the end of a date (UTC). Default: now.")]
Hash = Annotated[
    str | None,
    Query(
        alias="hash",
        description="How the hash of the version that is read must begin. Any other record is refused.",
        pattern="^[0-9a-f]{8,64}$",
    ),
]
On = Annotated[Day, Query(description="The day.")]
AnyDay = Annotated[Day | None, Query(description="The day.")]
First = Annotated[Day | None, Query(alias="from", description="The first day.")]
Last = Annotated[Day | None, Query(alias="to", description="The last day.")]
At = Annotated[Literal["close", "open"], Query(description="The close, or the open after that morning's adjustments.")]
VariantName = Annotated[str | None, _text("PR, NTR, GTR or AR.")]
Instrument = Annotated[str, _text("The instrument.")]
OnlyInstrument = Annotated[str | None, _text("Only this instrument.")]
Actor = Annotated[str | None, _text("Only what this actor recorded.")]
Search = Annotated[str | None, _text("Only the rows that hold each of these words.")]
Since = Annotated[str | None, _text("Compare with the levels as known then, not with the published ones.")]
Type = Annotated[str | None, _text("An event's or action's type, or a kind.", "type")]
Types = Annotated[
    tuple[str, ...],
    Query(alias="type", description="An event's or action's type, or a kind. May be repeated.", max_length=50),
]

Format = Annotated[Literal["json", "csv"], Query(alias="format", description="CSV is a download of every row.")]
Limit = Annotated[int | None, Query(description=f"Rows in a page. Default: {DEFAULT_ROWS}.", ge=1, le=MOST_ROWS)]
Offset = Annotated[int, Query(description="Rows to skip.", ge=0, le=_LARGEST)]
