"""Tables as one formatted workbook, in which text is always text."""

import io
from collections.abc import Mapping
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache

import xlsxwriter

from commands.writers.tables import cell_text, printable
from ledger.values import Date
from projections.table import Table

_FIRST_DAY = Date(1900, 3, 1)
"""Spreadsheets have no earlier dates that they agree on."""
_MOST_DECIMALS, _WIDEST = 10, 60


def workbook(tables: Mapping[str, Table], created: datetime) -> bytes:
    """One sheet for each table. The same tables and moment give the same bytes."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": created.replace(tzinfo=None)})
        heading = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1F3864"})
        style = cache(lambda pattern: book.add_format({"num_format": pattern}))
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            for place, column in enumerate(table.columns):
                cells = [row[place] for row in table.rows]
                pattern = _pattern(column, [cell for cell in cells if isinstance(cell, Decimal)])
                sheet.write_string(0, place, column, heading)
                for row, cell in enumerate(cells, 1):
                    if isinstance(cell, bool):
                        sheet.write_boolean(row, place, cell)
                    elif isinstance(cell, Decimal | int):
                        sheet.write_number(row, place, float(cell), style(pattern))
                    elif isinstance(cell, datetime):
                        moment = cell.astimezone(UTC).replace(tzinfo=None)
                        sheet.write_datetime(row, place, moment, style("yyyy-mm-dd hh:mm:ss"))
                    elif isinstance(cell, Date) and cell >= _FIRST_DAY:
                        sheet.write_datetime(row, place, cell, style("yyyy-mm-dd"))
                    elif cell is not None:
                        sheet.write_string(row, place, printable(cell_text(cell)), style("@"))
                widths = (
                    len(f"{cell:,.0f}") + len(pattern.partition(".")[2]) + 2
                    if isinstance(cell, Decimal)
                    else len(cell_text(cell))
                    for cell in cells
                )
                sheet.set_column(place, place, min(max([len(column) + 2, *widths]) + 2, _WIDEST))
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table.rows), len(table.columns) - 1)
    return content.getvalue()


def _pattern(column: str, numbers: list[Decimal]) -> str:
    if column.endswith("weight"):
        return "0.0000%"
    decimals = min(max([0, *(-int(number.as_tuple().exponent) for number in numbers)]), _MOST_DECIMALS)
    return f"#,##0.{'0' * decimals}" if decimals else "#,##0"
