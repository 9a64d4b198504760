"""The parameters that queries share. The annotated type is what Python callers may give."""

import operator
from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import Annotated, Any, Literal, NamedTuple

from commands.defaults import Day
from ledger.advice import Option
from ledger.errors import Refused

ValueKind = Literal["text", "words", "day", "flag", "version", "known_at", "indices", "files", "reading"]


class Parameter(NamedTuple):
    """What the command line and HTTP need to know of a parameter. Its name and default are in the signature."""

    kind: ValueKind
    help: str
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    is_argument: bool = False
    """Whether the command line takes it by position, and not after a flag."""
    is_local: bool = False
    """Whether HTTP must not offer it, because it names a file or would let a client multiply the server's work."""

    def checked(self, name: str, value: Any) -> Any:
        if self.choices and value not in self.choices:
            choices = " nor ".join(f'"{choice}"' for choice in self.choices)
            raise Refused(Option(name, value) + f" is neither {choices}.")
        return operator.index(value) if self.kind == "version" and value is not None else value


Index = Annotated[str, Parameter("text", "The code of the index.", is_argument=True)]
Indices = Annotated[
    str | Sequence[str] | None,
    Parameter("indices", "The code of one index, a list of codes, or None for all indices.", is_argument=True),
]
Version = Annotated[int, Parameter("version", "The version of an event.", is_argument=True)]
FactKind = Annotated[str, Parameter("text", "A kind of fact, such as prices or actions.", is_argument=True)]

On = Annotated[Day, Parameter("day", "The day to show.")]
OnlyDay = Annotated[Day | None, Parameter("day", "Show only this day.")]
First = Annotated[Day | None, Parameter("day", "The first day to show.")]
Last = Annotated[Day | None, Parameter("day", "The last day to show.")]
At = Annotated[
    Literal["close", "open"],
    Parameter(
        "text",
        "Take the basket that made the closing level (the default), or the one after that morning's adjustments.",
        choices=("close", "open"),
    ),
]
Time = int | str | date | datetime | None
KNOWN_AT = Parameter(
    "known_at", "Answer as known at a version, an ISO timestamp or the end of a date (UTC). The default is now.", "K"
)
KnownAt = Annotated[Time, KNOWN_AT]
VARIANT = Parameter(
    "text",
    "The variant: price return (PR), net total return (NTR), gross total return (GTR) or adjusted return (AR).",
    "V",
)
VariantName = Annotated[str | None, VARIANT]
OneInstrument = Annotated[str, Parameter("text", "The instrument to show.", "ID")]
OnlyInstrument = Annotated[str | None, Parameter("text", "Show only this instrument.", "ID")]
Types = Annotated[
    str | Collection[str], Parameter("words", "Show only this type of event or action, or this kind of fact.", "TYPE")
]
Cache = Annotated[
    bool,
    Parameter("flag", "Turning the cache off replays from the events alone. The answer is the same.", is_local=True),
]
HowToRead = Annotated[Any, Parameter("reading", "The keywords that say how to read a file.", is_local=True)]
