"""Finding a file's kind, its layout and its header."""

from dataclasses import replace

from commands.readers.cells import folded, listed
from commands.readers.file_names import kind_by_name
from commands.readers.formats.grid import Grid
from commands.readers.headers import Header
from commands.readers.kinds.wide import WIDE_KINDS
from commands.readers.layouts.library import bundled
from commands.readers.layouts.schema import Layout
from commands.readers.layouts.signatures import (
    layout_of,
    named_header,
    recognised_header,
    with_any_interest,
    with_layout,
)
from commands.readers.options import KINDS, ReadOptions
from commands.readers.report import Report
from commands.readers.sheets import best_header, chosen_sheets
from commands.readers.vocabulary import SCHEMAS, STATED_SERIES
from ledger.advice import Option

# The columns that a title or the file's name can stand in for, even where no kind is stated.
_OPTIONAL = {"prices": ("date", "instrument"), "compositions": ("date",)}


def find_table(grids: list[Grid], options: ReadOptions, report: Report, layout: Layout | None = None) -> Header:
    """The header under the given layout, else under the bundled one that fits, else by its usual headings."""
    sheets = chosen_sheets(grids, options, report)
    stated = {kind_by_name(report.name), options.recorded_kind} - {None}
    if layout:
        if "interest" in stated and layout.has_series():
            layout = with_any_interest(layout)
        if layout.places_columns() or layout.document:
            return named_header(layout, sheets, options, report)
        return with_layout(
            _by_headings(sheets, replace(options, kind=options.kind or layout.kind), report), layout, options
        )
    if _is_our_own(sheets[0]):
        return _by_headings(sheets, options, report)
    layouts = [each for each in bundled().values() if not stated or each.kind in stated]
    if "interest" in stated:
        layouts += [with_any_interest(each) for each in bundled().values() if each.has_series()]
    if header := recognised_header(layouts, sheets, options, report):
        return header
    header = _by_headings(sheets, options, report)
    known = layout_of(header, bundled().values(), report.name)
    return with_layout(header, known, options) if known else header


def _is_our_own(grid: Grid) -> bool:
    """A file in exactly our columns is no vendor's, which saves loading the layouts."""
    head = set(grid.head[0][1]) if grid.head else set()
    names = head - {"version"} if grid.delimiter or "version" in head else set()
    return any(
        all(need.split()[0] in names for need in schema.required) and names <= schema.columns.keys()
        for schema in SCHEMAS.values()
    )


def _by_headings(grids: list[Grid], options: ReadOptions, report: Report) -> Header:
    """The header, under the kind that the file's name, the option `kind` or its columns give it."""
    stated = []
    for kind in dict.fromkeys(filter(None, (kind_by_name(report.name), options.recorded_kind))):
        schema = STATED_SERIES if kind == "series" else SCHEMAS[kind]
        optional = tuple(need for need in schema.required if need not in schema.needs(options))
        if header := best_header(grids, schema, options, report, optional):
            stated.append(header)
            is_long = kind not in WIDE_KINDS or (_has_numbers(header) and not header.twice)
            if not header.missing and is_long:
                return header
            if kind in (*WIDE_KINDS, "series", "interest") and (wide := _wide_header(kind, grids, options, report)):
                return wide
            if not header.missing:
                return header
    if stated:
        return stated[-1] if kind_by_name(report.name) else _in_our_columns(grids, options, report) or stated[-1]
    return _by_columns(grids, options, report)


def _has_numbers(header: Header) -> bool:
    """Whether a header has more than the dates that a wide table has too."""
    return bool(
        header.columns.keys() & {"type", "dividend", "split", "amount", "weight", "shares", "shares_outstanding"}
    )


def _wide_header(kind: str, grids: list[Grid], options: ReadOptions, report: Report) -> Header | None:
    dated = {"date": options.columns["ex_date"]} if "ex_date" in options.columns else options.columns
    schema = SCHEMAS["prices"]
    schema = schema._replace(columns={**schema.columns, "date": f"{schema.columns['date']} ex_date ex_dividend_date"})
    header = best_header(grids, schema, replace(options, columns=dated), report)
    if not header or not header.wide:
        return None
    if header.last > header.at:
        has_actions = kind == "actions" and all({"dividend", "split"} & each.keys() for each in header.wide.values())
        return replace(header, schema=SCHEMAS[kind]) if has_actions else None
    if not set(map(folded, header.wide)).isdisjoint(
        each for each in SCHEMAS[kind].required[1:] for each in map(folded, each.split())
    ):
        return None
    return replace(header, schema=SCHEMAS[kind])


def _by_columns(grids: list[Grid], options: ReadOptions, report: Report) -> Header:
    found = {
        kind: header
        for kind, schema in SCHEMAS.items()
        if (header := best_header(grids, schema, options, report, _OPTIONAL.get(kind, ())))
    }
    if not found:
        raise report.abandon(0, "it is empty. Check the download or export that made it.")
    fitting = {kind: header for kind, header in found.items() if not header.missing}
    # Forwards have the columns of exchange rates, so only a tenor, a name or the option says so.
    if (forwards := fitting.pop("forwards", None)) and "tenor" in forwards.columns:
        return forwards
    closes, actions = fitting.get("prices"), found["actions"]
    if actions.missing == ["instrument"]:
        fitting = {"actions": replace(actions, missing=[])} | fitting
    if ("type" not in actions.columns or actions.missing) and any(
        kind != "actions" and kind != "instruments" and not header.wide for kind, header in fitting.items()
    ):
        fitting.pop(
            "actions", None
        )  # A column of dividends beside closes or weights does not make it a file of actions.
    if closes and closes.wide and closes.last > closes.at:
        return closes
    if closes and closes.wide:
        if "fx" in fitting and {"pair", "rate"} <= set(map(folded, closes.names)):
            return fitting["fx"]
        if report.name != "DataFrame":
            del fitting["prices"]
    if "fx" in fitting and (fitting["fx"].wide or (closes and "pair" in fitting["fx"].columns)):
        del fitting["fx"]
    if closes and "close" in map(folded, closes.names) and "weight" not in map(folded, closes.names):
        fitting.pop("compositions", None)
    if "instruments" in fitting and not fitting["instruments"].columns.keys() - {"instrument", "date"}:
        del fitting["instruments"]
    if any(folded(name) in ("exdate", "amount", "adjclose") for name in found["instruments"].names):
        fitting.pop("instruments", None)
    if fitting:
        return next(iter(fitting.values()))
    names = max(found.values(), key=lambda header: len(header.columns)).names
    raise report.abandon(
        0,
        f"neither its name nor its columns ({listed(names)}) say what it contains. Give "
        + Option("kind")
        + f", one of: {', '.join(KINDS)}.",
    )


def _in_our_columns(grids: list[Grid], options: ReadOptions, report: Report) -> Header | None:
    """The header of a file that does not fit the option `kind`, but has exactly the columns of another kind."""
    for kind, schema in SCHEMAS.items():
        header = best_header(grids, schema, options, report)
        if header and not header.missing and len(header.columns) > 1 and set(header.names) <= set(schema.columns):
            report.warn(f"it has the columns of {kind}, so " + Option("kind", options.kind) + " was not used.")
            return header
    return None
