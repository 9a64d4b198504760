"""The encoding of a day's closes: scaled integers, so that a replay parses next to nothing."""

import sys
from array import array
from binascii import b2a_base64
from collections.abc import Iterable, Sequence
from decimal import MAX_PREC, Context, Decimal
from functools import lru_cache
from itertools import compress
from typing import Self

from pybase64 import b64decode

from ledger.advice import Call
from ledger.errors import DamagedEvent
from ledger.values import Value

ABSENT = -1
_ARRAY_CODES = {2: "h", 4: "i", 8: "q"}
_EXACT = Context(prec=MAX_PREC)


def unscaled(integer: int, scale: int) -> Decimal:
    return Decimal(integer).scaleb(-scale, _EXACT)


class Column(Value):
    """Numbers as base64 of signed little-endian integers of `width` bytes.

    A number is its integer / 10^`scale`, and -1 stands for none.
    """

    scale: int
    width: int
    data: str

    @classmethod
    def of(cls, numbers: Sequence[Decimal | None]) -> Self:
        exponents = (int(n.normalize(_EXACT).as_tuple().exponent) for n in numbers if n is not None)
        scale = max(0, -min(exponents, default=0))
        return cls.of_integers([ABSENT if n is None else int(n.scaleb(scale, _EXACT)) for n in numbers], scale)

    @classmethod
    def of_integers(cls, integers: Sequence[int], scale: int) -> Self:
        width = 2
        while max(integers, default=0) >> (8 * width - 1) > 0:
            width *= 2
        return cls.of_bytes(b"".join(i.to_bytes(width, "little", signed=True) for i in integers), scale, width)

    @classmethod
    def of_bytes(cls, packed: bytes, scale: int, width: int) -> Self:
        return cls(scale=scale, width=width, data=b2a_base64(packed, newline=False).decode("ascii"))

    def packed(self) -> bytes:
        try:
            return b64decode(self.data, None, True)
        except ValueError:
            raise DamagedEvent("A day's stored closes cannot be read. Run " + Call("verify") + ".") from None

    def integers(self) -> Sequence[int]:
        packed, width = self.packed(), self.width
        if width in _ARRAY_CODES and sys.byteorder == "little":
            return array(_ARRAY_CODES[width], packed)
        starts = range(0, len(packed), width)
        return [int.from_bytes(packed[i : i + width], "little", signed=True) for i in starts]

    def numbers(self, chosen: Iterable[bool] | None = None) -> list[Decimal | None]:
        integers = self.integers() if chosen is None else compress(self.integers(), chosen)
        return [None if i == ABSENT else unscaled(i, self.scale) for i in integers]


def join_names(names: Iterable[str]) -> str:
    """Identifiers between commas, with `%` and `,` inside one written as `%25` and `%2C`."""
    return ",".join(name.replace("%", "%25").replace(",", "%2C") for name in names)


@lru_cache(maxsize=32)
def split_names(joined: str) -> tuple[str, ...]:
    names = joined.split(",") if joined else []
    if "%" in joined:
        names = [name.replace("%2C", ",").replace("%25", "%") for name in names]
    return tuple(names)
