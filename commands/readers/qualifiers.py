"""The columns that change what a row means: whose it is, which currency it is in, and which unit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from commands.readers import cells
from commands.readers.formats.grid import Block, Row
from commands.readers.tables import InputTable
from commands.readers.vocabulary import EXCHANGE_NAMES
from projections.corrections.file_facts import QualifiedName

_PLAIN_UNITS = ("1", "1.0", "1.00", "1,0", "1,00", "share", "shares", "sh", "shs", "unit", "units", "per share")


def distinct_cells(
    table: InputTable, places: Sequence[int], rows: Iterable[Row] | None = None
) -> dict[tuple[str, ...], int]:
    """The combinations that some columns have, each with a line that has it."""
    found: dict[tuple[str, ...], int] = {}
    if rows is None and table.grid.large and table.is_whole_grid():
        seen: set[tuple[str, ...]] = set()
        rows = (
            row
            for piece in table.blocks()
            for row in (
                _first_rows(table, piece, places, seen) if isinstance(piece, Block) else table.unreported_rows(piece)
            )
        )
    for line, row in table.unreported_rows() if rows is None else rows:
        found.setdefault(tuple(row[at] for at in places), line)
    return found


def _first_rows(table: InputTable, block: Block, places: Sequence[int], seen: set[tuple[str, ...]]) -> list[Row]:
    """The first row of data of each combination that has not been `seen` with one."""
    import numpy as np

    from commands.readers.formats.columns import distinct

    columns = [distinct(block.columns[at]) for at in places if at < len(table.header.names)]
    keys: Any = np.zeros(len(block.columns[0]), np.int64)
    for texts, indices in columns:
        keys = keys * len(texts) + indices

    def rows_like(first: int) -> Iterator[Row]:
        yield block.row(first)
        yield from map(block.row, np.flatnonzero(keys == keys[first])[1:].tolist())

    found = []
    for first in np.unique(keys, return_index=True)[1].tolist():
        written = tuple(texts[indices[first]] for texts, indices in columns)
        if written not in seen and (row := next(table.unreported_rows(rows_like(first)), None)):
            seen.add(written)
            found.append(row)
    return sorted(found)


def require_plain_units(table: InputTable) -> None:
    """Refuses a column that scales the values. In a price file, a unit that is a currency is read as one."""
    if (at := table.qualifiers.get("unit")) is None:
        return
    units = {
        cell: line
        for (cell,), line in distinct_cells(table, [at]).items()
        if cell.lower() not in (*cells.NO_VALUE, *_PLAIN_UNITS)
    }
    if units and "currency" in table.header.schema.names() and "currency" not in table.columns:
        with suppress(cells.Unreadable):
            if all(map(cells.currency, units)):
                table.columns["currency"] = table.qualifiers["currency"] = table.columns.pop("unit")
                return
    for cell, line in units.items():
        raise table.report.abandon(
            line,
            f"{table.names[at]} {cells.shown(cell)} changes what the row's numbers mean, and "
            f"{table.header.schema.name} "
            "take no unit. Convert the numbers, and remove the column.",
        )


def exchange_of(cell: str) -> str | None:
    """The MIC of an exchange that is given by its code or by a well-known name. Any other name stays as it is."""
    if cell.lower() in cells.NO_VALUE:
        return None
    return EXCHANGE_NAMES.get(cells.folded(cell)) or (cell.upper() if len(cell) <= 4 else cells.words(cell))


_PARSERS: dict[str, cells.Parser] = {"exchange": exchange_of, "currency": cells.currency}


class TickerQualifiers:
    """What a file says beside its tickers. The index decides later which instrument each of them means.

    A ticker that the file gives in several ways is told apart by them, as `FN (XNYS)` and `FN (XTSE)`.
    """

    def __init__(
        self, table: InputTable, terms: Sequence[str], only: str | None = None, rows: Iterable[Row] | None = None
    ) -> None:
        """`terms` are the columns to use. `only` is the ticker of a file whose rows name none."""
        self._table = table
        self._terms = [term for term in terms if term in table.columns]
        self._places = [table.columns[term] for term in self._terms]
        self._written: dict[tuple[str, ...], str] = {}
        self.names: dict[str, QualifiedName] = {}
        self._has_faults = False
        if not self._terms:
            return
        named = [] if only else [table.columns["instrument"]]
        ways: defaultdict[str, dict[QualifiedName, list[tuple[str, ...]]]] = defaultdict(dict)
        for found in distinct_cells(table, [*named, *self._places], rows):
            written = found[len(named) :]
            self._has_faults |= not cells.ERRORS.isdisjoint(written)
            try:
                if ticker := only or cells.identifier(found[0]):
                    ways[ticker].setdefault(self._qualified(ticker, written), []).append(written)
            except cells.Unreadable:
                self._has_faults = True
        for ticker, of_ticker in ways.items():
            for qualified, spellings in of_ticker.items():
                name = ticker if len(of_ticker) == 1 else qualified.in_full()
                self.names[name] = qualified
                if name != ticker:
                    self._written |= {(ticker, *spelling): name for spelling in spellings}

    def _qualified(self, ticker: str, written: Sequence[str]) -> QualifiedName:
        values = {term: _PARSERS.get(term, cells.words)(cell) for term, cell in zip(self._terms, written, strict=True)}
        return QualifiedName(ticker, **values)

    def differ_by_row(self) -> bool:
        return bool(self._written) or self._has_faults

    def name(self, ticker: str, line: int, row: list[str]) -> str:
        """The name that the file's events give to a row's instrument. A fault in its qualifiers is reported."""
        for term, at in zip(self._terms, self._places, strict=True) if self._has_faults else ():
            self._table.read(line, term, row[at], _PARSERS.get(term, cells.words))
        return self._written.get((ticker, *(row[at] for at in self._places)), ticker) if self._written else ticker
