"""Instruments, tax rates, holidays and selection data."""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import get_args

from commands.readers import cells
from commands.readers.kinds.common import SCALE, Distinct, Placed, Statements, check, refuse_misspelt_columns
from commands.readers.numbers import marks_that_fit, take_apart
from commands.readers.tables import InputTable
from ledger.events import reference
from ledger.values import ALWAYS, Date, plain

_SECURITY_TYPES = dict.fromkeys(("common stock", "ordinary", "ordinary shares", "equity"), "common")


def read_instruments(table: InputTable) -> Statements:
    parsers: dict[str, cells.Parser] = {
        "instrument": cells.identifier,
        "date": table.date("date"),
        "first_trade_date": table.date("first_trade_date"),
        "name": cells.words,
        "company": cells.words,
        "currency": cells.currency,
        "country": cells.country,
        "exchange": cells.exchange,
        "security_type": cells.keyword(get_args(reference.SecurityType), _SECURITY_TYPES),
        "ticker": cells.optional_identifier,
        "isin": cells.isin,
        "domestic": cells.optional_identifier,
    }
    refuse_misspelt_columns(table)
    own = _own_columns(table, parsers)
    parsers |= {name: _instrument_field(table, name) for name in own}
    distinct = Distinct(table.report)
    days: dict[Date, dict[str, reference.Description]] = defaultdict(dict)
    for line, row in table.records(parsers, ["instrument"]):
        day, name = row.pop("date", ALWAYS), row.pop("instrument")
        if distinct.is_new((day, name), name, line, row):
            days[day][name] = reference.Description(
                **{key: value for key, value in row.items() if key not in own},
                fields={key: row[key] for key in sorted(own) if key in row},
            )
    return Statements([(0, reference.InstrumentsDescribed(date=day, rows=rows)) for day, rows in sorted(days.items())])


def _own_columns(table: InputTable, known: Collection[str]) -> set[str]:
    """Names every further column after its heading, and gives the names of all that are the user's own."""
    for at, heading in table.unused().items():
        name = cells.field_name(heading)
        if not name or re.fullmatch(r"unnamed_\d+", name):
            continue
        if name in known and cells.field_name(table.names[table.columns.get(name, at)]) != name:
            continue  # Another column was chosen for this name.
        if table.columns.setdefault(name, at) != at:
            table.report.problem(table.line, f"the column {cells.shown(heading)} is there twice. Keep one.")
    return {name for name in table.columns if name not in known and name not in table.qualifiers}


def _instrument_field(table: InputTable, name: str) -> cells.Parser:
    """A field is kept as it is written, since it may be a code. Only `30%` and `1.234,5` are made plain numbers."""
    sample = [cell for cell in table.sampled(table.columns[name]) if cell.lower() not in cells.NO_VALUE]
    is_numeric = bool(sample) and all(
        re.fullmatch(r"-?[0-9][0-9.,]* ?%?", cell) and marks_that_fit(str(cell)) for cell in sample
    )
    is_marked = "%" in table.names[table.columns[name]] or any(re.search("[,%]", cell) for cell in sample)
    number = table.number(name, fraction=True, count=True) if is_numeric and is_marked else None

    def parse(cell: str) -> str | None:
        if number and take_apart(cell):
            return None if (value := number(cell)) is None else plain(value)
        return cell.lower() if cell.lower() in ("true", "false") else cells.words(cell)

    return parse


def read_taxes(table: InputTable) -> Statements:
    parsers: dict[str, cells.Parser] = {
        "country": cells.country,
        "rate": table.number("rate", fraction=True),
        "date": table.date("date"),
        "kind": cells.keyword(get_args(reference.TaxKind)),
    }
    refuse_misspelt_columns(table)
    distinct, found = Distinct(table.report), Placed()
    for line, row in table.records(parsers, ["country", "rate"]):
        tax = reference.TaxRateSet(date=row.pop("date", ALWAYS), **row)
        if distinct.is_new((tax.date, tax.country, tax.kind), tax.country, line, {"rate": tax.rate}):
            check(table.report, line, tax)
            found.append((line, tax))
    return Statements(found)


def read_holidays(table: InputTable) -> Statements:
    parsers: dict[str, cells.Parser] = {
        "date": table.date("date"),
        "exchange": lambda cell: "weekdays" if cell.lower() == "weekdays" else cells.exchange(cell),
        "status": cells.keyword(get_args(reference.SessionStatus), {"holiday": "closed", "half day": "early_close"}),
    }
    distinct = Distinct(table.report)
    placed: Placed = [
        (line, reference.HolidayDeclared(**row))
        for line, row in table.records(parsers, list(parsers))
        if distinct.is_new((row["date"], row["exchange"]), f"{row['exchange']} on {row['date']}", line, row)
    ]
    return Statements(placed)


def _field(table: InputTable, name: str) -> cells.Parser:
    """A field of the user's own contains numbers if most of it does, and else truth values or words."""
    sample = [cell for cell in table.sampled(table.columns[name]) if cell.lower() not in cells.NO_VALUE]
    numbers = [cell for cell in sample if take_apart(cell)]
    codes = name in ("name", "company", "ticker", "isin", "cusip", "sedol") or any(
        re.match(r"0\d+$", c) for c in numbers
    )
    # What `facts` prints joins many deliveries, and the field may have been words in some of them.
    least = len(sample) / 2 if table.header.version_at is None else len(sample)
    numeric = name in ("shares_outstanding", "free_float") or (bool(numbers) and len(numbers) >= least and not codes)
    number = table.number(name, fraction=name != "shares_outstanding", count=True) if numeric or not sample else None

    def parse(cell: str) -> str | None:
        if number and (numeric or take_apart(cell)):
            value = number(cell)
            if value is not None and name == "shares_outstanding" and value <= 0:
                raise cells.Unreadable("must be above zero. Correct it.")
            if value is not None and name == "free_float" and not 0 <= value <= 1:
                raise cells.Unreadable("is not between 0 and 1. Write 30% as 0.3 or 30%.")
            return None if value is None else plain(value)
        truth = None if codes else cells.truth(cell)
        return cells.words(cell) if truth is None else str(truth).lower()

    return parse


def _refuse_scaled_counts(table: InputTable) -> None:
    """Any other column is a field, but one that says `millions` beside the share counts changes what they mean."""
    for at, heading in enumerate(table.names if "shares_outstanding" in table.columns else ()):
        if cells.folded(heading) in ("unit", "units", "scale", "multiplier"):
            for cell in filter(re.compile(f"(?i){SCALE}").fullmatch, table.whole_column(at)):
                raise table.report.abandon(
                    table.line,
                    f"{heading} {cells.shown(cell)} changes what shares_outstanding means. "
                    "Convert the numbers, or rename the column if it means something else.",
                )


def read_universe(table: InputTable) -> Statements:
    refuse_misspelt_columns(table)
    _refuse_scaled_counts(table)
    parsers = {
        name: _field(table, name)
        for name in sorted(_own_columns(table, ("date", "instrument")), key=table.columns.__getitem__)
    }
    parsers |= {"date": table.date("date"), "instrument": cells.identifier}
    distinct = Distinct(table.report)
    days: dict[Date, dict[str, dict[str, str]]] = defaultdict(dict)
    for line, row in table.records(parsers, ["date", "instrument"]):
        day, name = row.pop("date"), row.pop("instrument")
        if distinct.is_new((day, name), f"{name} on {day}", line, row):
            days[day][name] = row
    return Statements([(0, reference.UniverseRecorded(date=day, rows=rows)) for day, rows in sorted(days.items())])
