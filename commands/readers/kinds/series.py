"""The inputs of derived indices: other people's index levels, interest rates and forwards."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from commands.readers import cells
from commands.readers.kinds.common import Distinct, Statements
from commands.readers.kinds.fx import read_fx
from commands.readers.tables import InputTable
from ledger.events.market import FxRatesRecorded
from ledger.events.series import DailyValues, ForwardsRecorded, InterestRecorded, SeriesRecorded
from ledger.values import Date

_Row = tuple[int, Date, str, Decimal]


def read_series(table: InputTable) -> Statements:
    return _by_day(table, SeriesRecorded, _long(table, "series", "level", table.number("level")))


def read_interest(table: InputTable) -> Statements:
    rows = _wide(table) if table.header.wide else _long(table, "name", "rate", table.number("rate", fraction=True))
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


def _wide(table: InputTable) -> Iterator[_Row]:
    """A central bank's file has a column for each rate, in per cent."""
    plan = [
        (name, columns["close"], table.number(columns["close"], fraction=True, in_percent=True))
        for name, columns in table.header.wide.items()
    ]
    if table.options.instrument and len(plan) == 1:
        plan = [(table.options.instrument, *plan[0][1:])]
    table.report.note("Rates: read as percentages.")
    if table.names[table.columns["date"]] == "date":
        # No central bank spells the heading so, and a file of the user's own may contain fractions.
        table.report.warn("its rates were read as percentages, so 4.3 is 4.3%. For fractions, use date,name,rate.")
    for line, row, dated in table.cells_and_records({"date": table.date("date")}, ["date"]):
        taken = table.report.taken
        rates = [(name, table.read(line, f"rate of {name}", row[at], number)) for name, at, number in plan]
        given = [(line, dated["date"], name, rate) for name, rate in rates if isinstance(rate, Decimal)]
        yield from given
        table.report.taken = min(table.report.taken, taken + 1)
        if not given:
            table.report.leave_out(line, "with no rate")


def _by_day(table: InputTable, kind: type[DailyValues], rows: Iterator[_Row]) -> Statements:
    distinct, days = Distinct(table.report), defaultdict[Date, dict[str, Decimal]](dict)
    for line, day, name, value in rows:
        if distinct.is_new((day, name), f"{name} on {day}", line, {kind.column: value}):
            days[day][name] = value
    return Statements([(0, kind(date=day, values=dict(sorted(named.items())))) for day, named in sorted(days.items())])
