"""The command-line spelling of `ReadOptions`, for every command that reads files."""

import datetime
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from commands.readers.options import ADJUSTMENTS, KINDS, MEASURES, ReadOptions


def _columns(_context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not ours or not theirs:
            raise click.BadParameter(f'"{pair}" is not OURS=THEIRS. Write, for example, close="Last Price".')
        if columns.setdefault(ours.lower(), theirs) != theirs:
            raise click.BadParameter(f'"{ours}" is mapped twice. Keep one.')
    return columns


def _day(_context: click.Context, _option: click.Parameter, moment: datetime.datetime | None) -> datetime.date | None:
    return moment.date() if moment else None


_OPTIONS = {
    "kind": click.option(
        "--kind",
        type=click.Choice((*KINDS, *MEASURES), case_sensitive=False),
        metavar="KIND",
        help=f"What a file contains, where its name and columns do not say: {', '.join(KINDS)}. "
        f"For a table of bare numbers: {', '.join(MEASURES)}.",
    ),
    "instrument": click.option("--instrument", metavar="ID", help="The one instrument that a file is about."),
    "columns": click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="OURS=THEIRS",
        callback=_columns,
        help="Read the file's column THEIRS as OURS. May be repeated.",
    ),
    "date_format": click.option(
        "--date-format", metavar="FORMAT", help="day-first, month-first, or a pattern such as %d/%m/%Y."
    ),
    "decimal": click.option("--decimal", metavar="MARK", help="The decimal mark: point or comma."),
    "encoding": click.option("--encoding", metavar="NAME", help="A text file's encoding, such as cp1250."),
    "delimiter": click.option("--delimiter", metavar="CHAR", help="What separates cells: a character, or tab."),
    "sheet": click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    "date": click.option(
        "--date",
        type=click.DateTime(["%Y-%m-%d"]),
        metavar="DATE",
        callback=_day,
        help="The date of a file that has no date column, such as a fund's holdings.",
    ),
    "base": click.option("--base", metavar="CURRENCY", help="The base currency of rates that name none."),
    "with_actions": click.option(
        "--with-actions", is_flag=True, help="Also take the dividends and splits of a price file."
    ),
    "layout": click.option("--layout", metavar="NAME_OR_FILE", help="Read with this bundled layout, or with your own."),
    "timezone": click.option(
        "--timezone",
        metavar="ZONE",
        help="The zone whose days Unix times and UTC timestamps fall on. Default: the exchange's.",
    ),
    "adjusted": click.option(
        "--adjusted",
        type=click.Choice(ADJUSTMENTS, case_sensitive=False),
        help="What closes, volumes and dividends are adjusted for. An adjustment for splits is undone.",
    ),
    "skip_bad_rows": click.option(
        "--skip-bad-rows", is_flag=True, help="Leave out the rows that cannot be read, and list them."
    ),
}


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options that say how to read a file, and passes them on as one keyword, `options`."""

    @wraps(command)
    def with_options(*args: Any, **given: Any) -> Any:
        options = ReadOptions(**{field.name: given.pop(field.name) for field in fields(ReadOptions)})
        return command(*args, options=options, **given)

    for option in reversed(_OPTIONS.values()):
        option(with_options)
    return with_options
