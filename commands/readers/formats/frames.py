"""DataFrames and Parquet files, whose columns have types."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from hashlib import sha256
from typing import Any, BinaryIO

from commands.readers.cells import Typed, cell_text
from commands.readers.formats.grid import Block, Grid, Row, require_narrow

_BATCH_CELLS = 500_000
_LARGE_CELLS = 100_000
_TYPED_SAMPLE_CELLS = 10_000
"""Floats and dates have no format that a larger sample would help to find."""


def _as_text(column: Any) -> tuple[Any, bool]:
    """An Arrow column as text, and whether it held numbers. Arrow writes a float's shortest digits."""
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_nested(kind):
        return pa.nulls(len(column), pa.string()).fill_null(""), False
    text = column.cast(pa.string())
    numeric = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    return text.fill_null("") if text.null_count else text, numeric


class _Texts(Sequence[Any]):
    """The columns of a block as text. Floats are written out only when they are asked for, as that is slow."""

    def __init__(self, texts: dict[int, Any], floats: dict[int, Any]) -> None:
        self._texts, self._floats, self._places = texts, floats, range(len(texts) + len(floats))

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, place: Any) -> Any:
        if (place := self._places[place]) not in self._texts:
            self._texts[place] = _as_text(self._floats[place])[0]
        return self._texts[place]


class ColumnGrid(Grid):
    """`batches` gives Arrow columns, a given number of rows at a time. The headings count as row 0."""

    def __init__(
        self, described: str, headings: list[list[str]], size: int, batches: Callable[[int], Iterable[list[Any]]]
    ) -> None:
        self.described, self._headings, self._batches = described, headings, batches
        self.large = size * len(headings[0]) > _LARGE_CELLS

    def _blocks(self, cells: int) -> Iterator[Block]:
        import pyarrow as pa

        first, double = 1, pa.float64()
        for batch in self._batches(max(100, cells // max(1, len(self._headings[0])))):
            floats = {i: column for i, column in enumerate(batch) if column.type == double}
            texts = {i: _as_text(column) for i, column in enumerate(batch) if i not in floats}
            typed = frozenset(floats).union(i for i, (_, is_number) in texts.items() if is_number)
            yield Block(first, _Texts({i: text for i, (text, _) in texts.items()}, floats), typed, floats)
            first += len(batch[0])

    def rows(self) -> Iterator[Row]:
        yield from enumerate(self._headings, 1 - len(self._headings))
        for block in self._blocks(_BATCH_CELLS // 20):
            columns = [
                [Typed("" if cell == "nan" else cell) for cell in column.to_pylist()]
                if i in block.typed
                else column.to_pylist()
                for i, column in enumerate(block.columns)
            ]
            yield from enumerate(map(list, zip(*columns, strict=True)), block.first)

    def blocks(self, after: int, width: int) -> Iterator[Block | Iterable[Row]]:
        return super().blocks(after, width) if after > 0 else self._blocks(_BATCH_CELLS)


def frame_grid(frame: Any, is_trial: bool = False) -> tuple[Grid, str]:
    """A DataFrame's grid, and a SHA-256 of its contents. An index that only numbers the rows is dropped.

    The digest must match that of an earlier import, so it is of the cells as text. A trial takes floats as they are.
    """
    import pandas as pd
    import pyarrow as pa

    def arrow(values: Any) -> Any:
        if isinstance(values.dtype, pd.PeriodDtype):
            values = values.astype(str)
        try:
            column = pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError):
            column = pa.array(["" if pd.isna(value) is True else cell_text(value) for value in values])
        return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column

    require_narrow(len(frame.columns))
    index = frame.index
    numbered = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    levels = [] if numbered else [index.get_level_values(i) for i in range(index.nlevels)]
    levels = [level for level in levels if level.name is None or level.name not in list(frame.columns)]
    titles = [cell_text(level.name) or ("date" if level.dtype.kind == "M" else "") for level in levels]
    headings = [
        [*titles, *(str(cell_text(name)) for name in frame.columns.get_level_values(i))]
        for i in range(frame.columns.nlevels)
    ]
    columns = [arrow(values) for values in (*levels, *(values for _, values in frame.items()))]
    digest = sha256(repr(headings).encode())
    for column in columns:
        cells = column if is_trial and pa.types.is_floating(column.type) else _as_text(column)[0]
        digest.update(pd.util.hash_array(cells.to_numpy(zero_copy_only=False), categorize=False).tobytes())

    def batches(size: int) -> Iterator[list[Any]]:
        for start in range(0, len(frame) if columns else 0, size):
            yield [column.slice(start, size) for column in columns]

    grid = ColumnGrid("a DataFrame", headings, len(frame), batches)
    if all(pa.types.is_floating(column.type) or pa.types.is_temporal(column.type) for column in columns):
        grid.sample_cells = _TYPED_SAMPLE_CELLS
    return grid, digest.hexdigest()


def parquet_grid(content: Callable[[], BinaryIO]) -> tuple[Grid, int]:
    """A Parquet file's grid, and its number of cells."""
    from pyarrow.parquet import ParquetFile

    with content() as stream:
        file = ParquetFile(stream)
        names, size = file.schema_arrow.names, file.metadata.num_rows
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    require_narrow(len(names))
    # pandas stores its index last, and it belongs first.
    order = sorted(range(len(names)), key=lambda i: names[i] not in index)

    def batches(rows: int) -> Iterator[list[Any]]:
        with content() as stream:
            for batch in ParquetFile(stream).iter_batches(rows):
                yield [batch.column(i) for i in order]

    headings = ["" if names[i].startswith("__index_level") else names[i] for i in order]
    return ColumnGrid("Parquet", [headings], size, batches), size * len(names)
