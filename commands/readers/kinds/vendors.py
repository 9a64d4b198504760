"""What is known of vendors' and exchanges' price files."""

import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

from commands.readers import dates
from commands.readers.cells import NO_TEXT, folded, shown
from commands.readers.kinds.common import Distinct, Placed
from commands.readers.tables import InputTable
from ledger.advice import Option
from ledger.events.actions import Action, DividendDeclared, SharesSplit
from ledger.values import Date

# The headings that identify a vendor, and what it adjusts its closes for.
_ADJUSTING = (
    ("date open high low close adjclose volume", "Yahoo", "splits"),
    ("date close dividends stocksplits", "yfinance", "splits and, by default, dividends"),
    ("date closelast", "Nasdaq", "splits"),
    ("date price open high low change%", "Investing.com", "splits"),
    ("datum zuletzt eroffn hoch tief", "Investing.com", "splits"),
    ("exchangedate close", "Refinitiv", "splits"),
    ("data otwarcie zamkniecie", "Stooq", "splits and dividends"),
    ("ticker per date close", "Stooq", "splits and dividends"),
)
_EQUITY_SERIES = ("EQ", "BE", "BZ", "SM", "ST", "SZ")
"""India's series for ordinary shares, best first. The others are bonds, warrants, block deals and the like."""
_FILLER = re.compile(
    r"(?i)(?:yahoo|yfinance|nasdaq|stooq|tiingo|alphavantage|refinitiv|investing|historical|history|historische"
    r"|daten|data|daily|prices?|closes?|quotes?|download|stock|eod|export|adjusted|historicaldata)"
)
_STOOQ_NAME = re.compile(r"([a-z0-9^-]+)(?:_([a-z]{2}))?_d")


def _stem(table: InputTable) -> str:
    return re.sub(r"(?i)(?: \(\d+\))?(?:\.(?:csv|tsv|txt|xlsx?|json|jsonl|parquet|gz|zip))+$", "", table.report.name)


def recognise(table: InputTable) -> None:
    """Warns of a vendor that adjusts its closes, and applies what its layout says of dates."""
    headings, report = set(map(folded, table.names)), table.report
    known = [(vendor, how) for needed, vendor, how in _ADJUSTING if headings.issuperset(needed.split())]
    if headings & {"adjopen", "divcash", "splitcoefficient"}:
        known = []  # Tiingo and Alpha Vantage have Yahoo's headings too, but give closes as traded.
    if table.header.last > table.header.at:
        known.append(("yfinance", "splits and, by default, dividends"))
    if _STOOQ_NAME.fullmatch(_stem(table)):
        known.append(("Stooq", "splits and dividends"))
    if table.names == ["Date", "Close", "Volume", "Open", "High", "Low"] and "$" in "".join(table.sampled(1)):
        known.append(("Nasdaq", "splits"))
    if any(re.fullmatch(r"[A-Z]+\.(?:O|N|OQ)", name) for name in table.header.wide):
        known.append(("Refinitiv", "splits"))
    for vendor, how in known[:1]:
        report.warn(
            f"this looks like a file from {vendor}, whose closes are adjusted for {how}. "
            "An index needs closes as traded: with these, do not also record those actions."
        )
        table.usual_dates = dates.MONTH_FIRST if vendor == "Nasdaq" else None
    if table.options.with_actions:
        if not any({"dividend", "split"} & columns.keys() for columns in (table.columns, *table.header.wide.values())):
            report.warn(
                "it has no column of dividends or splits. Name one with "
                + Option("columns", {"dividend": "NAME"})
                + " or "
                + Option("columns", {"split": "NAME"})
                + "."
            )
        return
    if [table.columns.pop(ours) for ours in ("dividend", "split") if ours in table.columns]:
        report.note("To take its dividends and splits too, give " + Option("with_actions", True) + ".")


def instrument_of_file(table: InputTable) -> str:
    """The instrument of a file that has no column for it: the one in its title, else in its name."""
    for cells in table.titles:
        if match := re.match(r"(\S+) History +Daily", cells[0]):
            table.report.note(f"Instrument: {match[1]}, from the title.")
            return match[1]
    stem = _stem(table)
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
    if stooq := _STOOQ_NAME.fullmatch(stem):
        name = stooq[1].upper()
    if (
        not words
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


def live_quote(table: InputTable) -> int | None:
    """The line of a first row that has a time of day, above rows that have none."""
    times = [dates.time_of_day(cell).strip("0:.") for cell in table.sampled(table.columns.get("date", 0))[:20]]
    if len(times) > 2 and times[0] and not any(times[1:]) and "instrument" not in table.columns:
        return table.grid.head[table.header.last + 1][0]
    return None


def equity_filter(table: InputTable) -> Callable[[int, list[str]], bool] | None:
    """For a file that lists more than shares, a test of each row, which reports those that fail."""
    at, name_at, headings = table.columns.get("series"), table.columns.get("instrument"), list(map(folded, table.names))
    wanted: tuple[str, ...]
    if "assetclass" in headings:
        at, wanted = headings.index("assetclass"), ("EQUITY",)
    elif "sctype" in headings:
        at, wanted = headings.index("sctype"), ("Q",)
    elif at is None or not any(cell in _EQUITY_SERIES for cell in table.whole_column(at)):
        return None
    else:
        wanted = _EQUITY_SERIES
    date_at = table.columns.get("date")
    best: dict[tuple[str, ...], int] = {}

    def key(row: list[str]) -> tuple[str, ...]:
        return tuple(row[i].strip() for i in (name_at, date_at) if i is not None and i < len(row))

    for _, row in table.grid.rows():
        if at < len(row) and (series := row[at].strip().upper()) in wanted:
            best[key(row)] = min(best.get(key(row), len(wanted)), wanted.index(series))

    def is_equity(line: int, row: list[str]) -> bool:
        if row[at].upper() == wanted[best.get(key(row), 0)] and (name_at is None or row[name_at] not in NO_TEXT):
            return True
        table.report.leave_out(line, "of another series or asset class than the equity")
        return False

    return is_equity


def actions_of_row(table: InputTable, line: int, day: Date, name: str, values: dict[str, Decimal | None]) -> Placed:
    """Vendors write 0, or for a split 1, where there is none. A split of 0.333333 is 1 for 3."""
    found = Placed()
    if (factor := values.get("split")) and factor != 1:
        ratio = Fraction(factor).limit_denominator(1000)
        places = -int(factor.as_tuple().exponent)
        if not ratio or (
            ratio != factor and (places < 4 or abs(ratio - Fraction(factor)) > Fraction(1, 10 ** min(places, 7)))
        ):
            ratio = Fraction(factor)
        found.append(
            (
                line,
                SharesSplit(date=day, instrument=name, shares=Decimal(ratio.numerator), per=Decimal(ratio.denominator)),
            )
        )
    if amount := values.get("dividend"):
        found.append((line, DividendDeclared(date=day, instrument=name, amount=amount)))
    return found


def distinct_actions(table: InputTable, actions: Placed) -> Placed:
    distinct, taken = Distinct(table.report), table.report.taken
    found: Placed = [
        (line, action)
        for line, action in actions
        if isinstance(action, Action)
        and distinct.is_new((action.date, action.key()), action.label(), line, action.__dict__)
    ]
    table.report.taken = taken
    return found
