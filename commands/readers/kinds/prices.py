"""Closes, in long and wide layouts and in files of one instrument."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from commands.readers import cells, dates
from commands.readers.formats.grid import Row
from commands.readers.kinds import vendors
from commands.readers.kinds.common import Distinct, Placed, refuse_misspelt_columns
from commands.readers.numbers import NumberColumn, take_apart
from commands.readers.tables import InputTable
from ledger.advice import Option
from ledger.events.market import ClosesRecorded, Quote
from ledger.values import Date

NO_CLOSE = "with no close"
_CURRENCY_HEADINGS = ("currency", "ccy", "crncy", "currencycode", "pricecurrency", "tradingcurrency")


class Series(NamedTuple):
    """The columns of one instrument. With no `name`, each row names its own."""

    name: str | None
    columns: dict[str, tuple[int, NumberColumn]]


class PriceRows:
    """Reads the rows of a price file one by one. The reader of large files leaves every doubtful row to it."""

    def __init__(self, table: InputTable) -> None:
        self.table, self.date = table, table.date("date")
        self.only: str | None = None
        if "date" not in table.columns:
            table.constants["date"] = table.date_of_file()
        self.series = [Series(name, self._numbers(columns)) for name, columns in self._layout().items()]
        self._is_equity = vendors.equity_filter(table)
        self._live = vendors.live_quote(table)
        self.actions = Placed()
        self._signs: dict[str, str] = {}

    def _numbers(self, columns: dict[str, int]) -> dict[str, tuple[int, NumberColumn]]:
        wanted = (*Quote._fields, *(("dividend", "split") if self.table.options.with_actions else ()))
        return {
            ours: (columns[ours], self.table.number(columns[ours], count=ours == "volume"))
            for ours in wanted
            if ours in columns
        }

    def _layout(self) -> dict[Any, dict[str, int]]:
        """The columns by instrument. The option `instrument` picks one of several, or names a file's only one."""
        table, wanted = self.table, self.table.options.instrument
        wide, at = table.header.wide, table.columns.get("instrument")
        for name in (*wide, wanted or ""):
            table.read(table.line, "instrument", name, cells.identifier)
        if not wide and at is None:
            return {wanted or vendors.instrument_of_file(table): table.columns}
        if not wanted:
            return wide or {None: table.columns}
        if wanted in wide:
            return {wanted: wide[wanted]}
        names = dict.fromkeys(wide)
        for name in table.whole_column(at) if at is not None else ():
            if name == wanted:
                self.only = wanted
                return {None: table.columns}
            names[name] = None
        names.pop("", None)
        if len(names) > 1:
            raise table.report.abandon(
                0,
                f"it has closes of {cells.listed(names)}, and none of {cells.shown(wanted)}. "
                "Correct " + Option("instrument") + ", or leave it out.",
            )
        table.report.warn(
            f"the closes of {cells.listed(names)} are taken as those of {wanted}, as " + Option("instrument") + " says."
        )
        return {wanted: next(iter(wide.values()), table.columns)}

    def are_plain(self) -> bool:
        """Whether each row can be judged by its own cells, with nothing to take but closes."""
        return not (
            self._is_equity or self.only or self.table.constants or self.table.options.with_actions or self._live
        )

    def quotes(self, rows: Iterable[Row] | None = None) -> Iterator[tuple[int, Date, str, Quote]]:
        table, report, columns = self.table, self.table.report, self.table.columns
        for line, row in table.rows(rows):
            cell = row[columns["date"]] if "date" in columns else ""
            if line == self._live or (":" in cell[:3] and re.fullmatch(dates.TIME, cell)):
                report.leave_out(line, "a live quote, not a close")
                continue
            if self._is_equity and not self._is_equity(line, row):
                continue
            if self.only and row[columns["instrument"]] != self.only:
                report.leave_out(line, "of other instruments")
                continue
            day = table.constants.get("date") or self._required(line, "date", cell, self.date)
            found = False
            for series in self.series:
                name = series.name or self._required(line, "instrument", row[columns["instrument"]], cells.identifier)
                values = {
                    ours: self._value(line, name, ours, row[at], number)
                    for ours, (at, number) in series.columns.items()
                }
                if day and name and table.options.with_actions:
                    self.actions += vendors.actions_of_row(table, line, day, name, values)
                if day and name and values["close"]:
                    found = True
                    yield line, day, name, Quote(values["close"], values.get("open") or None, values.get("volume"))
            if found:
                report.taken += 1
            else:
                report.leave_out(line, NO_CLOSE)

    def _required(self, line: int, what: str, cell: str, parser: Callable[[str], Any]) -> Any:
        value = self.table.read(line, what, cell, parser)
        if value is None:
            self.table.report.problem(line, f"{what} is missing. Fill it in, or remove the row.")
        return None if isinstance(value, cells.Unreadable) else value

    def _value(self, line: int, name: str, ours: str, cell: str, number: NumberColumn) -> Decimal | None:
        wide = self.table.header.wide
        if not cell or (cell.lower() == "nan" and (wide or ours != "close" or type(cell) is cells.Typed)):
            return None
        what = f"{ours} of {name}" if wide else ours
        value = self.table.read(line, what, cell, number)
        if not isinstance(value, Decimal):
            return None
        if ours == "close" and not (cell[0] + cell[-1]).isdigit() and (written := take_apart(cell)) and written.money:
            sign = self._signs.setdefault(name, written.money)
            if sign != written.money:
                self.table.report.warn(
                    f"the closes of {name} are written both in {sign} and in {written.money}, and were not "
                    "converted. Check its currency."
                )
        if value < 0 or (not value and ours == "close"):
            self.table.report.problem(
                line,
                f"{what} {cells.shown(cell)} is not a positive number. "
                "Correct it, or leave the cell empty if there is no value.",
            )
            return None
        return value


def read_prices(table: InputTable) -> Placed:
    if not table.header.wide:
        refuse_misspelt_columns(table, ("instrument", "open", "volume"))
    vendors.recognise(table)
    rows = PriceRows(table)
    if table.grid.large:
        from commands.readers.kinds.bulk import read_in_bulk

        events = read_in_bulk(rows)
    else:
        days: dict[Date, dict[str, Quote]] = defaultdict(dict)
        distinct, taken = Distinct(table.report), set()
        for line, day, name, quote in rows.quotes():
            if distinct.is_new((day, name), f"{name} on {day}", line, quote._asdict()):
                days[day][name] = quote
                taken.add(line)
        table.report.taken = len(taken)
        events = [ClosesRecorded.of(day, quotes) for day, quotes in sorted(days.items())]
    return [*((0, event) for event in events), *vendors.distinct_actions(table, rows.actions)]


def stated_currencies(table: InputTable) -> set[tuple[str, str]]:
    """Each instrument with the currencies that a column gives beside its closes."""
    at = next((i for i, name in table.unused().items() if cells.folded(name) in _CURRENCY_HEADINGS), None)
    if at is None or table.header.wide:
        return set()
    named = table.columns.get("instrument")
    only = "" if named is not None else table.options.instrument or vendors.instrument_of_file(table)
    written = {
        (only if named is None else row[named], row[at])
        for line, row in table.grid.rows()
        if line > table.line and max(at, named or 0) < len(row)
    }
    stated = set()
    for name, cell in written:
        with suppress(cells.Unreadable):
            if code := cells.currency(cell.strip()):
                stated.add((name.strip(), code))
    return stated
