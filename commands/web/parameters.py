"""The parameters of the routes. They are named as the command line's options are."""

import inspect
from datetime import date
from typing import Annotated, Any, Literal, cast

from fastapi import Path, Query
from pydantic import BeforeValidator

from commands.defaults import day_of
from commands.queries.declaration import Route
from commands.queries.parameters import KNOWN_AT, VARIANT, Parameter, ValueKind
from commands.wording import option_name
from ledger.errors import Refused

DEFAULT_ROWS, MOST_ROWS = 1000, 10_000
_LARGEST = 10**15


def _day(text: Any) -> date:
    """Left alone, pydantic would take a number for a day."""
    try:
        return day_of(text)
    except Refused as refusal:
        raise ValueError(str(refusal)) from None


def _text(description: str, alias: str | None = None) -> Any:
    return Query(description=description, alias=alias, min_length=1, max_length=200)


Day = Annotated[date, BeforeValidator(_day)]

Index = Annotated[str, Path(description="The code of the index.", max_length=200)]
Version = Annotated[int, Path(description="A version of the index's stream.", ge=1, le=_LARGEST)]

KnownAt = Annotated[str | None, _text(KNOWN_AT.help)]
Hash = Annotated[
    str | None,
    Query(
        alias="hash",
        description="How the hash of the version that is read must begin. Any other record is refused.",
        pattern="^[0-9a-f]{8,64}$",
    ),
]
AnyDay = Annotated[Day | None, Query(description="The day.")]
First = Annotated[Day | None, Query(alias="from", description="The first day.")]
Last = Annotated[Day | None, Query(alias="to", description="The last day.")]
VariantName = Annotated[str | None, _text(VARIANT.help)]
Instrument = Annotated[str, _text("The instrument.")]
OnlyInstrument = Annotated[str | None, _text("Only this instrument.")]
Actor = Annotated[str | None, _text("Only what this actor recorded.")]
Search = Annotated[str | None, _text("Only the rows that contain each of these words.")]
Field = Annotated[str | None, _text("A field of the instruments or the universe.")]
Type = Annotated[str | None, _text("An event's or action's type, or a kind.", "type")]

Format = Annotated[Literal["json", "csv"], Query(alias="format", description="CSV is a download of every row.")]
Limit = Annotated[int | None, Query(description=f"The rows in a page, by default {DEFAULT_ROWS}.", ge=1, le=MOST_ROWS)]
Offset = Annotated[int, Query(description="The number of rows to skip.", ge=0, le=_LARGEST)]

_TEXT = str, {"min_length": 1, "max_length": 200}
_TYPES: dict[ValueKind, tuple[Any, dict[str, Any]]] = {
    "text": _TEXT,
    "known_at": _TEXT,
    "day": (Day, {}),
    "flag": (bool, {}),
    "version": (int, {"ge": 1, "le": _LARGEST}),
    "words": (tuple[str, ...], {"max_length": 50}),
    "indices": (tuple[str, ...], {"max_length": 1000}),
}


def from_declaration(each: inspect.Parameter, parameter: Parameter, route: Route) -> inspect.Parameter:
    """A query's parameter as FastAPI reads it."""
    if each.name == "index" and route.names("index"):
        return each.replace(annotation=Index, default=each.empty)
    kind, limits = (cast(Any, Literal)[parameter.choices], {}) if parameter.choices else _TYPES[parameter.kind]
    if route.names(each.name):
        return each.replace(annotation=Annotated[kind, Path(description=parameter.help, **limits)])
    field = Query(alias=option_name(each.name), description=parameter.help, **limits)
    return each.replace(annotation=Annotated[kind | None if each.default is None else kind, field])
