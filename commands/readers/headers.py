"""Finding the header among title rows, and telling which column is which."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from commands.readers import limits
from commands.readers.cells import folded, listed, shown
from commands.readers.dates import is_date
from commands.readers.formats.grid import Grid, turned
from commands.readers.numbers import take_apart
from commands.readers.options import OPEN_KINDS, ReadOptions
from commands.readers.vocabulary import OTHER_PRICE_HEADINGS, SCHEMAS, Schema
from ledger.advice import Option
from ledger.errors import nearest

if TYPE_CHECKING:
    from commands.readers.layouts.schema import Layout

# What follows a heading to give its unit: `Weight (%)`, `Close (USD)`.
_UNIT = re.compile(r"(?i)\s*(?:[(\[](?:in )?(%|[a-z]{3}|[$€£])[)\]]|(?: in)? ?%)$")

_Headings = dict[str, list[str]]
"""The headings of each of a schema's columns, worked out once for all the rows that may be a header."""

_NAMING = {"instrument", "ticker"}

_DATED_TITLE_ROWS = 12
"""After more rows with a date than this, the table has begun and no header will come."""


@dataclass
class Header:
    """`at` and `last` are its first and last rows in the grid's head, and `missing` what it lacks.

    In a wide table, `wide` gives the columns of each instrument or currency. `ignored` are the columns that
    the layout sets aside.
    """

    grid: Grid
    schema: Schema
    at: int
    last: int
    names: list[str]
    columns: dict[str, int]
    missing: list[str]
    wide: dict[str, dict[str, int]] = field(default_factory=dict)
    twice: list[str] = field(default_factory=list)
    layout: "Layout | None" = None
    ignored: set[int] = field(default_factory=set)

    @cached_property
    def version_at(self) -> int | None:
        """The column in which the ledger's own tables give each row's event."""
        return self.names.index("version") if "version" in self.names else None

    def complaint(self, options: ReadOptions) -> str:
        wanted = self.missing[0].split()[0]
        has = f"The columns are {listed(filter(None, self.names), 12)}."
        if wanted in options.columns:
            return f"there is no column {shown(options.columns[wanted])}, which " + Option("columns") + f" names. {has}"
        if wanted == "close" and (adjusted := [name for name in self.names if "adj" in name.lower()]):
            return (
                "there are only adjusted closes, and an index needs them as traded. "
                "To take them all the same, give " + Option("columns", {"close": adjusted[0]}) + "."
            )
        if (self.schema.name, wanted) in (("series", "series"), ("interest", "name")):
            return f'there is no column "{wanted}". {has} Add it, or give the name with ' + Option("instrument") + "."
        return (
            f"{self.schema.name} need a column {' or '.join(map(shown, self.missing[0].split()))}. {has}"
            " Add it, or name it with " + Option("columns", {wanted: "NAME"}) + "."
        )


def unit_of(heading: str) -> str:
    """What stands in brackets at the end of a heading: the `USD` of `Close (USD)`."""
    match = _UNIT.search(heading[:200])
    return (match[1] or "%") if match else ""


def place_of(heading: str, names: Sequence[str]) -> int | None:
    """The column with exactly this heading, else with one that differs only in case and punctuation."""
    if heading in names:
        return names.index(heading)
    wanted = folded(heading)
    return next((i for i, name in enumerate(names) if name and folded(name) == wanted), None)


def header_rows(grid: Grid) -> Iterator[tuple[int, list[str]]]:
    """The rows of a grid's head that could be its header, each with its place in the head."""
    dated = 0
    for at, (_, names) in enumerate(grid.head[: limits.TITLE_ROWS]):
        dated += any(cell[:1].isdigit() and is_date(cell) for cell in names[:2])
        if dated > _DATED_TITLE_ROWS:
            return
        yield at, names


def _match(
    names: list[str], schema: Schema, headings: _Headings, options: ReadOptions
) -> tuple[dict[str, int], list[str]]:
    places: dict[str, list[int]] = {}
    for i, name in enumerate(names):
        places.setdefault(folded(_UNIT.sub("", name[:200])), []).append(i)
    found = {}
    for ours, theirs in options.columns.items():
        same = [i for i, name in enumerate(names) if name == theirs]
        same = same or [i for i, name in enumerate(names) if folded(name) == folded(theirs)]
        if same and (ours in schema.columns or (schema.name in OPEN_KINDS and ours not in schema.qualifiers)):
            found[ours] = same
    for own_names_only in (True, False):
        for ours, known in headings.items():
            for heading in known[: 1 if own_names_only else None]:
                if (
                    ours not in found
                    and ours not in options.columns
                    and heading in places
                    and places[heading] not in found.values()
                ):
                    found[ours] = places[heading]
    if schema.name == "actions" and found.keys() & _NAMING == {"ticker"} and _NAMING.isdisjoint(options.columns):
        # `ticker` is also a term of a listing change, but only beside a column that names the instrument.
        found["instrument"] = found.pop("ticker")
    return {ours: same[0] for ours, same in found.items()}, [names[s[0]] for s in found.values() if len(s) > 1]


