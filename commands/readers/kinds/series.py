"""The inputs of derived indices: other people's index levels, interest rates and forwards."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal

from commands.readers import cells
from commands.readers.kinds.common import Distinct, Statements
from commands.readers.kinds.fx import read_fx
from commands.readers.numbers import take_apart
from commands.readers.tables import InputTable
from ledger.advice import Option
from ledger.events.market import FxRatesRecorded
from ledger.events.series import DailyValues, ForwardsRecorded, InterestRecorded, SeriesRecorded
from ledger.values import Date
from projections.corrections.file_facts import QualifiedName

_Row = tuple[int, Date, str, Decimal]


def read_series(table: InputTable) -> Statements:
    rows = _wide(table, "level") if table.header.wide else _long(table, "series", "level", table.number("level"))
    return _by_day(table, SeriesRecorded, rows)._replace(names=_currencies(table))


def _currencies(table: InputTable) -> dict[str, QualifiedName]:
    """The currencies that a file gives its series, which an index compares with its rulebook's."""
    columns, found = table.columns, {}
    heading = table.currency_of_heading(columns["level"]) if "level" in columns else None
    parsers: dict[str, cells.Parser] = {"series": cells.identifier, "currency": cells.currency}
    if heading or "currency" in columns:
        for _, row in table.records(parsers, [], table.unreported_rows()):
            for code in filter(None, (heading, row.get("currency")) if "series" in row else ()):
                found[f"{row['series']} {code}"] = QualifiedName(row["series"], currency=code)
    return found


def read_interest(table: InputTable) -> Statements:
    if table.header.wide:
        _require_percentages(table)
        rows = list(_wide(table, "rate", fraction=True, in_percent=True))
    else:
        rows = list(_long(table, "name", "rate", table.number("rate", fraction=True)))
    for line, _, name, rate in [row for row in rows if abs(row[3]) >= 1][:1]:
        table.report.warn(f"the rate of {name} is {rate:.0%} a year. If that is wrong, write it as {rate:f}%.", line)
    return _by_day(table, InterestRecorded, rows)


def read_forwards(table: InputTable) -> Statements:
    days = (event for _, event in read_fx(table).placed if isinstance(event, FxRatesRecorded))
    return Statements([(0, ForwardsRecorded(date=day.date, values=day.rates)) for day in days])


def _long(table: InputTable, name: str, column: str, number: cells.Parser) -> Iterator[_Row]:
    if table.options.instrument and name not in table.columns:
        table.constants[name] = table.options.instrument
    parsers: dict[str, cells.Parser] = {"date": table.date("date"), name: cells.identifier, column: number}
    for line, row in table.records(parsers, ["date", name]):
        if column in row:
            yield line, row["date"], row[name], row[column]
        else:
            table.report.leave_out(line, f"with no {column}")


def _require_percentages(table: InputTable) -> None:
    """A central bank gives percentages. A user's plain table may have fractions, so its numbers must tell."""
    places = {name: columns["close"] for name, columns in table.header.wide.items()}
    table.report.note("Rates: read as percentages.")
    is_plain = table.names[table.columns["date"]] in ("date", "Date") and set(places) <= set(table.names)
    if table.options.layout or (table.layout and not is_plain):
        return
    for name, at in places.items():
        number = table.number(at, fraction=True)
        bare = [cell for cell in table.whole_column(at) if take_apart(cell) and "%" not in cell + name]
        with suppress(cells.Unreadable):
            if 0 < max((abs(number(cell) or Decimal(0)) for cell in bare), default=Decimal(0)) < 1:
                cure = "For percentages, write percent signs"
                cure += ", or give " + Option("layout", table.layout.name) if table.layout else ""
                raise table.report.abandon(
                    0,
                    f"the rates of {cells.shown(name)} may be fractions or percentages. "
                    "For fractions, use the columns date, name and rate. " + cure + ".",
                )
        if bare:
            table.report.warn("its rates were read as percentages, so 4.3 is 4.3%. For fractions, use date,name,rate.")


def _wide(table: InputTable, what: str, **numbers: bool) -> Iterator[_Row]:
    """A column for each series or rate."""
    plan = [(name, of["close"], table.number(of["close"], **numbers)) for name, of in table.header.wide.items()]
    if table.options.instrument and len(plan) == 1:
        plan = [(table.options.instrument, *plan[0][1:])]
    for name, _, _ in plan:
        table.read(table.line, "the name", name, cells.identifier)
    for line, row, dated in table.cells_and_records({"date": table.date("date")}, ["date"]):
        taken = table.report.taken
        filled = [(name, row[at], number) for name, at, number in plan if row[at].lower() != "nan"]
        values = [(name, table.read(line, f"{what} of {name}", cell, number)) for name, cell, number in filled]
        given = [(line, dated["date"], name, value) for name, value in values if isinstance(value, Decimal)]
        yield from given
        table.report.taken = min(table.report.taken, taken + 1)
        if not given:
            table.report.leave_out(line, f"with no {what}")


def _by_day(table: InputTable, kind: type[DailyValues], rows: Iterable[_Row]) -> Statements:
    distinct, days = Distinct(table.report), defaultdict[Date, dict[str, Decimal]](dict)
    for line, day, name, value in rows:
        if distinct.is_new((day, name), f"{name} on {day}", line, {kind.column: value}):
            days[day][name] = value
    return Statements([(0, kind(date=day, values=dict(sorted(named.items())))) for day, named in sorted(days.items())])
