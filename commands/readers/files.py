"""Reads what an import is given: files, folders, standard input and DataFrames."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from commands.readers import dates
from commands.readers.cells import NO_TEXT, clean, listed
from commands.readers.file_names import is_data_file, kind_by_name
from commands.readers.formats.detection import name_of, opened
from commands.readers.formats.grid import Grid, Row
from commands.readers.headers import Header
from commands.readers.kinds import actions, compositions, fx, prices, reference, series, wide
from commands.readers.kinds.common import Statements
from commands.readers.layouts.library import bundled, load_layout
from commands.readers.layouts.schema import Layout
from commands.readers.layouts.signatures import recognised_header
from commands.readers.numbers import take_apart
from commands.readers.options import ADJUSTMENTS, KINDS, MEASURES, OPEN_KINDS, ReadOptions
from commands.readers.qualifiers import require_plain_units
from commands.readers.recognition import find_table
from commands.readers.report import Abandoned, Report
from commands.readers.tables import InputTable
from commands.readers.vocabulary import SCHEMAS
from ledger.advice import Option
from ledger.errors import Refused, nearest, refusal
from ledger.events.base import counted
from ledger.records import Source
from projections.corrections.file_facts import FileFacts
from projections.procedures.split_adjustment import is_adjustable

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
    "series": series.read_series,
    "interest": series.read_interest,
    "forwards": series.read_forwards,
}
_INDEX_CODE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}")


def read_all(
    inputs: Sequence["str | Path | pandas.DataFrame | pandas.Series[Any]"],
    options: ReadOptions,
    *,
    is_trial: bool = False,
) -> list[FileFacts]:
    """Reads every input, or raises `Refused` with the problems of all of them."""
    options, layout = checked(options), load_layout(options.layout) if options.layout else None
    if layout and options.recorded_kind not in (None, *layout.kinds()):
        raise Refused(f"The layout {layout.name} reads {layout.kind}. Leave out " + Option("kind", options.kind) + ".")
    readings, problems, can_skip = list[FileFacts](), list[str](), True
    passed_over: list[str] = []
    given_inputs = list(_expanded(inputs, passed_over))
    for given in given_inputs:
        report = Report(name_of(given), skips_bad_rows=options.skip_bad_rows, is_trial=is_trial)
        # Among several files, one that is named after another kind is not what the layout is for.
        applies = layout and (len(given_inputs) == 1 or kind_by_name(report.name) in (None, *layout.kinds()))
        try:
            readings += _read(
                given, options if applies else replace(options, layout=None), report, layout if applies else None
            )
        except Abandoned:
            pass
        except Refused as error:
            report.problems.append((0, error.message))
        problems += [text for _, text in sorted(report.problems, key=lambda problem: problem[0])]
        can_skip &= not report.problems or (report.has_only_bad_rows() and report.taken > 0)
    if problems:
        cure = "To leave out the rows that cannot be read, give " + Option("skip_bad_rows", True) + "."
        raise refusal(list(dict.fromkeys(problems)), cure=cure if can_skip and not options.skip_bad_rows else "")
    _require_known_columns(readings, options)
    if passed_over:
        readings[-1].report.append(
            f"Not read, since a folder brings only files that are named after a kind: {listed(passed_over)}. "
            "To import such a file, give its path."
        )
    return readings


def checked(options: ReadOptions) -> ReadOptions:
    """The options in their usual spelling. Raises `Refused` for one that no file could be read with."""
    kinds = (*KINDS, *MEASURES)
    if options.kind and options.kind not in kinds:
        raise Refused(
            f'"{options.kind}" is not a kind of file.{nearest(options.kind, kinds)} Use one of: {", ".join(kinds)}.'
        )
    if options.adjusted and options.adjusted not in ADJUSTMENTS:
        raise Refused(
            Option("adjusted", options.adjusted)
            + " is not supported. Give splits, or none for values as traded. An adjustment for dividends cannot be "
            "undone."
        )
    zone = dates.time_zone(str(options.timezone)).key if options.timezone else None
    return replace(options, timezone=zone, columns={ours.lower(): theirs for ours, theirs in options.columns.items()})


def _require_known_columns(readings: list[FileFacts], options: ReadOptions) -> None:
    known = {column for reading in readings for column in SCHEMAS[reading.kind].names()}
    for ours in options.columns.keys() - known:
        if all(reading.kind not in OPEN_KINDS for reading in readings):
            raise refusal(
                [
                    Option("columns") + f' names "{ours}", which is none of our columns.{nearest(ours, known)} '
                    "Give our name first, and then the file's."
                ]
            )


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
        named = [path for path in inside if kind_by_name(path.name) and not path.is_dir()]
        if not named:
            raise refusal(
                [f"{given} has no file that is named after a kind, such as prices.csv. Give its files one by one."]
            )
        passed_over += [p.name for p in inside if is_data_file(p.name) and p not in {*named, *by_path}]
        yield from sorted(named, key=lambda path: KINDS.index(kind_by_name(path.name) or ""))


def _read(given: Any, options: ReadOptions, report: Report, layout: Layout | None) -> list[FileFacts]:
    """One reading of an input, or one for each index that its `index` column names."""
    settings = options
    if layout:
        dialect = {
            key: getattr(options, key) or getattr(layout, key) for key in ("encoding", "delimiter", "sheet", "decimal")
        }
        # A user's own layout is an instruction, while a bundled one's date format only settles a doubt.
        dated = options.date_format or (None if layout.name in bundled() else layout.date_format)
        settings = replace(options, date_format=dated, **dialect)
        options = replace(options, layout=f"{layout.name} {layout.sha256[:12]}")
    readings = []
    with opened(given, settings, report) as (grids, digest):
        if grids[0].document == [] and (kind := options.recorded_kind or kind_by_name(report.name)):
            source = Source(name=report.name, sha256=digest)
            return [FileFacts(source, kind, [], {}, 0, [], [f"{report.name}: it has no {kind} in it."])]
        first = find_table(grids, settings, report, layout)
        start = report.copy()
        for header in filter(None, (first, _actions_beside(first, grids, settings, report))):
            source = Source(name=report.name, sha256=digest, reading=options.canonical(header.schema.name))
            if header.layout:
                source = source.model_copy(update={"layout": header.layout.name, "layout_sha256": header.layout.sha256})
            parts = _parts(InputTable(header, settings, report))
            for code, part in parts.items():
                report.go_back_to(start)
                if len(parts) > 1 or code:
                    report.note(f"Index: {code or 'any other'}.")
                reading = _read_part(header, settings, report, part, source)
                readings.append(replace(reading, index=code, indices=tuple(filter(None, parts))))
    return readings


def _actions_beside(header: Header, grids: list[Grid], options: ReadOptions, report: Report) -> Header | None:
    """The actions that a document of closes lists apart from them, if they are asked for."""
    if options.with_actions and header.layout and header.layout.actions_layout:
        return recognised_header([bundled()[header.layout.actions_layout]], grids, options, report)
    return None


def _parts(table: InputTable) -> dict[str | None, list[Row] | None]:
    """The rows of each index. A row that names none is for every index, and the key None stands for any other."""
    at = table.qualifiers.get("index")
    if at is None or not _names_indices(table, at):
        return {None: None}
    codes = {line: row[at].upper() for line, row in table.unreported_rows() if row[at].lower() not in NO_TEXT}
    parts: defaultdict[str | None, list[Row]] = defaultdict(list)
    common: list[Row] = []
    for row in table.grid.rows():
        if row[0] > table.line and any(map(clean, row[1])):
            (parts[codes[row[0]]] if row[0] in codes else common).append(row)
    if not parts:
        return {None: None}
    if next(table.unreported_rows(common), None):
        parts[None] = []
    return {code: sorted([*rows, *common]) for code, rows in parts.items()}


def _names_indices(table: InputTable, at: int) -> bool:
    """pandas calls its row numbers `index`, and a vendor may give an index's full name there."""
    if "index" in table.options.columns or (
        table.layout and "index" in {**table.layout.columns, **table.layout.constants}
    ):
        return True
    return any(
        _INDEX_CODE.fullmatch(cell) and not take_apart(cell) and not dates.is_date(cell) and cell.lower() not in NO_TEXT
        for cell in table.sampled(at) or table.whole_column(at)
    )


