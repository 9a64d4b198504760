"""Reads what an import is given: files, folders, standard input and DataFrames."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from commands.readers.cells import folded, listed
from commands.readers.formats.detection import name_of, opened
from commands.readers.formats.grid import Grid
from commands.readers.headers import Header
from commands.readers.kinds import actions, compositions, fx, prices, reference
from commands.readers.options import KINDS, ReadOptions
from commands.readers.report import Abandoned, Report
from commands.readers.tables import InputTable, best_header
from commands.readers.vocabulary import SCHEMAS
from ledger.advice import Option
from ledger.errors import Refused, nearest, refusal
from ledger.records import Source
from projections.corrections.file_facts import FileFacts

if TYPE_CHECKING:
    import pandas

_READERS = {
    "instruments": reference.read_instruments,
    "prices": prices.read_prices,
    "fx": fx.read_fx,
    "taxes": reference.read_taxes,
    "actions": actions.read_actions,
    "compositions": compositions.read_compositions,
    "universe": reference.read_universe,
    "holidays": reference.read_holidays,
}
_ENDINGS = r"(?:\.(?:csv|tsv|txt|xls[xmb]?|ods|parquet|json|jsonl|ndjson|gz|zip))+"
_NAMED = re.compile(rf"({'|'.join(KINDS)}){_ENDINGS}")
_DATA = re.compile(rf"[^.~].*{_ENDINGS}")
# The columns that an option, a title or the file's name can stand in for.
_OPTIONAL = {"prices": ("date", "instrument"), "compositions": ("date",)}


def read_all(inputs: Sequence["str | Path | pandas.DataFrame"], options: ReadOptions) -> list[FileFacts]:
    """Reads every input, or raises `Refused` with the problems of all of them."""
    if options.kind and options.kind not in KINDS:
        raise Refused(
            f'"{options.kind}" is not a kind of file.{nearest(options.kind, KINDS)} Use one of: {", ".join(KINDS)}.'
        )
    options = replace(options, columns={ours.lower(): theirs for ours, theirs in options.columns.items()})
    readings, problems = [], []
    passed_over: list[str] = []
    for given in _expanded(inputs, passed_over):
        report = Report(name_of(given))
        try:
            readings.append(_read(given, options, report))
        except Abandoned:
            pass
        except Refused as error:
            report.problems.append((0, error.message))
        problems += [text for _, text in sorted(report.problems, key=lambda problem: problem[0])]
    if problems:
        raise refusal(list(dict.fromkeys(problems)))
    known = {column for reading in readings for column in SCHEMAS[reading.kind].columns}
    for ours in options.columns.keys() - known:
        if all(reading.kind != "universe" for reading in readings):
            raise refusal(
                [
                    Option("columns") + f' names "{ours}", which is none of our columns.{nearest(ours, known)} '
                    "Give our name first, and then the file's."
                ]
            )
    if passed_over:
        readings[-1].report.append(
            f"Not read, since a folder brings only files that are named after a kind: {listed(passed_over)}. "
            "To import such a file, give its path."
        )
    return readings


def _expanded(inputs: Sequence[Any], passed_over: list[str]) -> Iterator[Any]:
    by_path = {Path(each) for each in inputs if isinstance(each, str | Path)}
    for given in inputs:
        try:
            is_folder = isinstance(given, str | Path) and given != "-" and Path(given).is_dir()
            inside = sorted(Path(given).iterdir()) if is_folder else None
        except (OSError, ValueError) as error:
            raise refusal([f"{given} cannot be read ({error}). Check the path and its permissions."]) from None
        if inside is None:
            yield given
            continue
        named = [path for path in inside if _kind_by_name(path.name) and not path.is_dir()]
        if not named:
            raise refusal(
                [f"{given} has no file that is named after a kind, such as prices.csv. Give its files one by one."]
            )
        passed_over += [p.name for p in inside if _DATA.fullmatch(p.name.lower()) and p not in {*named, *by_path}]
        yield from sorted(named, key=lambda path: KINDS.index(_kind_by_name(path.name) or ""))


def _kind_by_name(name: str) -> str | None:
    match = _NAMED.fullmatch(name.lower())
    return match[1] if match else None


def _find(grids: list[Grid], options: ReadOptions, report: Report) -> Header:
    """The header, under the kind that the file's name, the option `kind` or its columns give it."""
    stated = []
    for kind in dict.fromkeys(filter(None, (_kind_by_name(report.name), options.kind))):
        optional = (
            _OPTIONAL.get(kind, ()) + ("date", "ex_date") * bool(options.date) + ("base pair",) * bool(options.base)
        )
        if options.instrument:
            optional += {"actions": ("instrument",), "fx": ("base pair", "quote pair")}.get(kind, ())
        if header := best_header(grids, SCHEMAS[kind], options, report, optional):
            stated.append(header)
            if not header.missing:
                return header
    if stated:
        return stated[-1] if _kind_by_name(report.name) else _in_our_columns(grids, options, report) or stated[-1]
    found = {
        kind: h
        for kind, schema in SCHEMAS.items()
        if (h := best_header(grids, schema, options, report, _OPTIONAL.get(kind, ())))
    }
    if not found:
        raise report.abandon(0, "it is empty. Check the download or export that made it.")
    fitting = {kind: header for kind, header in found.items() if not header.missing}
    closes = fitting.get("prices")
    if closes and closes.wide and closes.last == closes.at:
        if "fx" in fitting and {"pair", "rate"} <= set(map(folded, closes.names)):
            return fitting["fx"]
        if fx.is_ecb(closes.names, report.name) and "fx" in fitting:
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
        f"neither its name nor its columns ({listed(names)}) say what it contains. "
        "Give " + Option("kind") + f", one of: {', '.join(KINDS)}.",
    )


def _in_our_columns(grids: list[Grid], options: ReadOptions, report: Report) -> Header | None:
    """The header of a file that does not fit the option `kind`, but has exactly the columns of another kind."""
    for kind, schema in SCHEMAS.items():
        header = best_header(grids, schema, options, report)
        if header and not header.missing and len(header.columns) > 1 and set(header.names) <= set(schema.columns):
            report.warn(f"it has the columns of {kind}, so " + Option("kind", options.kind) + " was not used.")
            return header
    return None


def _read(given: Any, options: ReadOptions, report: Report) -> FileFacts:
    with opened(given, options, report) as (grids, digest):
        table = InputTable(_find(grids, options, report), options, report)
        kind = table.header.schema.name
        dated = "ex_date" if kind == "actions" else "date"
        if options.date and dated not in table.columns:
            table.constants[dated] = table.date_of_file()
        elif options.date:
            report.warn("it has dates of its own, so " + Option("date") + " was not used.")
        if options.instrument and kind == "actions" and "instrument" not in table.columns:
            table.constants["instrument"] = options.instrument
        elif (
            options.instrument
            and kind != "prices"
            and (kind != "fx" or table.header.wide or table.columns.keys() & {"pair", "quote"})
        ):
            report.warn(Option("instrument") + " was not used: all of its rows were read.")
        placed = _READERS[kind](table)
        currencies = prices.stated_currencies(table) if kind == "prices" else set()
        table.describe_columns()
    if not placed:
        report.warn(f"it has no {kind} in it.")
    source = Source(name=report.name, sha256=digest, reading=options.canonical(kind))
    lines = {position: line for position, (line, _) in enumerate(placed) if line}
    told = report.lines()
    told = [f"{report.name}: " + told[0], *("  " + line for line in told[1:])]
    return FileFacts(
        source, kind, [event for _, event in placed], lines, report.taken, told, report.warnings, currencies
    )
