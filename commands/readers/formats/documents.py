"""Workbooks and JSON."""

import json
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from commands.readers import limits
from commands.readers.cells import Typed, cell_text
from commands.readers.formats.grid import Grid, MemoryGrid, Row


def sheets(stream: BinaryIO) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(stream)
    grids: list[Grid] = []
    for name in book.sheet_names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        grid = MemoryGrid(f'sheet "{name}"', [(i, [cell_text(v) for v in row]) for i, row in enumerate(rows, 1)])
        grid.sheet = name
        grids.append(grid)
    return grids


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("an object has the same key twice")
    return found


_decode = json.JSONDecoder(parse_float=Typed, parse_int=Typed, parse_constant=str, object_pairs_hook=_object).decode


class RecordGrid(Grid):
    """JSON objects, one a row. Their keys are the headings, and count as row 0."""

    def __init__(self, described: str, records: Callable[[], Iterator[tuple[int, Any]]]) -> None:
        self.described, self._records = described, records
        self._keys: dict[str, Any] = {}
        for place, record in records():
            if not isinstance(record, dict) or len(self._keys) > limits.COLUMNS:
                raise ValueError(f"record {place} is not an object with a table's columns as keys")
            self._keys |= record

    def rows(self) -> Iterator[Row]:
        yield 0, list(self._keys)
        for place, record in self._records():
            yield place, [cell_text(record.get(key)) for key in self._keys]


def json_grid(content: Callable[[], BinaryIO], size: int) -> Grid:
    """JSON Lines, or one document."""

    def lines() -> Iterator[tuple[int, Any]]:
        with content() as stream:
            for place, line in enumerate(stream, 1):
                try:
                    if text := line.decode("utf-8-sig").strip():
                        yield place, _decode(text)
                except ValueError as error:
                    raise ValueError(f"line {place}: {getattr(error, 'msg', error)}") from None

    try:
        first = next(lines())[1]
    except ValueError:
        first = None
    if isinstance(first, dict) and not any(isinstance(value, dict | list) for value in first.values()):
        grid = RecordGrid("JSON Lines", lines)
        grid.unit = "line"
        return grid
    if size > limits.WHOLE_FILE_BYTES:
        raise ValueError(f"it is above the limit of {limits.WHOLE_FILE_BYTES >> 30} GiB for one document")
    with content() as stream:
        return _document(_decode(stream.read().decode("utf-8-sig")))


def _document(data: Any) -> Grid:
    """A list of objects or of rows, an object of columns or of keyed rows, or any of these in a wrapper."""
    if isinstance(data, dict):
        inner = {key: value for key, value in data.items() if isinstance(value, dict | list) and value}
        nested = [
            v for v in inner.values() if isinstance(next(iter(v.values() if isinstance(v, dict) else v)), dict | list)
        ]
        if (
            isinstance(data.get("columns"), list)
            and isinstance(data.get("data"), list)
            and data["data"]
            and isinstance(data["data"][0], list)
        ):
            index = data.get("index") or [""] * len(data["data"])
            data = [["", *data["columns"]], *([key, *row] for key, row in zip(index, data["data"], strict=True))]
        elif isinstance(data.get("data"), list) or len(nested) == 1:
            return _document(data["data"] if isinstance(data.get("data"), list) else nested[0])
        elif inner and all(isinstance(value, list) for value in data.values()):
            data = [list(data), *map(list, zip(*data.values(), strict=True))]
        elif inner and all(isinstance(value, dict) for value in data.values()):
            if all(key[:1].isdigit() for key in data):
                data = [{"": key, **row} for key, row in data.items()]
            else:
                keys = dict.fromkeys(key for column in data.values() for key in column)
                data = [{"": key, **{name: column.get(key) for name, column in data.items()}} for key in keys]
        else:
            data = [data]
    if data and all(isinstance(row, list) for row in data):
        return MemoryGrid("JSON", [(i, [cell_text(value) for value in row]) for i, row in enumerate(data)])
    return RecordGrid("JSON", lambda: enumerate(data, 1))
