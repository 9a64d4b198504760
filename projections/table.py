"""The shape of every answer."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal

from ledger.advice import Message, Wording, worded
from ledger.errors import Refused
from ledger.rulebook.schema import Variant
from ledger.values import Date, trimmed
from projections.calculation.arithmetic import half_up
from projections.facts.known import Facts

Cell = str | int | bool | Decimal | Date | datetime | None

Progress = Callable[[str, float], None]
"""Hears what long work is doing, and what part of it is done."""

SHOWN_DECIMALS = 18
WEIGHT_DECIMALS = 14


@dataclass
class Table:
    """An answer, as read at `version`. `notes` and `warnings` are for the reader, and are no part of the data.

    A terminal shows the `title` and only the `brief` columns, where those are given. It shows weights, and the
    columns in `percent`, as percentages.
    """

    columns: Sequence[str]
    rows: list[Sequence[Cell]]
    title: str = ""
    notes: list[str] = field(default_factory=list)
    version: int | None = None
    brief: Sequence[str] = ()
    percent: Sequence[str] = ()
    warnings: list[str] = field(default_factory=list)

    def records(self) -> list[dict[str, Cell]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def worded(self, wording: Wording) -> "Table":
        """The table with the advice in its cells and notes put in one front door's terms."""
        rows = [
            [worded(cell, wording) if isinstance(cell, Message) else cell for cell in row]
            if Message in map(type, row)
            else row
            for row in self.rows
        ]
        notes, warnings = ([worded(text, wording) for text in texts] for texts in (self.notes, self.warnings))
        return replace(self, rows=rows, notes=notes, warnings=warnings)


def shown(number: Decimal | None) -> Decimal | None:
    """A working figure, such as unrounded shares, cut to a length that can be read."""
    return None if number is None else Decimal(trimmed(half_up(number, SHOWN_DECIMALS)))


def shown_weight(weight: Decimal) -> Decimal:
    return half_up(weight, WEIGHT_DECIMALS)


def variant_of(facts: Facts, name: str | None) -> Variant:
    """The variant of that name, by default the rulebook's first."""
    rulebook = facts.base
    for variant in rulebook.variants:
        if name is None or name.strip().upper() == variant:
            return variant
    raise Refused(f'{rulebook.code} has no variant "{name}". It has {", ".join(rulebook.variants)}.')


def span(first: Date | None, last: Date | None) -> tuple[Date, Date]:
    if first and last and first > last:
        raise Refused(f"The first day, {first}, is after the last, {last}. Swap them.")
    return first or Date.min, last or Date.max


def dated(day: Date) -> Date | None:
    """None for a fact that has always applied."""
    return None if day == Date.min else day


def reporting(days: Iterable[Date], first: Date, last: Date, progress: Progress | None) -> Iterator[Date]:
    for day in days:
        if progress:
            progress("Calculating", (day - first).days / max((last - first).days, 1))
        yield day


def percentage(weight: Decimal) -> str:
    return f"{trimmed(half_up(weight * 100, 4))}%"


def abridged(names: Sequence[str], most: int = 6) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")
