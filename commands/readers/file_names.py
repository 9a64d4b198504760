"""What a file's name says: its kind, or the one instrument that it is about."""

import re

from commands.readers.cells import identifier, shown
from commands.readers.options import KINDS
from commands.readers.tables import InputTable
from ledger.advice import Option

_ENDINGS = r"(?:\.(?:csv|tsv|txt|xls[xmb]?|ods|parquet|json|jsonl|ndjson|gz|zip))+"
_NAMED = re.compile(rf"({'|'.join(KINDS)}){_ENDINGS}")
_DATA = re.compile(rf"[^.~].*{_ENDINGS}")
_FILLER = re.compile(
    r"(?i)(?:yahoo|yfinance|nasdaq|stooq|tiingo|alphavantage|refinitiv|investing|eodhd|polygon|historical|history"
    r"|historische|daten|data|daily|prices?|closes?|quotes?|download|stock|eod|export|adjusted|historicaldata"
    r"|dividends?|splits?|actions|corporate|events)|div"
)
_NSE_NAME = re.compile(r"Quote-Equity-(.+)-[A-Z]{2,3}-[\d-]{10}-(?:to-)?[\d-]{10}")
_STOOQ_NAME = re.compile(r"([a-z0-9^-]+)(?:_([a-z]{2}))?_d")


def kind_by_name(name: str) -> str | None:
    match = _NAMED.fullmatch(name.lower())
    return match[1] if match else None


def is_data_file(name: str) -> bool:
    return bool(_DATA.fullmatch(name.lower()))


def instrument_of_file(table: InputTable) -> str:
    """The instrument of a file that has no column for it: the option, else the one in its title, else in its name."""
    if table.options.instrument:
        table.read(0, "instrument", table.options.instrument, identifier)
        return table.options.instrument
    for cells in table.titles:
        if match := re.match(r"(\S+) History +Daily", cells[0]):
            table.report.note(f"Instrument: {match[1]}, from the title.")
            return match[1]
    stem = re.sub(rf"(?i)(?: \(\d+\))?{_ENDINGS}$", "", table.report.name)
    stem = re.sub(r"(?i)[-.](?:dividends?|splits?|actions)$", "", stem)
    words = [word for word in re.split(r"[_ ]+", stem) if word and not _FILLER.fullmatch(word.strip("-"))]
    words = [word for word in words if not re.fullmatch(r"\d{8,}|\d{4}-\d\d(-\d\d)?", word)]
    tickers = [word for word in words if word.isupper()]
    name = (
        words[0]
        if len(words) == 1
        else tickers[0]
        if len(tickers) == 1 and words[-1] == tickers[0] and "_".join(words) != stem
        else stem
    )
    if nse := _NSE_NAME.fullmatch(stem):
        name = nse[1]
    if stooq := _STOOQ_NAME.fullmatch(stem):
        name = stooq[1].upper()
    # A close that goes to a wrong name is soon missed, but a dividend is not, so its file's name must be plain.
    is_doubtful = table.header.schema.name == "actions" and (name != name.upper() or name not in words)
    if (
        not words
        or is_doubtful
        or stem in ("standard input", "DataFrame")
        or re.match(r"(?i)prices[-_ .]?(\d{4}|$)", stem)
        or not name.isprintable()
    ):
        raise table.report.abandon(
            table.line,
            'there is no column "instrument". Give '
            + Option("instrument")
            + ", or name the column with "
            + Option("columns", {"instrument": "NAME"})
            + ".",
        )
    table.report.warn(
        f"the instrument is taken to be {shown(name)}, from the file's name. If that is wrong, give "
        + Option("instrument")
        + "."
    )
    return name
