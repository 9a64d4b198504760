"""Closes, in long and wide tables and in files of one instrument."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from commands.readers import cells, dates
from commands.readers.file_names import instrument_of_file
from commands.readers.formats.grid import Row
from commands.readers.kinds.actions import DistinctActions, actions_of_columns
from commands.readers.kinds.common import Distinct, Placed, Statements, refuse_misspelt_columns
from commands.readers.numbers import NumberColumn, ratios, take_apart
from commands.readers.qualifiers import TickerQualifiers
from commands.readers.tables import InputTable
from ledger.advice import Option
from ledger.events.market import ClosesRecorded, Quote
from ledger.values import Date
from projections.corrections.file_facts import QualifiedName

NO_CLOSE = "with no close"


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
        self.series = [Series(name, self._numbers(columns)) for name, columns in self._columns_by_name().items()]
        self._qualifiers = TickerQualifiers(table, ("exchange", "currency"), self.series[0].name)
        self._live = _live_quote(table)
        self.actions = DistinctActions(table.report)
        self.signs: dict[str, str] = {}

    def _numbers(self, columns: dict[str, int]) -> dict[str, tuple[int, NumberColumn]]:
        wanted = (*Quote._fields, *(("dividend", "split") if self.table.options.with_actions else ()))
        return {
            ours: (columns[ours], self.table.number(columns[ours], count=ours == "volume"))
            for ours in wanted
            if ours in columns
        }

    def qualified_names(self, events: list[ClosesRecorded]) -> dict[str, QualifiedName]:
        """What the file says of each name. A currency may stand in a column, in a heading or beside the closes."""
        table, names = self.table, dict(self._qualifiers.names)
        stated = [(name, cells.currency_of_sign(sign)) for name, sign in self.signs.items()]
        if not table.header.wide and (code := table.currency_of_heading(table.columns["close"])):
            rosters = {event.instruments: event for event in events}
            stated += [(name, code) for event in rosters.values() for name in event.mentions()]
        if table.header.wide and names:
            (shared, *others) = names.values()
            if others:
                table.report.problem(0, "its rows give several currencies or exchanges. Write it as a long table.")
            names = {each.name: shared._replace(ticker=each.name) for each in self.series if each.name}
        for name, code in stated:
            known = names.get(name, QualifiedName(name))
            if code and known.currency not in (None, code):
                table.report.problem(
                    0, f"the closes of {name} are given both in {known.currency} and in {code}. Correct one."
                )
            elif code:
                names[name] = known._replace(currency=code)
        return names

    def _columns_by_name(self) -> dict[Any, dict[str, int]]:
        """The columns by instrument. The option `instrument` picks one of several, or names a file's only one."""
        table, wanted = self.table, self.table.options.instrument
        wide, at = table.header.wide, table.columns.get("instrument")
        for name in (*wide, wanted or ""):
            table.read(table.line, "instrument", name, cells.identifier)
        if not wide and at is None:
            return {instrument_of_file(table): table.columns}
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
        table = self.table
        return table.is_whole_grid() and not (
            self._qualifiers.differ_by_row() or self.only or table.constants or table.options.with_actions or self._live
        )

    def quotes(self, rows: Iterable[Row] | None = None) -> Iterator[tuple[int, Date, str, Quote]]:
        table, report, columns = self.table, self.table.report, self.table.columns
        for line, row in table.rows(rows):
            cell = row[columns["date"]] if "date" in columns else ""
            if line == self._live or (":" in cell[:3] and re.fullmatch(dates.TIME, cell)):
                report.leave_out(line, "a live quote, not a close")
                continue
            if self.only and row[columns["instrument"]] != self.only:
                report.leave_out(line, "of other instruments")
                continue
            day = table.constants.get("date") or self._required(line, "date", cell, self.date)
            found = False
            for series in self.series:
                name = series.name or self._required(line, "instrument", row[columns["instrument"]], cells.identifier)
                name = name and self._qualifiers.name(name, line, row)
                values = {
                    ours: self._value(line, name, ours, row[at], number)
                    for ours, (at, number) in series.columns.items()
                }
                if day and name and table.options.with_actions:
                    for action in actions_of_columns(day, name, values):
                        self.actions.add(line, action)
                # A bad row must not contradict a good one, or skipping it would take both.
                if day and name and values["close"] and line not in report.bad_rows:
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

    def _value(self, line: int, name: str, ours: str, cell: str, number: NumberColumn) -> Any:
        wide = self.table.header.wide
        if not cell or (cell.lower() == "nan" and (wide or ours != "close" or type(cell) is cells.Typed)):
            return None
        what = f"{ours} of {name}" if wide else ours
        value = self.table.read(line, what, cell, ratios(number) if ours == "split" else number)
        if not isinstance(value, Decimal):
            return None if isinstance(value, cells.Unreadable) else value
        if ours == "close" and not (cell[0] + cell[-1]).isdigit() and (written := take_apart(cell)) and written.money:
            sign = self.signs.setdefault(name, written.money)
            if (cells.currency_of_sign(sign) or sign) != (cells.currency_of_sign(written.money) or written.money):
                self.table.report.problem(
                    line,
                    f"the closes of {name} are written both in {sign} and in {written.money}. "
                    "Give them all in its own currency.",
                )
        if value < 0 or (not value and ours == "close"):
            self.table.report.problem(
                line,
                f"{what} {cells.shown(cell)} is not a positive number. "
                "Correct it, or leave the cell empty if there is no value.",
            )
            return None
        return value


def _live_quote(table: InputTable) -> int | None:
    """The line of a first row that has a time of day, above rows that have none."""
    times = [dates.time_of_day(cell).strip("0:.") for cell in table.sampled(table.columns.get("date", 0))[:20]]
    if len(times) > 2 and times[0] and not any(times[1:]) and "instrument" not in table.columns:
        return table.grid.head[table.header.last + 1][0]
    return None


def _offer_actions(table: InputTable) -> None:
    has_them = bool(table.layout and table.layout.actions_layout) or any(
        {"dividend", "split"} & columns.keys() for columns in (table.columns, *table.header.wide.values())
    )
    if table.options.with_actions and not has_them:
        table.report.warn(
            "it has no column of dividends or splits. Name one with "
            + Option("columns", {"dividend": "NAME"})
            + " or "
            + Option("columns", {"split": "NAME"})
            + "."
        )
    elif has_them and not table.options.with_actions:
        for ours in ("dividend", "split"):
            table.columns.pop(ours, None)
        table.report.note("To take its dividends and splits too, give " + Option("with_actions", True) + ".")


def read_prices(table: InputTable) -> Statements:
    if not table.header.wide:
        refuse_misspelt_columns(table, ("instrument", "open", "volume"))
    _offer_actions(table)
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
    placed: Placed = [*((0, event) for event in events), *rows.actions.placed(counts_rows=False)]
    return Statements(placed, rows.qualified_names(events))