def find_header(grid: Grid, schema: Schema, options: ReadOptions, optional: tuple[str, ...] = ()) -> Header | None:
    """The first row that has the schema's columns, else the one that comes closest."""
    candidates, undated = [], []
    headings = {ours: schema.headings(ours) for ours in schema.columns}
    for at, names in header_rows(grid):
        columns, twice = _match(names, schema, headings, options)
        below = [cells for _, cells in grid.head[at + 1 : at + 4]]
        if columns and not names[0] and below and 0 not in columns.values():
            dated = "ex_date" if schema.name == "actions" else "date"
            if dated in schema.columns and dated not in columns and is_date(below[0][0]):
                columns[dated] = 0
            elif "instrument" in schema.columns and "instrument" not in columns and not below[0][0].isdigit():
                columns["instrument"] = 0
        needed = [
            *(need for need in schema.required if need not in optional),
            *(c for c in options.columns if c in schema.columns),
        ]
        missing = [need for need in needed if columns.keys().isdisjoint(need.split())]
        header = Header(grid, schema, at, at, names, columns, missing, twice=twice)
        if schema.name == "prices" and _stacked(header, below, headings, options):
            return header
        if not missing and (len(columns) > 1 or schema.name not in SCHEMAS or len(set(names) - {""}) == 1 or at == 0):
            if "date" in columns or "date" not in optional:
                return header
            undated.append(header)  # Perhaps a summary, with the dated table still to come.
        candidates.append(header)
    if undated:
        return max(undated, key=lambda header: len(header.columns))
    if schema.name in ("prices", "fx", "forwards") and set(options.columns) <= {"date"}:
        for header, following in pairwise(candidates):
            if _widen(header, following.names):
                return header
            names = header.names
            across = header.columns == {"instrument": 0} or not names[0]
            if across and grid.unit != "column" and any(names[1:]) and all(map(is_date, filter(None, names[1:20]))):
                return find_header(turned(grid, grid.head[header.at][0]), schema, options, optional)
    return max(
        candidates, key=lambda header: (len(header.columns), header.at == 0 and len(header.names) > 1), default=None
    )


def _stacked(header: Header, below: list[list[str]], headings: _Headings, options: ReadOptions) -> bool:
    """Reads the headers of yfinance: a row of fields, a row of tickers, and perhaps a row that says `Date`."""
    if not below or len(header.names) < 2 or len(below[0]) != len(header.names):
        return False
    fields, tickers = header.names, below[0]
    if not {folded(fields[0]), folded(tickers[0])} <= {"", "price", "ticker", "date", "attributes", "symbols"}:
        return False
    if "close" in map(folded, tickers[1:]):
        fields, tickers = tickers, fields
    wide = {}
    for ticker in dict.fromkeys(tickers[1:]):
        places = [i for i, name in enumerate(tickers) if i and name == ticker]
        columns, _ = _match([fields[i] for i in places], header.schema, headings, options)
        if "close" not in columns or not ticker or (take_apart(ticker) and folded(tickers[0]) != "ticker"):
            return False
        wide[ticker] = {ours: places[i] for ours, i in columns.items()}
    header.last += 1 + (len(below) > 1 and not any(below[1][1:]) and not is_date(below[1][0]))
    header.names, header.wide, header.columns = ["Date", *fields[1:]], wide, {"date": 0}
    header.missing, header.twice = [], []
    return True


def _widen(header: Header, below: list[str]) -> bool:
    """Reads a row as a date followed by one column for each instrument or currency."""
    at = header.columns.get("date", 0)
    if ("date" not in header.columns and header.names[0]) or at >= len(below) or not is_date(below[at]):
        return False
    others = [(name, i) for i, name in enumerate(header.names) if name and i != at]
    names = [name for name, _ in others]
    # LOW and OPEN are tickers too, so a few of them among many others prove nothing.
    known = [name for name, i in others if folded(name) in OTHER_PRICE_HEADINGS or i in header.columns.values()]
    if (
        not others
        or "HIGH" in known
        or any(not name.isupper() or name in ("SYMBOL", "TICKER", "INSTRUMENT") for name in known)
    ):
        return False
    if len(known) == len(names) or any(is_date(name) and not name.isdigit() for name in names[:3]):
        return False
    if any(len(name) > 4 and not name.isupper() and nearest(name, ("close", "instrument")) for name in names[:4]):
        return False
    header.wide = {name: {"close": i} for name, i in others}
    header.twice = [name for name, i in others if header.wide[name]["close"] != i]
    header.columns, header.missing = {"date": at}, []
    return True
