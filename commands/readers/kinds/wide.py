"""Wide tables of dividends, splits, weights and shares: a row for each date, and a column for each instrument."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from commands.readers import cells
from commands.readers.kinds.actions import DistinctActions, actions_of_columns
from commands.readers.kinds.common import Distinct, Placed, check
from commands.readers.numbers import canonical, ratios
from commands.readers.tables import InputTable
from ledger.advice import Option
from ledger.events.compositions import CompositionSet, Target
from ledger.events.reference import UniverseRecorded
from ledger.values import Date, plain

WIDE_KINDS = ("actions", "compositions", "universe")

_NEARLY = Decimal("0.1")
_WideRow = tuple[int, Date, dict[str, Any]]


def _rows(table: InputTable, what: str, column: str = "close", **numbers: bool) -> Iterator[_WideRow]:
    """Each row's values by instrument. An empty cell and a zero both mean that the instrument has none."""
    plan = []
    for name, columns in table.header.wide.items():
        if column not in columns:
            continue
        number = table.number(columns[column], **numbers)
        name = table.read(table.line, "instrument", name, cells.identifier)
        plan.append((name, columns[column], ratios(number) if what == "split" else number))
    for line, row, dated in table.cells_and_records({"date": table.date("date")}, ["date"]):
        values = {
            name: table.read(line, f"{what} of {name}", row[at], parser)
            for name, at, parser in plan
            if row[at] and row[at].lower() != "nan"
        }
        if any(isinstance(value, cells.Unreadable) for value in values.values()):
            continue
        if values := {name: value for name, value in values.items() if value}:
            yield line, dated["date"], values
        else:
            table.report.leave_out(line, f"with no {what}")


def read_wide(table: InputTable) -> Placed:
    return {"actions": _actions, "compositions": _compositions, "universe": _universe}[table.header.schema.name](table)


def _actions(table: InputTable) -> Placed:
    """yfinance has a column of each kind for every ticker. Any other table has one column for each instrument."""
    measure, actions = table.options.measure, DistinctActions(table.report)
    is_stacked = table.header.last > table.header.at
    if not measure and not is_stacked:
        table.report.warn(
            "its numbers are taken as dividends. If they are splits, give " + Option("kind", "splits") + "."
        )
    for what in [measure.removesuffix("s")] if measure else ["dividend", "split"][: 1 + is_stacked]:
        for line, day, values in _rows(table, what, what if is_stacked else "close"):
            for name, value in values.items():
                for action in actions_of_columns(day, name, {what: value}):
                    actions.add(line, action)
    return actions.placed()


def _universe(table: InputTable) -> Placed:
    table.report.note("Numbers: shares outstanding.")
    distinct, found = Distinct(table.report), Placed()
    for line, day, values in _rows(table, "shares_outstanding", count=True):
        if min(values.values()) < 0:
            table.report.problem(line, "shares_outstanding must be above zero. Correct it.")
        elif distinct.is_new(day, str(day), line, values):
            rows = {name: {"shares_outstanding": plain(value)} for name, value in values.items()}
            found.append((0, UniverseRecorded(date=day, rows=rows)))
    return found


def _compositions(table: InputTable) -> Placed:
    measure, report = table.options.measure, table.report
    rows = list(_rows(table, "number", fraction=measure != "shares", count=measure != "weights"))
    totals = [sum(values.values(), Decimal(0)) for _, _, values in rows]
    if not measure and rows:
        measure = _measure_of(table, totals)
    in_percent = measure == "weights" and bool(totals) and all(abs(total - 100) <= _NEARLY for total in totals)
    report.note(f"Numbers: {measure or 'none'}{', in percent' * in_percent}.")
    distinct, found = Distinct(report), Placed()
    for line, day, values in rows:
        if distinct.is_new(day, f"the basket of {day}", line, values):
            targets = {
                name: Target(shares=n) if measure == "shares" else Target(weight=canonical(n.scaleb(-2 * in_percent)))
                for name, n in values.items()
            }
            basket = CompositionSet(date=day, fixing_date=day, targets=targets)
            check(report, line, basket)
            found.append((0, basket))
    return found


def _measure_of(table: InputTable, totals: list[Decimal]) -> str:
    """Weights with a wrong sum must be refused as weights, and never pass for shares."""
    if any(total < 2 for total in totals):
        return "weights"
    if all(90 <= total <= 110 for total in totals):
        raise table.report.abandon(
            0,
            "its rows sum to about 100, so they may be percentages or shares. Give "
            + Option("kind", "weights")
            + " or "
            + Option("kind", "shares")
            + ".",
        )
    return "shares"


def refuse_weights_as_prices(table: InputTable) -> None:
    """A wide table of no stated kind is prices, but closes do not sum to 1 day after day."""
    numbers = [columns["close"] for columns in table.header.wide.values()]
    totals = []
    for _, row in table.unreported_rows(table.grid.head[table.header.last + 1 :]):
        try:
            if total := sum((Decimal(row[at]) for at in numbers if row[at]), Decimal(0)):
                totals.append(total)
            if not _may_be_weights(total):
                return
        except ArithmeticError:
            return
    # One day's closes may well sum to 100.
    whole = "1" if all(total < 2 for total in totals) else "100"
    if len(numbers) > 1 and len(totals) > (whole == "100"):
        raise table.report.abandon(
            0,
            f"each of its rows sums to about {whole}, so it looks like weights and not like closes. "
            "Say which it is with " + Option("kind", "weights") + " or " + Option("kind", "prices") + ".",
        )


def _may_be_weights(total: Decimal) -> bool:
    return not total or abs(total - 1) <= _NEARLY or abs(total - 100) <= _NEARLY
