"""Reading a feed of quotes line by line, as it arrives. A bad line never stops it."""

import csv
import gzip
import io
import json
import re
import sys
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import Any

from commands.readers import dates, limits
from commands.readers.cells import Typed, Unreadable, clean, folded, shown
from commands.readers.numbers import NumberColumn, marks_that_fit
from commands.readers.text import find_encoding
from ledger.advice import Option
from ledger.errors import Refused
from ledger.values import Date
from projections.views.intraday import BadQuote, FeedQuote

_COLUMNS = {
    "timestamp": "timestamp datetime ts timestamputc timeutc",
    "instrument": "instrument symbol ticker isin pair",
    "price": "price last lastprice trade tradeprice close",
    "bid": "bid bidprice",
    "ask": "ask askprice offer",
    **{name: name for name in ("date", "time", "rate", "base", "quote")},
}
_FIELDS = {alias: field for field, aliases in _COLUMNS.items() for alias in aliases.split()}
_TITLE_LINES = 20
"""This is fewer than a file may have, since a live feed with no header should be refused soon."""
_NOT_TEXT = (b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0")
_WRITTEN = re.compile(
    r"(?P<day>.+?)(?:T|,? +)(?P<hour>[0-9]{1,2})(?P<rest>:[0-9][0-9:.,]+)(?: ?(?P<half>[AaPp])[Mm])?"
    r" ?(?:Z|UTC|GMT)? ?(?P<offset>[-+][0-9:]{2,5})?"
)
_UNIX = re.compile(r"([0-9]{10})(?:\.?([0-9]{1,9}))?")

Row = Mapping[str, str]
Skip = Callable[[int, str], None]


def read_quotes(source: str, skip: Skip, day: Date | None = None) -> Iterator[FeedQuote]:
    """CSV with a header, or JSON Lines; `-` is standard input. The header is checked before this returns.

    `day` settles a date such as 01/02/2024.
    """
    lines, split = _after_header(_lines(source, skip), _name(source))

    def quotes() -> Iterator[FeedQuote]:
        prices = _Prices()
        for number, line in lines:
            try:
                if row := split(line):
                    yield _quote(number, row, prices, day)
            except BadQuote as fault:
                skip(number, fault.args[0])

    return quotes()


def _name(source: str) -> str:
    return "standard input" if source == "-" else source


def _lines(source: str, skip: Skip) -> Iterator[tuple[int, str]]:
    with ExitStack() as stack:
        raw: Any = sys.stdin.buffer if source == "-" else stack.enter_context(Path(source).open("rb"))
        raw = raw if hasattr(raw, "peek") else io.BufferedReader(raw)
        try:
            if raw.peek(2).startswith(b"\x1f\x8b"):
                raw = gzip.GzipFile(fileobj=raw)
            text = io.TextIOWrapper(raw, _encoding(raw.peek(4096), _name(source)), "replace")
            for number, line in enumerate(iter(lambda: text.readline(limits.CELL_LENGTH), ""), 1):
                if len(line) == limits.CELL_LENGTH and not line.endswith("\n"):
                    while (rest := text.readline(limits.CELL_LENGTH)) and not rest.endswith("\n"):
                        pass
                    skip(number, f"it is longer than {limits.CELL_LENGTH:,} characters")
                elif (line := line.strip("\ufeff\x1a\n")).strip() and not line.startswith("#"):
                    yield number, line
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise Refused(f"{_name(source)} is a damaged gzip file. Fetch it again.") from None


def _encoding(start: bytes, name: str) -> str:
    """Only the start of a feed can be seen. A stray byte there is one bad line, and no reason to refuse the rest."""
    if start.startswith(_NOT_TEXT):
        raise Refused(f"{name} is a workbook, a zip or Parquet. Give quotes as CSV or JSON Lines.")
    with suppress(Refused):
        encoding, guessed = find_encoding(start, [start[: start.rfind(b"\n") + 1]], name)
        if not guessed or encoding == "cp1252":
            return encoding
    return "utf-8"


def _after_header(
    lines: Iterator[tuple[int, str]], name: str
) -> tuple[Iterator[tuple[int, str]], Callable[[str], Row]]:
    first = None
    for number, line in islice(lines, _TITLE_LINES):
        if first is None and line.lstrip().startswith("{"):
            return chain([(number, line)], lines), _json_row
        if split := _csv_splitter(line):
            return lines, split
        first = first or line
    if first is None:
        raise Refused(f"{name} contains no quotes. Give lines of timestamp,instrument,price under a header.")
    raise Refused(
        f"{name} starts with {shown(first)}, which is no header of quotes. "
        "Give CSV with timestamp, instrument, and price or bid and ask, or one JSON object a line."
    )


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [
            clean(cell)
            for cell in next(csv.reader([line.rstrip(" ")], delimiter=delimiter, strict=True, skipinitialspace=True))
        ]
    except csv.Error as error:
        raise BadQuote(f"it is not valid CSV ({error})") from None


def _csv_splitter(header: str) -> Callable[[str], Row] | None:
    """A function that splits the lines under this header, or None if it is no header of quotes."""
    delimiter = max(",;\t|", key=header.count)
    headings = [folded(each) for each in header.split(delimiter)]
    while headings and not headings[-1]:
        headings.pop()
    fields = [_FIELDS.get(heading) for heading in headings]
    given = set(fields)
    has_name = "instrument" in given or {"base", "quote"} <= given
    if not ({"timestamp", "time"} & given and has_name and ({"price", "rate"} & given or {"bid", "ask"} <= given)):
        return None

    def split(line: str) -> Row:
        cells = _cells(line, delimiter)
        if not any(cells) or line == header:
            return {}
        # A line that was cut off may end in half a number.
        if len(cells) < len(fields) or any(cells[len(fields) :]):
            raise BadQuote(f"it has {len(cells)} cells under a header of {len(fields)}")
        pairs = reversed(list(zip(fields, cells, strict=False)))
        return {"instrument": ""} | {field: cell for field, cell in pairs if field and cell}

    return split


def _json_row(line: str) -> Row:
    try:
        record = json.loads(line, parse_float=Typed, parse_int=Typed)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise BadQuote("it is no JSON object")
    cells = {_FIELDS.get(folded(key)): value for key, value in record.items() if value is not None}
    return {"instrument": ""} | {f: clean(v if isinstance(v, str) else str(v)) for f, v in cells.items() if f}


class _Prices:
    """A feed has no whole column to decide from, so `1,234` takes the decimal mark of the last number that showed one.

    A wrong reading is a thousand times off, and is then skipped for being far from the opening price.
    """

    def __init__(self) -> None:
        self._mark = "."
        self._read = NumberColumn(lambda: self._mark)

    def __call__(self, row: Row, field: str) -> Decimal | None:
        text = row.get(field)
        if not text:
            return None
        if ("," if self._mark == "." else ".") in text and len(marks := marks_that_fit(text)) == 1:
            self._mark = marks
        with suppress(Unreadable):
            if (number := self._read(text)) is None or number > 0:
                return number
        raise BadQuote(f"{field} {shown(text)} is not a number above zero")


def _quote(line: int, row: Row, prices: _Prices, day: Date | None) -> FeedQuote:
    name = f"{row['base']}/{row['quote']}" if row.get("base") and row.get("quote") else row.get("instrument")
    if not name:
        raise BadQuote("it names no instrument, and no base and quote")
    last, bid, ask = prices(row, "price") or prices(row, "rate"), prices(row, "bid"), prices(row, "ask")
    if not (last or bid or ask):
        raise BadQuote("it has no price")
    text = row.get("timestamp") or row.get("time", "")
    if "date" in row and ":" in text[:3]:
        text = f"{row['date']} {text}"
    return FeedQuote(line, _moment(text, day), str(name), last, bid, ask)


def _moment(text: str, day: Date | None) -> datetime:
    """A timestamp is in UTC unless it has an offset."""
    moment = None
    if unix := _UNIX.fullmatch(text):
        microseconds = int((unix[2] or "").ljust(6, "0")[:6])
        moment = datetime.fromtimestamp(int(unix[1]), UTC) + timedelta(microseconds=microseconds)
    elif len(text) > len("2024-03-01"):
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            moment = _written(text, day)
    if moment is None or moment.year not in limits.YEARS:
        raise BadQuote(f"timestamp {shown(text)} is not a moment such as 2024-03-01T14:30:00Z")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _written(text: str, day: Date | None) -> datetime | None:
    """A date in any of the formats that files have, and a time of day."""
    match = _WRITTEN.fullmatch(text) if len(text) < 80 else None
    if match is None or not (readings := _readings(match["day"])):
        return None
    if len(readings) > 1 and day not in readings:
        raise BadQuote(
            f"timestamp {shown(text)} may be of {' or '.join(map(str, readings))}. Name the day with " + Option("on")
        )
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] in "Pp")
    try:
        date = day if day in readings else readings[0]
        return datetime.fromisoformat(f"{date}T{hour:02}{match['rest']}{match['offset'] or ''}")
    except ValueError:
        return None


@lru_cache(maxsize=16)
def _readings(text: str) -> list[Date]:
    return sorted({day for form in dates.formats_that_fit([text], []) if (day := form.date(text))})
