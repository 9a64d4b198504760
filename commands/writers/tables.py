"""Writing a table as text, CSV or JSON. Users' text stays text, and a file is written whole or not at all."""

import csv
import json
import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import TextIO

from ledger.errors import Refused
from ledger.records import moment_text
from ledger.values import trimmed
from projections.calculation.arithmetic import half_up
from projections.table import Cell, Table

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FORMULA = re.compile(r"\s*[=+@-](?![0-9.]*$)|[\t\r]")
_NEVER_SHORTENED = re.compile(r"(.*_)?(level|divisor|before|after|published|close|rate|amount)")
_GAP, _NARROWEST = "  ", 12
_ROWS_AT_ONCE = 1000


def cell_text(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return format(cell if cell else cell.copy_abs(), "f")
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, datetime):
        return moment_text(cell)
    return "" if cell is None else str(cell)


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def json_rows(table: Table) -> list[dict[str, str | int | bool | None]]:
    """Decimals are strings, so that no reader rounds them."""
    return [
        {name: cell if cell is None or isinstance(cell, int) else cell_text(cell) for name, cell in record.items()}
        for record in table.records()
    ]


def write_json(table: Table, out: TextIO) -> None:
    out.write("[" + ",".join(f"\n  {json.dumps(row)}" for row in json_rows(table)) + "\n]\n")


def write_csv(table: Table, out: TextIO) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_as_text, table.columns))
    for start in range(0, len(table.rows), _ROWS_AT_ONCE):
        columns = zip(*table.rows[start : start + _ROWS_AT_ONCE], strict=True)
        writer.writerows(zip(*map(_csv_column, columns), strict=True))


def _csv_column(cells: Sequence[Cell]) -> list[str]:
    """A run of the same cell, such as a variant or a divisor, is written out once."""
    texts: list[str] = []
    last, text = None, ""
    for cell in cells:
        if cell is not last:
            last, text = cell, _as_text(cell) if isinstance(cell, str) else cell_text(cell)
        texts.append(text)
    return texts


@lru_cache(maxsize=1024)
def _as_text(text: str) -> str:
    return printable(f"'{text}" if _FORMULA.match(text) else text)


def write_text(table: Table, out: TextIO, width: int = 80) -> None:
    """Aligned columns. Long numbers are shortened and long text is wrapped; CSV and JSON have it all."""
    names = list(table.brief or table.columns)
    cells = [[row[place] for row in table.rows] for place in map(list(table.columns).index, names)]
    is_number = [any(isinstance(cell, Decimal) or type(cell) is int for cell in column) for column in cells]
    columns = [
        [name, *_column_text(name, column, name in table.percent)] for name, column in zip(names, cells, strict=True)
    ]
    widths = [max(map(len, column)) for column in columns]
    wrappable = [place for place, column in enumerate(cells) if any(isinstance(c, str) and " " in c for c in column)]
    while wrappable and sum(widths) + len(_GAP) * (len(widths) - 1) > width:
        widest = max(wrappable, key=widths.__getitem__)
        if widths[widest] <= _NARROWEST:
            break
        widths[widest] -= 1
    if table.title:
        out.write(textwrap.fill(printable(table.title), width) + "\n\n")
    header, *rows = zip(*columns, strict=True)
    for row in (header, ["-" * each for each in widths], *rows):
        out.writelines(_lines(row, widths, is_number))


def _column_text(name: str, column: list[Cell], is_percent: bool) -> list[str]:
    if (is_percent or name.endswith("weight")) and not any(isinstance(cell, str) for cell in column):
        return [f"{half_up(cell * 100, 4):f}%" if isinstance(cell, Decimal) else "" for cell in column]
    if not _NEVER_SHORTENED.fullmatch(name):
        column = [_shortened(cell) if isinstance(cell, Decimal) else cell for cell in column]
    texts = [cell_text(cell)[:19] + "Z" if isinstance(cell, datetime) else cell_text(cell) for cell in column]
    decimals = [len(text) - text.index(".") if "." in text else 0 for text in texts]
    if all(cell is None or isinstance(cell, Decimal) for cell in column):
        most = max(decimals, default=0)
        return [text + " " * (most - own) for text, own in zip(texts, decimals, strict=True)]
    return [printable(text).replace("\n", " ") for text in texts]


def _shortened(number: Decimal) -> Decimal:
    decimals = min(max(6, 3 - number.adjusted()), 18) if number else 6
    return number if -int(number.as_tuple().exponent) <= decimals else Decimal(trimmed(half_up(number, decimals)))


def _lines(row: Sequence[str], widths: list[int], is_number: list[bool]) -> Iterator[str]:
    pieces = [
        [text] if len(text) <= w else textwrap.wrap(text, w, break_on_hyphens=False)
        for text, w in zip(row, widths, strict=True)
    ]
    for line in zip_longest(*pieces, fillvalue=""):
        aligned = zip(line, widths, is_number, strict=True)
        yield _GAP.join(text.rjust(w) if right else text.ljust(w) for text, w, right in aligned).rstrip() + "\n"


WRITERS = {"table": write_text, "csv": write_csv, "json": write_json}


@contextmanager
def whole_file(target: str | os.PathLike[str]) -> Iterator[Path]:
    """A path to write to, which takes the target's place only once it is complete. It never replaces a ledger."""
    path = Path(target)
    if path.exists() and not path.is_file() and not path.is_dir():
        yield path  # A pipe or a device cannot be replaced.
        return
    path = path.resolve()
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        if path.is_file():
            with path.open("rb") as existing:
                if existing.read(16) == b"SQLite format 3\0":
                    raise Refused(f"{target} is a database. Write to another file.")
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except OSError as error:
        raise Refused(f"{target} cannot be written: {error.strerror}. Give another path.") from None
    finally:
        if partial.exists():
            partial.unlink()
