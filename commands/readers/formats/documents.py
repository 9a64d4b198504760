"""JSON documents and JSON Lines."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import Any, BinaryIO

from commands.readers import limits
from commands.readers.cells import Typed, cell_text
from commands.readers.formats.grid import Grid, MemoryGrid, Row, require_narrow
from commands.readers.report import Report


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
            if not isinstance(record, dict):
                raise ValueError(f"record {place} is not an object with a table's columns as keys")
            self._keys |= record
            require_narrow(len(self._keys))

    def rows(self) -> Iterator[Row]:
        yield 0, list(self._keys)
        for place, record in self._records():
            yield place, [cell_text(record.get(key)) for key in self._keys]


class DocumentGrid(Grid):
    """A JSON document. Its table is sought only when no layout has said where it is."""

    described = "JSON"

    def __init__(self, document: Any, report: Report) -> None:
        self.document, self._report = document, report

    @cached_property
    def _table(self) -> Grid:
        try:
            return _document(self.document)
        except (ValueError, TypeError, RecursionError) as error:
            raise self._report.abandon(
                0, f"it is not a readable JSON table ({error}). Save it as CSV, or describe it in a layout."
            ) from None

    def rows(self) -> Iterator[Row]:
        return self._table.rows()


def _at(data: Any, path: str) -> Any:
    """The value at a path such as `chart.result.0.meta`, or None."""
    for step in path.split("."):
        if isinstance(data, list) and step.isdecimal() and len(step) < 10 and int(step) < len(data):
            data = data[int(step)]
        else:
            data = data.get(step) if isinstance(data, dict) else None
    return data


def table_at(
    document: Any, rows: Sequence[str], fields: Mapping[str, str], headings: Sequence[str] = ()
) -> Grid | None:
    """The records at the paths `rows`, with a column for each of `fields`. None if the document has no such table.

    A field that is a list gives a value to each row in turn, and any other gives its value to every row.
    With `headings`, a document that has all the fields and no records gives an empty table under them.
    """
    found = [_at(document, path) for path in rows]
    records = [
        record
        for each in found
        for record in (each.values() if isinstance(each, dict) else each if isinstance(each, list) else ())
    ]
    values = {name: _at(document, path) for name, path in fields.items()}
    lists = {name: value for name, value in values.items() if isinstance(value, list)}
    if not rows:
        records = [{} for _ in zip_longest(*lists.values())]
    if not records and headings and values and None not in values.values():
        return MemoryGrid("JSON", [(0, list(dict.fromkeys([*values, *headings])))])
    if not records or not all(isinstance(record, dict) for record in records):
        return None
    if any(len(column) != len(records) for column in lists.values()):
        return None
    full = [values | {name: each[i] for name, each in lists.items()} | record for i, record in enumerate(records)]
    return RecordGrid("JSON", lambda: enumerate(full, 1))


def json_grid(content: Callable[[], BinaryIO], size: int, report: Report) -> Grid:
    """JSON Lines, or one document."""

    def lines() -> Iterator[tuple[int, Any]]:
        with content() as stream:
            for place, line in enumerate(stream, 1):
                try:
                    if text := line.decode("utf-8-sig").strip():
                        yield place, _decode(text)
                except ValueError as error:
                    raise ValueError(f"line {place}: {getattr(error, 'msg', error)}") from None

    first = None
    try:
        following = lines()
        first = next(following)[1]
        is_one_line = next(following, None) is None
    except ValueError:
        is_one_line = False
    if isinstance(first, dict) and not any(isinstance(value, dict | list) for value in first.values()):
        grid = RecordGrid("JSON Lines", lines)
        grid.unit = "line"
        return grid
    if size > limits.WHOLE_FILE_BYTES:
        raise ValueError(f"it is above the limit of {limits.WHOLE_FILE_BYTES >> 30} GiB for one document")
    if is_one_line:
        return DocumentGrid(first, report)
    with content() as stream:
        return DocumentGrid(_decode(stream.read().decode("utf-8-sig")), report)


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
