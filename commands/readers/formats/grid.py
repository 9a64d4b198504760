"""What every format is opened as: numbered rows of text, which can be read any number of times."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from commands.readers import limits
from commands.readers.cells import Typed, clean

Row = tuple[int, list[str]]
"""A row's place in its file, and its cells."""

SAMPLE_ROWS = 500
_BLANK = frozenset(("", "-"))


class TooWide(Exception):
    """A table has more columns than the limit. This shows before any work is done on them."""


def require_narrow(columns: int) -> None:
    if columns > limits.COLUMNS:
        raise TooWide


class Block(NamedTuple):
    """Consecutive rows from `first` on, as Arrow columns of text. Those in `typed` were stored as numbers.

    `floats` has those that were stored as 64-bit floats, as they were.
    """

    first: int
    columns: Sequence[Any]
    typed: frozenset[int] = frozenset()
    floats: Mapping[int, Any] = {}

    def row(self, i: int) -> Row:
        cells = (column[i].as_py() for column in self.columns)
        return self.first + i, [Typed(cell) if at in self.typed else cell for at, cell in enumerate(cells)]


class Grid:
    """Rows of text. A grid is `large` if reading it in blocks saves more time than loading Arrow takes."""

    described: str
    unit = "row"
    delimiter = ""
    sheet = ""
    large = False
    sample_cells = 200_000
    document: Any = None
    """The whole of a JSON document, in which a layout can find its own table."""

    def rows(self) -> Iterator[Row]:
        raise NotImplementedError

    def blocks(self, after: int, width: int) -> Iterator[Block | Iterable[Row]]:
        """The rows below row `after`: in blocks where the format allows it, else one by one."""
        yield (row for row in self.rows() if row[0] > after)

    @cached_property
    def last_line(self) -> int:
        return max((line for line, cells in self.rows() if any(map(clean, cells))), default=0)

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not empty, cleaned: enough to find the header and the formats."""
        found, size = [], 0

        def cleaned(cells: list[str]) -> list[str]:
            require_narrow(len(cells))
            return [clean(cell) for cell in cells]

        filled = ((line, cleaned(cells)) for line, cells in self.rows() if any(cells))
        for row in islice((row for row in filled if not _BLANK.issuperset(row[1])), limits.TITLE_ROWS + SAMPLE_ROWS):
            found.append(row)
            size += len(row[1])
            if size > self.sample_cells and len(found) > 10:
                break
        return found


def turned(grid: Grid, top: int) -> Grid:
    """The rows from `top` on, with rows and columns exchanged."""
    rows = [cells for line, cells in grid.rows() if line >= top and any(cells)]
    columns = zip_longest(["date", *rows[0][1:]], *rows[1:], fillvalue="")
    result = MemoryGrid(f"{grid.described}, with dates across", list(enumerate(map(list, columns), 1)))
    result.unit, result.delimiter, result.sheet, result.large = "column", grid.delimiter, grid.sheet, grid.large
    return result


class MemoryGrid(Grid):
    """Rows that are kept in memory."""

    def __init__(self, described: str, rows: list[Row]) -> None:
        self.described, self._rows = described, rows

    def rows(self) -> Iterator[Row]:
        return iter(self._rows)
