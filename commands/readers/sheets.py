"""Choosing the sheet of a workbook, or the delimiter of a text, under which a table is found."""

from commands.readers.cells import folded, listed, shown
from commands.readers.formats.grid import Grid
from commands.readers.headers import Header, find_header
from commands.readers.options import ReadOptions
from commands.readers.report import Report
from commands.readers.vocabulary import Schema
from ledger.advice import Option


def chosen_sheets(grids: list[Grid], options: ReadOptions, report: Report) -> list[Grid]:
    if not options.sheet or not grids[0].sheet:
        return grids
    named = [grid for grid in grids if folded(grid.sheet) == folded(options.sheet)]
    if not named:
        raise report.abandon(
            0,
            f"there is no sheet {shown(options.sheet)}. Give "
            + Option("sheet")
            + f" one of {listed(g.sheet for g in grids)}.",
        )
    return named


def best_header(
    grids: list[Grid], schema: Schema, options: ReadOptions, report: Report, optional: tuple[str, ...] = ()
) -> Header | None:
    """The header of the sheet, or under the delimiter, that fits the schema best."""
    grids = chosen_sheets(grids, options, report)
    grids = [grid for grid in grids if folded(grid.sheet) == schema.name] or grids
    headers = [header for grid in grids if (header := find_header(grid, schema, options, optional))]
    fitting = [header.grid.sheet for header in headers if not header.missing and header.grid.sheet]
    if len(fitting) > 1:
        raise report.abandon(
            0, f"the sheets {listed(fitting)} could each be meant. Choose one with " + Option("sheet") + "."
        )
    return max(headers, key=lambda header: (not header.missing, len(header.columns), len(header.names)), default=None)
