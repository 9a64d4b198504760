"""How to put something right, as data that each front door words in its own terms.

A sentence that points to an option or a use case is put together with `+`, which gives a `Message`:

    "Earlier levels can be had with " + Option("last", day) + "."

The command line says `--to 2024-03-01`, Python says `last="2024-03-01"`, and HTTP says `to=2024-03-01`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self


class Advice:
    """The part of a sentence that depends on the front door."""

    def __add__(self, other: "str | Advice") -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


@dataclass(frozen=True)
class Option(Advice):
    """An option, by the name of its Python keyword, with the value to give it if one is known."""

    name: str
    value: object = None

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name} {self.value}"


class Call(Advice):
    """A use case, by the name of its command. An option that is `...` takes a value of the reader's own."""

    def __init__(self, name: str, /, *arguments: object, **options: object) -> None:
        self.name, self.arguments = name, arguments
        self.options = tuple(Option(option, value) for option, value in options.items())

    def __str__(self) -> str:
        return f"`{' '.join(map(str, (self.name, *self.arguments)))}`"


class Message(str):
    """Text that keeps its advice as data. `+` and `joined` preserve that, and other string operations do not."""

    parts: tuple[str | Advice, ...]

    def __new__(cls, *pieces: str | Advice) -> Self:
        parts = tuple(part for piece in pieces for part in (piece.parts if isinstance(piece, Message) else (piece,)))
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = parts
        return message

    def __add__(self, other: str | Advice) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __getnewargs__(self) -> tuple[str | Advice, ...]:  # type: ignore[override]
        return self.parts

    @property
    def advice(self) -> list[Advice]:
        return [part for part in self.parts if isinstance(part, Advice)]


Wording = Callable[[Advice], str]
"""How one front door says a piece of advice."""


def joined(separator: str, pieces: Iterable[str | Advice]) -> Message:
    """Like `str.join`, but the advice is kept."""
    return Message(*[each for piece in pieces for each in (separator, piece)][1:])


def worded(text: str, wording: Wording) -> str:
    """Plain text, in one front door's terms."""
    if not isinstance(text, Message):
        return text
    return "".join(wording(part) if isinstance(part, Advice) else part for part in text.parts)
