"""Another party's levels or weights, to compare ours with."""

from collections import defaultdict
from decimal import Decimal, localcontext
from typing import Any

from commands.readers import cells
from commands.readers.dates import is_date
from commands.readers.formats.detection import name_of, opened
from commands.readers.formats.grid import Row
from commands.readers.kinds.compositions import equities
from commands.readers.options import ReadOptions
from commands.readers.report import Abandoned, Report
from commands.readers.sheets import best_header
from commands.readers.tables import InputTable
from commands.readers.vocabulary import SCHEMAS, Schema
from ledger.advice import Option
from ledger.errors import Refused, refusal
from projections.views.reconciliation import Counterpart, Key

_VARIANTS = ("pr", "ntr", "gtr", "ar")
_HOLDINGS = SCHEMAS["compositions"].columns
_SCHEMA = Schema(
    "levels or weights",
    {
        "date": f"{_HOLDINGS['date']} observation_date",
        "variant": "return_variant",
        "level": f"index_level close {SCHEMAS['prices'].columns['close']} index_value value adj_close adjusted_close",
        **dict.fromkeys(_VARIANTS, ""),
        **{column: _HOLDINGS[column] for column in ("instrument", "weight", "asset_class")},
    },
    ("date", " ".join(("level", "weight", *_VARIANTS))),
)


def read_counterpart(given: Any, options: ReadOptions) -> Counterpart:
    """A file with a weight column contains weights. Any other contains levels, in one column or one a variant."""
    report, found, options = Report(name_of(given)), None, options.with_a_zone()
    try:
        with opened(given, options, report) as (grids, _):
            header = best_header(grids, _SCHEMA, options, report, ("date",))
            if header is None:
                raise report.abandon(0, "it is empty. Give a file of date and level, or date, instrument and weight.")
            table = InputTable(header, options, report)
            if table.columns.keys() <= set(_VARIANTS) and any(map(is_date, table.names)):
                # No line above it had our headings, and the `PR` of a row looks like one.
                raise report.abandon(
                    0,
                    "it has no column of levels or weights. Name it with " + Option("columns", {"level": "NAME"}) + ".",
                )
            if "date" not in table.columns:
                table.constants["date"] = table.date_of_file()
            is_weights = "weight" in table.columns and "level" not in options.columns
            found = Counterpart(name_of(given), is_weights, _weights(table) if is_weights else _levels(table))
    except Abandoned:
        pass
    if report.problems or found is None:
        raise refusal([text for _, text in sorted(report.problems)])
    if not found.values:
        raise Refused(f"{found.name} has no levels or weights under its headings. Check the export that made it.")
    return found


def _common(table: InputTable) -> dict[str, cells.Parser]:
    return {"date": table.date("date"), "variant": cells.keyword(map(str.upper, _VARIANTS))}


def _put(table: InputTable, values: dict[Key, Decimal], line: int, key: Key, value: Decimal) -> None:
    if values.setdefault(key, value) != value:
        what = " ".join(filter(None, (key.variant, key.instrument))) or "the level"
        table.report.problem(line, f"{what} on {key.date} is given as {values[key]:f} and as {value:f}. Keep one.")


def _levels(table: InputTable) -> dict[Key, Decimal]:
    """A row with no level, as some vendors list holidays, is passed over."""
    values: dict[Key, Decimal] = {}
    columns = [column for column in ("level", *_VARIANTS) if column in table.columns]
    for line, row in table.records(_common(table) | {column: table.number(column) for column in columns}, []):
        given = row.keys() & columns
        if given and "date" not in row:
            table.report.problem(line, "date is missing. Fill it in, or remove the row.")
            continue
        for column in given:
            variant = row.get("variant") if column == "level" else column.upper()
            _put(table, values, line, Key(row["date"], variant), row[column])
    return values


def _weights(table: InputTable) -> dict[Key, Decimal]:
    """Weights that sum to about 100 are percentages. A fund's are scaled to 1 without its cash."""
    if "instrument" not in table.columns:
        raise table.report.abandon(
            table.line,
            'weights need a column "instrument". Add it, or name it with '
            + Option("columns", {"instrument": "NAME"})
            + ".",
        )
    parsers = _common(table)
    parsers["instrument"], parsers["weight"] = cells.identifier, table.number("weight", fraction=True)
    values: dict[Key, Decimal] = {}
    cash: list[Row] = []
    rows = equities(table, cash) if table.constants or "asset_class" in table.columns else None
    for line, row in table.records(parsers, ["date", "instrument", "weight"], rows):
        _put(table, values, line, Key(row["date"], row.get("variant"), row["instrument"]), row["weight"])
    totals: defaultdict[tuple[object, ...], Decimal] = defaultdict(Decimal)
    with localcontext(prec=34):
        for key, weight in values.items():
            totals[key[:2]] += weight
        wholes = {basket: total if cash and total > 0 else 100 if total > 50 else 1 for basket, total in totals.items()}
        return {key: weight / wholes[key[:2]] for key, weight in values.items()}