def _read_part(
    header: Header, options: ReadOptions, report: Report, part: list[Row] | None, source: Source
) -> FileFacts:
    """Bad rows are skipped by reading again without them, so that nothing of such a row can stay behind."""
    start, skipped = report.copy(), dict[int, list[str]]()
    while True:
        table = InputTable(header, options, report, part, skipped)
        found = _statements(table)
        if not report.problems:
            break
        if not options.skip_bad_rows or not report.has_only_bad_rows() or report.bad_rows.keys() <= skipped.keys():
            raise Abandoned
        skipped |= report.bad_rows
        report.go_back_to(start)
    problems = [text for _, texts in sorted(skipped.items()) for text in texts]
    if skipped and not found.placed:
        report.problems += [(line, text) for line, texts in skipped.items() for text in texts]
        raise report.abandon(0, "none of its rows can be read, so there is nothing to record.")
    if skipped:
        report.leave_out(min(skipped), "that could not be read", len(skipped))
        report.warn(
            f"{counted(len(skipped), 'row')} could not be read, and {'was' if len(skipped) == 1 else 'were'} skipped:"
        )
        report.warnings += problems
        source = source.model_copy(update={"skipped_rows": len(skipped)})
    kind, layout = header.schema.name, header.layout
    if not found.placed:
        report.warn(f"it has no {kind} in it.")
    if layout and layout.note:
        report.note(layout.note)
    is_adjusted = _is_split_adjusted(table, found)
    first, *rest = report.lines()
    return FileFacts(
        source,
        kind,
        [event for _, event in found.placed],
        {position: line for position, (line, _) in enumerate(found.placed) if line},
        report.taken,
        [f"{report.name}: " + first, *("  " + line for line in rest)],
        report.warnings,
        names=dict(found.names),
        has_moments=any(column.has_moments for column in table.date_columns),
        adjusted_through=datetime.date.today() if is_adjusted else None,
    )


