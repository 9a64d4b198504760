"""Reading a feed of quotes line by line, as it arrives. A bad line never stops it."""

import codecs
import csv
import gzip
import io
import json
import re
import sys
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from commands.reading import limits
from ledger.errors import Refused
from projections.intraday import BadQuote, Quote

_COLUMNS = {
    "timestamp": ("timestamp", "time", "datetime", "date_time", "ts"),
    "instrument": ("instrument", "symbol", "ticker", "isin", "pair"),
    "price": ("price", "last", "last_price", "trade", "close"),
    **{name: (name,) for name in ("rate", "bid", "ask", "base", "quote")},
}
_FIELDS = {alias: field for field, aliases in _COLUMNS.items() for alias in aliases}
_NUMBER = re.compile(r"\+?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][+-]?[12]?[0-9])?")
_EMPTY = ("", "-", "n/a", "null")

Row = Mapping[str, str]


def read_quotes(source: str, skip: Callable[[int, str], None]) -> Iterator[Quote]:
    """CSV with a header, or JSON Lines; `-` is standard input. The header is checked before this returns."""
    lines = _lines(source, skip)
    first = next(lines, None)
    if first is None:
        raise Refused(f"{_name(source)} holds no quotes. Give lines of timestamp,instrument,price under a header.")
    is_json = first[1].lstrip().startswith("{")
    split = _json_row if is_json else _csv_splitter(first[1], _name(source))

    def quotes() -> Iterator[Quote]:
        for part in ([first] if is_json else [], lines):
            for number, line in part:
                try:
                    yield _quote(number, split(line))
                except BadQuote as fault:
                    skip(number, str(fault))

    return quotes()


def _name(source: str) -> str:
    return "standard input" if source == "-" else source


def _lines(source: str, skip: Callable[[int, str], None]) -> Iterator[tuple[int, str]]:
    with ExitStack() as stack:
        raw: Any = sys.stdin.buffer if source == "-" else stack.enter_context(Path(source).open("rb"))
        raw = raw if hasattr(raw, "peek") else io.BufferedReader(raw)
        try:
            if raw.peek(2).startswith(b"\x1f\x8b"):
                raw = gzip.GzipFile(fileobj=raw)
            is_wide = raw.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            text = io.TextIOWrapper(raw, "utf-16" if is_wide else "utf-8-sig", "replace")
            for number, line in enumerate(iter(lambda: text.readline(limits.CELL_LENGTH), ""), 1):
                if len(line) == limits.CELL_LENGTH and not line.endswith("\n"):
                    while (rest := text.readline(limits.CELL_LENGTH)) and not rest.endswith("\n"):
                        pass
                    skip(number, f"it is longer than {limits.CELL_LENGTH:,} characters")
                elif line.strip():
                    yield number, line
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise Refused(f"{_name(source)} is a damaged gzip file. Fetch it again.") from None


def _field(header: str) -> str | None:
    return _FIELDS.get(header.strip().lower().replace(" ", "_"))


def _csv_splitter(header: str, name: str) -> Callable[[str], Row]:
    delimiter = max(",;\t", key=header.count)
    fields = [_field(each.strip().strip('"')) for each in header.split(delimiter)]
    given = set(fields)
    has_name = "instrument" in given or {"base", "quote"} <= given
    if not ("timestamp" in given and has_name and ({"price", "rate"} & given or {"bid", "ask"} <= given)):
        raise Refused(
            f"{name} starts with {header.strip()[:80]!r}, which is no header of quotes. "
            "It needs timestamp, instrument, and price or bid and ask."
        )

    def split(line: str) -> Row:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, strict=True))
        except csv.Error as error:
            raise BadQuote(f"it is not valid CSV ({error})") from None
        # A line that was cut off may end in half a number.
        if len(cells) < len(fields) or any(cell.strip() for cell in cells[len(fields) :]):
            raise BadQuote(f"it has {len(cells)} cells under a header of {len(fields)}")
        pairs = reversed(list(zip(fields, cells, strict=False)))
        return {field: cell.strip() for field, cell in pairs if field and cell.strip()}

    return split


def _json_row(line: str) -> Row:
    try:
        record = json.loads(line, parse_float=str, parse_int=str)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise BadQuote("it is no JSON object")
    return {field: str(value).strip() for key, value in record.items() if value is not None and (field := _field(key))}


def _quote(line: int, row: Row) -> Quote:
    name = f"{row['base']}/{row['quote']}" if row.get("base") and row.get("quote") else row.get("instrument")
    if not name:
        raise BadQuote("it names no instrument, and no base and quote")
    last, bid, ask = _number(row, "price") or _number(row, "rate"), _number(row, "bid"), _number(row, "ask")
    if not (last or bid or ask):
        raise BadQuote("it has no price")
    return Quote(line, _moment(row.get("timestamp", "")), name, last, bid, ask)


def _number(row: Row, field: str) -> Decimal | None:
    text = row.get(field, "")
    if text.lower() in _EMPTY:
        return None
    if not _NUMBER.fullmatch(text) or not (number := Decimal(text)):
        raise BadQuote(f'{field} "{text[:40]}" is not a number above zero')
    return number


def _moment(text: str) -> datetime:
    """ISO 8601, in UTC unless it has an offset."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or len(text) <= len("2024-03-01") or moment.year not in limits.YEARS:
        raise BadQuote(f'timestamp "{text[:40]}" is not a moment such as 2024-03-01T14:30:00Z')
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
