"""Workbooks. Their reader gives an error cell as an empty one, so each is first searched for those and for its size."""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable
from typing import Any, BinaryIO
from xml.parsers import expat

from commands.readers import limits
from commands.readers.cells import ERRORS, UNCALCULATED, cell_text
from commands.readers.formats.grid import Grid, MemoryGrid, require_narrow
from commands.readers.report import Report

ErrorCells = dict[str, dict[tuple[int, int], str]]
"""By sheet, the text of each error cell by its row and column, which count from 0."""

_MAY_HAVE_ERRORS = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]""")
_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_SHARED = re.compile(rb"""t=["']s["'][^>]{0,200}>\s*<(?:\w+:)?v>\s*(\d{1,9})""")


def sheets(stream: BinaryIO, report: Report) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    is_zip = stream.read(2) == b"PK"
    stream.seek(0)
    errors = _errors_of_xlsx(stream, report) if is_zip else _errors_of_xls(stream.read(), report)
    stream.seek(0)
    book = CalamineWorkbook.from_filelike(stream)
    grids: list[Grid] = []
    for name in book.sheet_names:
        values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        rows = [[cell_text(value) for value in row] for row in values]
        for (row, column), text in errors.get(name, {}).items():
            require_narrow(column)
            _require_within(report, "the number of a row", row, limits.SHEET_ROWS)
            rows += [[] for _ in range(len(rows), row + 1)]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text if text in ERRORS or text == "#N/A" else "#ERROR!"
        grid = MemoryGrid(f'sheet "{name}"', list(enumerate(rows, 1)))
        grid.sheet = name
        grids.append(grid)
    return grids


def _require_within(report: Report, what: str, size: int, most: int) -> None:
    if size > most:
        raise report.abandon(0, f"{what} is above the limit of {most:,}. Split it, or save it as plain CSV.")


def _errors_of_xls(data: bytes, report: Report) -> ErrorCells:
    import xlrd  # type: ignore[import-untyped]

    errors: ErrorCells = defaultdict(dict)
    length = 0
    for sheet in xlrd.open_workbook(file_contents=data, ragged_rows=True, logfile=io.StringIO()).sheets():
        for row in range(sheet.nrows):
            for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
                if kind == xlrd.XL_CELL_ERROR:
                    errors[sheet.name][row, column] = xlrd.error_text_from_code.get(value, "")
                elif kind == xlrd.XL_CELL_TEXT:
                    length += len(value)
    _require_within(report, "the length of the text in its cells", length, limits.SHEET_TEXT)
    return errors


def _errors_of_xlsx(stream: BinaryIO, report: Report) -> ErrorCells:
    errors: ErrorCells = {}
    with zipfile.ZipFile(stream) as archive:
        members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

        def read(name: str) -> bytes:
            return archive.read(members[name.lower()]) if name.lower() in members else b""

        if "xl/workbook.xml" not in members:
            if members.keys() & {"xl/workbook.bin", "content.xml"}:
                report.warn("in this format, a cell with an error may look empty. To be sure, save it as xlsx or CSV.")
            return errors
        lengths, length = _shared_lengths(read("xl/sharedStrings.xml")), 0
        targets = {each["Id"]: each["Target"] for each in _elements(read("xl/_rels/workbook.xml.rels"), "Relationship")}
        for each in _elements(read("xl/workbook.xml"), "sheet"):
            sheet = read(posixpath.normpath(posixpath.join("/xl", targets.get(each.get("id", ""), ""))).lstrip("/"))
            _require_within(report, "the number of cells that a sheet spans", _span(sheet), limits.SHEET_CELLS)
            length += sum(lengths[at] for match in _SHARED.finditer(sheet) if (at := int(match[1])) < len(lengths))
            _require_within(report, "the length of the text in its cells", length, limits.SHEET_TEXT)
            if _MAY_HAVE_ERRORS.search(sheet):
                errors[each["name"]] = _SheetErrors(sheet).found
    return errors


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _parse(
    xml: bytes,
    start: Callable[[str, dict[str, str]], Any],
    text: Callable[[str], Any] | None = None,
    end: Callable[[str], Any] | None = None,
) -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.CharacterDataHandler, parser.EndElementHandler = start, text, end
    if xml:
        parser.Parse(xml, True)


def _elements(xml: bytes, wanted: str) -> list[dict[str, str]]:
    found = []

    def start(name: str, attributes: dict[str, str]) -> None:
        if _local(name) == wanted:
            found.append({_local(key): value for key, value in attributes.items()})

    _parse(xml, start)
    return found


def _shared_lengths(xml: bytes) -> list[int]:
    lengths = [0]

    def text(piece: str) -> None:
        lengths[-1] += len(piece)

    _parse(xml, lambda name, _: lengths.append(0) if _local(name) == "si" else None, text)
    return lengths[1:]


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _span(sheet: bytes) -> int:
    """The cells of the rectangle around a sheet's values, all of which a reader must keep in memory."""
    columns, height = set(), 0
    for match in _CELL.finditer(sheet):
        columns.add(match[1])
        height = max(height, int(match[2]))
    return height * max((_column_number(letters.decode()) for letters in columns), default=0)


class _SheetErrors:
    """Finds a sheet's error cells, and its formulas that were saved without a result."""

    def __init__(self, sheet: bytes) -> None:
        self.found: dict[tuple[int, int], str] = {}
        self._row = self._column = 0
        self._type = self._value = self._inside = ""
        self._has_formula = False
        _parse(sheet, self._start, self._text, self._end)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._inside = _local(name)
        if self._inside == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif self._inside == "c":
            letters = attributes.get("r", "").rstrip("0123456789")[:4]
            self._column = _column_number(letters) if letters else self._column + 1
            self._type, self._value, self._has_formula = attributes.get("t", "n"), "", False
        elif self._inside == "f":
            self._has_formula = True

    def _text(self, piece: str) -> None:
        if self._inside == "v":
            self._value += piece.strip()

    def _end(self, name: str) -> None:
        if _local(name) == "c":
            if self._type == "e":
                self.found[self._row - 1, self._column - 1] = self._value
            elif self._has_formula and self._type == "n" and not self._value:
                self.found[self._row - 1, self._column - 1] = UNCALCULATED