def _statements(table: InputTable) -> Statements:
    header, options, report = table.header, table.options, table.report
    kind = header.schema.name
    is_wide = bool(header.wide) and kind in wide.WIDE_KINDS
    dated = "ex_date" if kind == "actions" and not is_wide else "date"
    if options.date and dated not in table.columns:
        table.constants[dated] = table.date_of_file()
    elif options.date:
        report.warn("it has dates of its own, so " + Option("date") + " was not used.")
    takes_instrument = {
        "prices": True,
        "actions": "instrument" not in table.columns and not is_wide,
        "series": len(header.wide) == 1 if header.wide else "series" not in table.columns,
        "interest": len(header.wide) == 1 if header.wide else "name" not in table.columns,
    } | dict.fromkeys(
        ("fx", "forwards"),
        (len(header.wide) == 1 and not header.layout) if header.wide else not table.columns.keys() & {"pair", "quote"},
    )
    if options.instrument and not takes_instrument.get(kind):
        report.warn(Option("instrument") + " was not used: all of its rows were read.")
    if kind not in ("fx", "forwards"):
        require_plain_units(table)
    if (
        kind == "prices"
        and header.wide
        and header.last == header.at
        and not (options.kind or options.layout or kind_by_name(report.name))
    ):
        wide.refuse_weights_as_prices(table)
    found = Statements(wide.read_wide(table)) if is_wide else _READERS[kind](table)
    table.describe_columns()
    return found


def _is_split_adjusted(table: InputTable, found: Statements) -> bool:
    """Whether the adjustment for splits is to be undone. A layout that is known to be adjusted points to that."""
    said, kind, report = table.options.adjusted, table.header.schema.name, table.report
    known = table.layout.adjusted if table.layout else None
    if not any(is_adjustable(event) for _, event in found.placed):
        return False
    if said == "splits" and known == "none":
        report.note("Its layout gives values as traded, so " + Option("adjusted", "splits") + " was not used.")
        return False
    if table.layout and known not in (None, "none") and said != "none":
        what = f"{table.layout.title or table.layout.name}, where {'closes' if kind == 'prices' else 'dividends'}"
        if known == "splits and dividends":
            report.warn(
                f"it looks like {what} are usually adjusted for splits and dividends, and an index needs them as "
                "traded. "
                + Option("adjusted", "splits")
                + " undoes only the splits: download closes that are not adjusted for dividends, or record no "
                "dividends."
            )
        elif not said:
            report.warn(
                f"it looks like {what} are adjusted for splits, and an index needs them as traded. Import them with "
                "the "
                "splits, and give " + Option("adjusted", "splits") + "."
            )
    return said == "splits"
