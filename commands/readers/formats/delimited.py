"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import cached_property, partial
from typing import BinaryIO

from commands.readers import limits
from commands.readers.cells import INVISIBLE
from commands.readers.formats.grid import Block, Grid, Row
from commands.readers.report import Report

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_BLOCK_BYTES = 2 << 20
_MOST_EXTRA_CELLS = 10


def _count(piece: bytes, byte: bytes) -> int:
    """Several times as fast as `bytes.count`."""
    import numpy as np

    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord(byte)))


class DelimitedGrid(Grid):
    """`content` opens the text as UTF-8, with `\\n` at the end of each line."""

    unit = "line"

    def __init__(self, content: Callable[[], BinaryIO], delimiter: str, encoding: str, report: Report) -> None:
        self._content, self.delimiter, self._report = content, delimiter, report
        self.described = f"{encoding} text with {DELIMITERS.get(delimiter, repr(delimiter))}"

    def rows(self) -> Iterator[Row]:
        with io.TextIOWrapper(self._content(), "utf-8-sig", newline="\n") as text:
            yield from self._parse(text, 1)

    def _parse(self, lines: Iterable[str], first: int) -> Iterator[Row]:
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        line = first
        try:
            for cells in reader:
                yield line, cells
                line = first + reader.line_num
        except csv.Error:
            raise self._report.abandon(
                line,
                f"a cell is longer than the limit of {limits.CELL_LENGTH:,} characters. "
                "Look for a quotation mark that is never closed.",
            ) from None

    @cached_property
    def last_line(self) -> int:
        last, lines = 0, 1
        with io.TextIOWrapper(self._content(), "utf-8-sig", newline="\n") as text:
            for piece in iter(partial(text.read, _BLOCK_BYTES), ""):
                lines += piece.count("\n")
                if filled := piece.rstrip(f'{INVISIBLE}{self.delimiter}"'):
                    last = lines - piece.count("\n", len(filled))
        return last

    def blocks(self, after: int, width: int) -> Iterator[Block | Iterable[Row]]:
        """Arrow splits the next piece on another core while the caller works on this one."""
        from concurrent.futures import ThreadPoolExecutor

        pieces = self._blocks(next((line for line, _ in self.rows() if line > after), 0), width)
        with closing(pieces), ThreadPoolExecutor(1) as ahead:
            coming = ahead.submit(next, pieces, None)
            while (piece := coming.result()) is not None:
                coming = ahead.submit(next, pieces, None)
                yield piece

    def _blocks(self, first: int, width: int) -> Generator[Block | Iterable[Row], None, None]:
        with self._content() as stream:
            for _ in range(first - 1):
                stream.readline()
            while first and (piece := stream.read(_BLOCK_BYTES) + stream.readline()):
                if b'"' in piece and _count(piece, b'"') % 2:
                    # A quoted cell may run on, and only reading from the top can tell.
                    yield (row for row in self.rows() if row[0] >= first)
                    return
                first += yield from self._split(piece, first, width)

    def _split(self, piece: bytes, first: int, width: int) -> Generator[Block | Iterable[Row], None, int]:
        """Gives Arrow whatever has one full row a line, narrowing down the rest. Returns the count of lines."""
        import pyarrow as pa
        from pyarrow import csv as arrow_csv

        count, quoted = _count(piece, b"\n") + (not piece.endswith(b"\n")), b'"' in piece
        # Rows may have cells beyond the last heading, as they do after a trailing separator.
        top = re.sub(rb'"[^"]*"', b"", piece[: piece.find(b"\n")]).count(self.delimiter.encode()) + 1
        names = [str(i) for i in range(top if width < top <= width + _MOST_EXTRA_CELLS else width)]
        try:
            table = arrow_csv.read_csv(
                pa.py_buffer(piece),
                arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(piece) + 1),
                arrow_csv.ParseOptions(delimiter=self.delimiter, quote_char=quoted and '"', ignore_empty_lines=False),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except ValueError:
            table = None
        if (
            table is not None
            and table.num_rows == count
            and not (quoted and b" " in piece and f'{self.delimiter} "'.encode() in piece)
        ):
            yield Block(first, [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns])
            return count
        middle = piece.find(b"\n", len(piece) // 2) + 1
        if 1 << 15 < middle < len(piece) and not piece.count(b'"', 0, middle) % 2:
            above = yield from self._split(piece[:middle], first, width)
            yield from self._split(piece[middle:], first + above, width)
        else:
            yield self._parse(io.StringIO(piece.decode()), first)
        return count
