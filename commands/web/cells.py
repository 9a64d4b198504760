"""How a value reads on a page. Levels and divisors keep every digit; the CSV has every digit of the rest."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from markupsafe import Markup, escape

from commands.web.advice import for_server
from commands.writers.tables import cell_text, printable
from ledger.advice import worded
from ledger.events.base import counted
from projections.calculation.arithmetic import half_up
from projections.table import Cell

_WHOLE = re.compile(r"(.*_)?level|divisor(_.*)?|before|after")
_PERCENT = {
    "return": 2,
    "annual_return": 2,
    "volatility": 2,
    "drawdown": 2,
    "turnover": 4,
    "top_ten": 2,
    "contribution": 4,
}
_WORDS = ("type", "finding", "cause", "joined_by", "left_by", "step", "kind")


def text(cell: Cell) -> str:
    """Control characters are spelt out, so that no name can reorder the line that it stands in."""
    if isinstance(cell, datetime):
        return f"{cell_text(cell)[:19].replace('T', ' ')} UTC"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return printable(worded(cell, for_server) if isinstance(cell, str) else cell_text(cell))


def lines(document: str) -> str:
    return printable(document.replace("\r\n", "\n").expandtabs(4))


def percent(number: Decimal, decimals: int = 2, signed: bool = False) -> str:
    return fixed(number.scaleb(2), decimals, signed) + "%"


def fixed(number: Decimal, decimals: int | None = None, signed: bool = False) -> str:
    number = half_up(number, decimals)
    return ("+" if signed and number > 0 else "") + cell_text(number)


def basis_points(number: Decimal) -> str:
    return fixed(number, 2 if abs(number) >= 1 or not number else 4, True)


def words(name: str) -> str:
    return name.replace("_", " ")


def prose(message: str) -> Markup:
    """A message in the explorer's terms, with whatever it puts between backticks set as code."""
    parts = text(message).split("`")
    return Markup("").join(Markup("<code>%s</code>") % p if place % 2 else escape(p) for place, p in enumerate(parts))


def formatter(name: str, column: Sequence[Cell]) -> Callable[[Any], str]:
    """For the cells of one column that are not empty. Its numbers get the same decimals, so that they line up."""
    numbers = [cell for cell in column if isinstance(cell, Decimal)]
    if name in _WORDS:
        return lambda cell: words(text(cell))
    if not numbers or _WHOLE.fullmatch(name):
        return text
    if name.endswith("weight") or name in _PERCENT:
        return lambda cell: percent(cell, _PERCENT.get(name, 4), name.endswith("return"))
    if name.endswith("_bp"):
        return basis_points
    if name == "points":
        return lambda cell: fixed(cell, 6, True)
    smallest = min((number.adjusted() for number in numbers if number), default=0)
    most = min(max(2 if smallest > 3 else 6, 3 - smallest), 18)
    decimals = min(max(max(-int(number.as_tuple().exponent) for number in numbers), 0), most)
    return lambda cell: f"{half_up(cell, decimals):,f}"


_FILTERS: list[Callable[..., str]] = [text, lines, percent, fixed, basis_points, words, prose, counted]
FILTERS = {each.__name__: each for each in _FILTERS}
