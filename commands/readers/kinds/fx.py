"""Exchange rates: one a row, or one currency a column as the ECB gives them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from commands.readers import cells
from commands.readers.kinds.common import Distinct, Placed
from commands.readers.tables import InputTable, Record
from ledger.advice import Message, Option
from ledger.events.market import FxRatesRecorded
from ledger.values import Date, currency_code

_PAIR = re.compile(r"([A-Za-z]{3})[-/_ .]?([A-Za-z]{3})(?:=X?)?")


def is_ecb(names: list[str], file_name: str) -> bool:
    return "eurofxref" in file_name.lower() or (
        names[1:3] == ["USD", "JPY"] and ("CZK" in names or not names[-1]) and "EUR" not in names
    )


def _pair(cell: str) -> tuple[str, str]:
    if match := _PAIR.fullmatch(cell):
        return currency_code(match[1]), currency_code(match[2])
    raise cells.Unreadable("is not a currency pair. Write it as EUR/USD.")


def _long(table: InputTable) -> Iterator[tuple[int, Record]]:
    if table.options.base:
        table.constants["base"] = currency_code(table.options.base)
    if table.options.instrument and not table.columns.keys() & {"pair", "quote"}:
        table.constants["pair"] = table.read(0, Message(Option("instrument")), table.options.instrument, _pair)
        if table.report.problems:
            return
    parsers: dict[str, cells.Parser] = {"date": table.date("date"), "rate": table.number("rate")}
    split = "quote" in table.columns and ("base" in table.columns or "base" in table.constants)
    pair: dict[str, cells.Parser] = {"base": cells.currency, "quote": cells.currency} if split else {"pair": _pair}
    for line, row in table.records(parsers | pair, ["date", *pair]):
        if "rate" in row:
            yield line, row if split else row | dict(zip(("base", "quote"), row["pair"], strict=True))
        else:
            table.report.leave_out(line, "with no rate")


def _wide(table: InputTable) -> Iterator[tuple[int, Record]]:
    base = table.options.base or ("EUR" if is_ecb(table.names, table.report.name) else "")
    plan = []
    for name, columns in table.header.wide.items():
        pair = name if _PAIR.fullmatch(name) else f"{base}/{name}"
        if not _PAIR.fullmatch(pair):
            raise table.report.abandon(
                table.line,
                f"the column {cells.shown(name)} is not a currency pair. "
                "Write it as EUR/USD, name the base currency with "
                + Option("base")
                + ", or use the columns date, base, quote and rate.",
            )
        plan.append((name, *_pair(pair), columns["close"], table.number(columns["close"])))
    if base:
        table.report.note(f"Rates: the price of one {base.upper()}.")
    dates = {"date": table.date("date")}
    for row in table.rows():
        for line, dated in table.records(dates, ["date"], [row]):
            taken = table.report.taken
            for name, one, other, at, number in plan:
                rate = None if row[1][at].lower() == "nan" else table.read(line, f"rate of {name}", row[1][at], number)
                if isinstance(rate, Decimal):
                    yield line, dated | {"base": one, "quote": other, "rate": rate}
            table.report.taken = min(table.report.taken, taken + 1)


def read_fx(table: InputTable) -> Placed:
    report, distinct = table.report, Distinct(table.report)
    if table.options.base and not re.fullmatch("[A-Za-z]{3}", table.options.base):
        raise report.abandon(0, Option("base", table.options.base) + " is not a currency. Give one such as EUR.")
    days: dict[Date, dict[str, Decimal]] = defaultdict(dict)
    for line, row in _wide(table) if table.header.wide else _long(table):
        day, pair, rate = row["date"], f"{row['base']}/{row['quote']}", row["rate"]
        if rate <= 0:
            report.problem(line, f'rate "{rate:f}" of {pair} must be above zero. Correct it, or remove the row.')
        elif row["base"] == row["quote"] and rate != 1:
            report.problem(line, f"{pair} cannot cost {rate:f}. Correct the base or the quote.")
        elif row["base"] == row["quote"]:
            report.leave_out(line, "a currency against itself")
        elif distinct.is_new((day, pair), f"{pair} on {day}", line, {"rate": rate}):
            days[day][pair] = rate
    return [(0, FxRatesRecorded(date=day, rates=dict(sorted(rates.items())))) for day, rates in sorted(days.items())]
