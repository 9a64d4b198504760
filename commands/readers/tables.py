"""A table under its header, read into typed values. `read_table` does this for any file."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial
from typing import Any
from zoneinfo import ZoneInfo

from commands.readers import dates, limits
from commands.readers.cells import (
    ERRORS,
    UNCALCULATED,
    Parser,
    Unreadable,
    clean,
    currency_of_sign,
    folded,
    listed,
    shown,
)
from commands.readers.formats.detection import name_of, opened
from commands.readers.formats.grid import Block, Row
from commands.readers.headers import Header, place_of, unit_of
from commands.readers.layouts.patterns import fullmatch
from commands.readers.layouts.translation import Translation
from commands.readers.margins import swallows_rows, why_not_data
from commands.readers.numbers import MARK_NAMES, NumberColumn, marks_that_fit
from commands.readers.options import OPEN_KINDS, ReadOptions
from commands.readers.report import Abandoned, Report
from commands.readers.sheets import best_header
from commands.readers.vocabulary import Schema
from ledger.advice import Option, joined
from ledger.errors import Refused, refusal
from ledger.exchanges import is_currency
from ledger.values import Date

_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_TITLE_DATE = re.compile(
    r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d\d?[-/. ]{1,2}[^\W\d]{3,9}[-/. ]{1,2}\d{4}|[^\W\d]{3,9} \d\d?, \d{4}"
)

_ONE_BY_DEFAULT = ("free_float", "cap_factor")
_COUNTS = ("shs", "qty", "pcs", "stk", "raw")
_CELLS_REMEMBERED = 8192
_LINES_BELOW_COUNT = 5

Record = dict[str, Any]


class InputTable:
    """A table under its header. `constants` contains the values of columns that the file gives once, or not at all.

    `qualifiers` are the columns that say what a row's values mean. Only the rows in `part` are read if it is
    given, and never those on the lines in `skipped`.
    """

    def __init__(
        self,
        header: Header,
        options: ReadOptions,
        report: Report,
        part: list[Row] | None = None,
        skipped: Collection[int] = (),
    ) -> None:
        self.header = header = replace(header, columns=dict(header.columns))
        self.options, self.report, self.part, self.skipped = options, report, part, skipped
        self.grid, self.names, self.columns, self.layout = header.grid, header.names, header.columns, header.layout
        self.constants: Record = {}
        # In text, a value under a trailing separator has slipped there from a column to its left.
        named = max((i + 1 for i, name in enumerate(self.names) if name), default=0)
        self.width = named if self.grid.delimiter == "," else len(self.names)
        self.titles = [cells for _, cells in self.grid.head[: header.at]]
        self.line = report.header_line = self.grid.head[header.last][0]
        self.date_columns: list[dates.DateColumn] = []
        self._numeric: list[int] = []
        self._dated: list[int] = []
        self._votes = cache(self._count_votes)
        report.unit = self.grid.unit
        if header.missing:
            raise report.abandon(self.line, header.complaint(options))
        if header.twice:
            raise report.abandon(self.line, f"the column {listed(header.twice)} is there twice. Keep one.")
        if options.decimal and options.decimal.lower() not in _MARKS:
            raise Refused(Option("decimal", options.decimal) + " is not a decimal mark. Give point or comma.")
        self.qualifiers: dict[str, int] = {}
        self._find_qualifiers()
        self.translation = Translation(self.layout, header, report) if self.layout else None
        if self.translation and self.translation.changes_rows():
            self.names = [*self.names, *self.translation.added]
        else:
            self.translation = None
        self.qualifiers = {ours: self.columns[ours] for ours in header.schema.qualifiers if ours in self.columns}
        layout = f", with the layout {self.layout.name}" if self.layout else ""
        report.notes.insert(0, f"read as {header.schema.name}, from {self.grid.described}{layout}.")
        if self.titles:
            report.leave_out(self.grid.head[0][0], "above the header", len(self.titles))

    def _find_qualifiers(self) -> None:
        schema = self.header.schema
        for ours in schema.qualifiers:
            if theirs := self.options.columns.get(ours):
                if (at := place_of(theirs, self.names)) is None:
                    self.header.missing = [ours]
                    raise self.report.abandon(self.line, self.header.complaint(self.options))
                self.columns[ours] = at
            elif ours not in self.columns and not (self.layout and ours in self.layout.constants):
                unused = {folded(name): at for at, name in reversed(self.unused().items())}
                if found := [unused[heading] for heading in schema.headings(ours) if heading in unused]:
                    self.columns[ours] = found[0]

    def is_whole_grid(self) -> bool:
        """Whether all the grid's rows below the header belong to the table."""
        return self.part is None and not self._end

    def blocks(self) -> Iterator[Block | Iterable[Row]]:
        return self.grid.blocks(self.line, len(self.header.names))

    def unused(self) -> dict[int, str]:
        used = {*self.columns.values(), *(i for group in self.header.wide.values() for i in group.values())}
        used |= self.header.ignored
        return {i: name for i, name in enumerate(self.names) if name and i not in used and name != "version"}

    def describe_columns(self) -> None:
        pairs = (
            [*self.columns.items(), *next(iter(self.header.wide.values()), {}).items()]
            if len(self.header.wide) == 1
            else self.columns.items()
        )
        used = [
            ours if self.names[i] == ours else f"{ours} from {shown(self.names[i])}"
            for ours, i in pairs
            if i < len(self.header.names)
        ]
        wide = f"; values for {listed(self.header.wide)}" if self.header.wide else ""
        self.report.notes.insert(1, f"Columns: {', '.join(used)}{wide}.")
        if unused := [*self.unused().values(), *(self.names[at] for at in sorted(self.header.ignored))]:
            self.report.notes.insert(2, f"Not used: {listed(dict.fromkeys(unused))}.")

    @cached_property
    def _sample(self) -> list[list[str]]:
        head = self.grid.head[self.header.last + 1 :]
        return [cells for _, cells in (self.unreported_rows(head) if self.translation else head)]

    def sampled(self, at: int) -> list[str]:
        return [cells[at] for cells in self._sample if at < len(cells) and cells[at]]

    def whole_column(self, at: int) -> Iterator[str]:
        rows = self.unreported_rows(self.grid.rows()) if self.translation else self.grid.rows()
        return (clean(cells[at]) for line, cells in rows if line > self.line and at < len(cells))

    def rows(self, rows: Iterable[Row] | None = None) -> Iterator[Row]:
        """The rows that contain data, cleaned, as wide as the header and translated by the layout."""
        return self._data_rows(rows, self.report)

    def unreported_rows(self, rows: Iterable[Row] | None = None) -> Iterator[Row]:
        """The same rows for a look ahead, which leaves their problems to be reported when they are read."""
        return self._data_rows(rows, Report(self.report.name, skips_bad_rows=True))

    @cached_property
    def _end(self) -> int | None:
        """The line from which the layout says that something else follows the table."""
        if not self.layout or not (pattern := self.layout.ends_at):
            return None
        firsts = ((line, next(filter(None, map(clean, row)), "")) for line, row in self.grid.rows() if line > self.line)
        return next((line for line, cell in firsts if cell and fullmatch(pattern, cell[: limits.PHRASE_LENGTH])), None)

    def _data_rows(self, rows: Iterable[Row] | None, report: Report) -> Iterator[Row]:
        own_width, width, problem = len(self.header.names), len(self.names), report.problem
        close_at = at if (at := self.columns.get("close", -1)) < own_width else -1
        translation, counts = self.translation, bool(self.layout and self.layout.trailing_count)
        end = self._end
        if rows is None:
            rows = self.grid.rows() if self.part is None else self.part
        for line, raw in rows:
            cells = [*map(clean, raw)]
            if self.layout and self.layout.trailing_cells:
                del cells[self.width :]
            if line <= self.line or not any(cells) or line in self.skipped:
                continue
            cells += [""] * (width - len(cells))
            text = "".join(raw)
            if end and line >= end:
                report.leave_out(line, "below the table")
            elif "\n" in text and swallows_rows(self.header, raw):
                problem(line, "a quotation mark is not closed, and swallows the lines below. Close it.", of_row=False)
            elif counts and self._is_count(line, cells):
                report.leave_out(line, "a count at the end of the file")
            elif why := why_not_data(self.header, cells) or (translation and translation.why_left_out(cells)):
                report.leave_out(line, why)
            elif any(cells[self.width :]):
                problem(
                    line,
                    "the row has more cells than there are headings. "
                    "Put quotation marks around a value with the separator in it, such as 1,234.",
                )
            elif len(text) > limits.CELL_LENGTH and max(map(len, cells)) > limits.CELL_LENGTH:
                problem(line, f"a cell is longer than the limit of {limits.CELL_LENGTH:,} characters. Shorten it.")
            elif len(raw) <= close_at:
                problem(line, "the row ends before its close. Fetch the file again if it was cut short.")
            elif translation:
                yield from ((line, row) for row in translation.rows(line, cells, report))
            else:
                yield line, cells

    def _is_count(self, line: int, cells: list[str]) -> bool:
        """Whether a row has only a whole number in place of its values, and no data below it."""
        filled = [cell for at, cell in enumerate(cells) if cell and (not at or at in self.columns.values())]
        filled = filled or list(filter(None, cells))
        if len(filled) != 1 or not filled[0].isdigit() or self.grid.last_line - line > _LINES_BELOW_COUNT:
            return False
        below = (row for at, row in self.grid.rows() if at > line) if line < self.grid.last_line else ()
        padded = ([*map(clean, row), *[""] * len(cells)] for row in below)
        return all(why_not_data(self.header, row) for row in padded if any(row))

    def read(self, line: int, what: str, cell: str, parser: Parser) -> Any:
        """A cell's value. If it has a fault, that is reported, and the value is the `Unreadable`."""
        try:
            if cell == UNCALCULATED:
                raise Unreadable("stands for a formula with no result. Open the workbook, and save it again.")
            if cell in ERRORS:
                raise Unreadable("is a spreadsheet's error. Mend the formula, or type the value.")
            return parser(cell)
        except Unreadable as error:
            self.report.problem(line, what + f" {shown(cell)} " + error.message)
            return error

    def records(
        self, parsers: Mapping[str, Parser], required: Sequence[str], rows: Iterable[Row] | None = None
    ) -> Iterator[tuple[int, Record]]:
        """Each faultless row's values by column, without those that are empty."""
        for line, _, record in self.cells_and_records(parsers, required, rows):
            yield line, record

    def cells_and_records(
        self, parsers: Mapping[str, Parser], required: Sequence[str], rows: Iterable[Row] | None = None
    ) -> Iterator[tuple[int, list[str], Record]]:
        # Dates, names and keywords repeat from row to row. A spreadsheet's number is not the text that it equals.
        remembering = lru_cache(maxsize=_CELLS_REMEMBERED, typed=True)
        plan = [(ours, self.columns[ours], remembering(how)) for ours, how in parsers.items() if ours in self.columns]
        for line, cells in self.rows() if rows is None else rows:
            record, is_faultless = self.constants.copy(), True
            for ours, at, parser in plan:
                if not cells[at]:
                    continue
                if (value := self.read(line, ours, cells[at], parser)) is not None:
                    record[ours] = value
                    is_faultless &= type(value) is not Unreadable
                elif ours in _ONE_BY_DEFAULT:
                    self.report.warn(f"where {ours} is marked as not available, it counts as 1.")
            for ours in required:
                if ours not in record:
                    self.report.problem(line, f"{ours} is missing. Fill it in, or remove the row.")
                    is_faultless = False
            if is_faultless:
                yield line, cells, record

    def number(
        self, column: str | int, *, fraction: bool = False, count: bool = False, in_percent: bool = False
    ) -> NumberColumn:
        at = self.columns.get(column, -1) if isinstance(column, str) else column
        if at >= 0:
            self._numeric.append(at)
            self._require_known_unit(at, fraction)
        in_percent = in_percent or (fraction and at >= 0 and "%" in self.names[at])
        return NumberColumn(
            cache(partial(self._mark, at, count)), fraction=fraction, count=count, in_percent=in_percent
        )

    def _require_known_unit(self, at: int, fraction: bool) -> None:
        """A heading such as `Close (adj)` or `Amount (%)` says that its numbers are not what the column takes."""
        name, unit = self.names[at], unit_of(self.names[at])
        ours = next((ours for ours, place in self.columns.items() if place == at), None)
        if not unit or not ours or self.header.schema.name in OPEN_KINDS or ours in self.options.columns:
            return
        is_known = fraction if unit == "%" else unit.lower() in _COUNTS or unit == "$" or self.currency_of_heading(at)
        if not is_known and not (self.layout and ours in self.layout.columns):
            raise self.report.abandon(
                self.line,
                f"the heading {shown(name)} gives a unit that {ours} cannot be in. Convert its numbers, or to take "
                "them as they are, give " + Option("columns", {ours: name}) + ".",
            )

    def currency_of_heading(self, at: int) -> str | None:
        unit = unit_of(self.names[at])
        try:
            code = currency_of_sign(unit)
        except Unreadable:
            return None
        return code if code and is_currency(code) else None

    def _count_votes(self, *columns: int) -> Counter[str]:
        return Counter(
            marks_that_fit(cell) for at in columns for cell in self.sampled(at) if "." in cell or "," in cell
        )

    def _mark(self, at: int, count: bool) -> str:
        mark = _MARKS[self.options.decimal.lower()] if self.options.decimal else self._find_mark(at, count)
        if mark == "," and not self.options.decimal and self.grid.delimiter != ";":
            # One mistyped comma must not turn a column of three decimals into thousands.
            dotted = [cell for cell in self.sampled(at) if "." in cell and len(marks_that_fit(cell)) > 1]
            if len(dotted) > self._votes(at, *(i for i in self._numeric[:20] if i != at))[","]:
                raise self._doubtful(at, dotted[0])
        if mark == ",":
            self.report.note(f"Numbers: {MARK_NAMES[mark]}.")
        return mark

    def _find_mark(self, at: int, count: bool) -> str:
        """The decimal mark that a column shows, else the one that the other columns show."""
        own = self._votes(at)
        if own["."] != own[","] or own["."]:
            return "," if own[","] > own["."] else "."
        others = self._votes(*self._numeric[:20])
        if bool(others["."]) != bool(others[","]):
            return "," if others[","] else "."
        marked = [cell for cell in self.sampled(at) if "." in cell or "," in cell]
        european = (
            self.grid.delimiter == ";"
            or others[","]
            or any(
                re.match(r"\d\d?\.\d\d?\.\d", c)
                for i in self._dated
                for c in self.sampled(i)[:1]
                if self.grid.delimiter != ","
            )
        )
        if not european and (
            (marked and not any("," in cell for cell in marked)) or (count and self.grid.delimiter == ",")
        ):
            return "."
        doubtful = ""
        for cell in self.whole_column(at):
            fitting = marks_that_fit(cell) if "." in cell or "," in cell else ""
            if len(fitting) == 1:
                return fitting
            doubtful = doubtful or (cell if fitting and (european or "," in cell) else "")
        if doubtful:
            raise self._doubtful(at, doubtful)
        return "."

    def _doubtful(self, at: int, cell: str) -> Abandoned:
        return self.report.abandon(
            self._line_of(at, cell),
            f"{self.names[at]} {shown(cell)} is ambiguous: its mark may stand before decimals or between "
            "thousands. Give " + Option("decimal", "point") + " or " + Option("decimal", "comma") + ".",
        )

    def _line_of(self, at: int, cell: str) -> int:
        return next((line for line, cells in self.grid.rows() if at < len(cells) and clean(cells[at]) == cell), 0)

    def date(self, column: str) -> dates.DateColumn:
        at = self.columns.get(column, -1)
        if at >= 0:
            self._dated.append(at)
        is_utc = at >= 0 and bool(re.search(r"(?i)[ _(\[](?:utc|gmt)[)\]]?$", self.names[at]))
        self.date_columns.append(dates.DateColumn(cache(partial(self._date_format, at)), self._zone, is_utc=is_utc))
        return self.date_columns[-1]

    @cached_property
    def _zone(self) -> ZoneInfo | None:
        """The zone of the option, else of the layout, else of a column that names the same one in every row."""
        name = self.options.timezone or (self.layout and self.layout.timezone)
        if not name and "timezone" in self.qualifiers:
            names = set(self.whole_column(self.qualifiers["timezone"])) - {""}
            name = names.pop() if len(names) == 1 and "/" in min(names) else None
        return dates.time_zone(name) if name else None

    @property
    def _usual_dates(self) -> dates.DateFormat | None:
        """The layout's format settles a doubt. It is not forced, since a spreadsheet may have rewritten the dates."""
        return dates.given_format(self.layout.date_format) if self.layout and self.layout.date_format else None

    def _date_format(self, at: int) -> dates.DateFormat:
        def fitting(at: int) -> list[dates.DateFormat]:
            return dates.formats_that_fit(
                self.sampled(at) or filter(None, self.whole_column(at)), self.whole_column(at)
            )

        forms = fitting(at) or [dates.ISO]
        if self.options.date_format:
            given = dates.given_format(self.options.date_format)
            if forms != [dates.ISO] or any(map(given.date, self.sampled(at))):
                forms = [given]
        elif (usual := self._usual_dates) and usual not in dates.FORMATS and any(map(usual.date, self.sampled(at))):
            forms = [usual] if usual is not dates.ANY_UNIX or forms[0] in (dates.ISO, dates.UNIX) else forms
        if len(forms) > 1:
            settled = [found[0] for other in self._dated if other != at and len(found := fitting(other)) == 1]
            forms = [form for form in forms if form in (*settled, self._usual_dates)] or forms
        if len(forms) > 1:
            cell = next(c for c in self.whole_column(at) if len({form.date(c) for form in forms}) > 1)
            raise self._ambiguous(self._line_of(at, cell), cell, forms)
        self.report.note(f"Dates: {forms[0].name}.")
        return forms[0]

    def _ambiguous(self, line: int, cell: str, forms: list[dates.DateFormat]) -> Abandoned:
        readings = " or ".join(str(form.date(cell)) for form in forms)
        cures = joined(" or ", (Option("date_format", form.name) for form in forms))
        return self.report.abandon(
            line, f"the dates are ambiguous: {shown(cell)} may be {readings}. Give " + cures + "."
        )

    def date_of_file(self) -> Date:
        """The date of a file with no date column: the option `date`, else the one in its title."""
        if self.options.date:
            return Date.fromisoformat(str(self.options.date)[:10])
        titles = [" ".join(cells)[:500] for cells in self.titles if "inception" not in folded(cells[0])]
        titles = [t for t in titles if re.search(r"(?i)as of|as at|holdings|do dia|position|stand\b", t)] or titles
        days = set()
        for title in titles:
            for cell in _TITLE_DATE.findall(title):
                given = self.options.date_format
                forms = (
                    [dates.given_format(given)]
                    if given
                    else [dates.DAY_FIRST]
                    if "do dia" in title.lower()
                    else dates.formats_that_fit([cell], [])
                )
                forms = [form for form in forms if form is self._usual_dates] or forms
                if len(forms) > 1:
                    raise self._ambiguous(0, cell, forms)
                days |= {day for form in forms if (day := form.date(cell))}
        if len(days) != 1:
            raise self.report.abandon(
                self.line,
                'there is no column "date", and no title gives one date. '
                "Give " + Option("date") + ", or name the column with " + Option("columns", {"date": "NAME"}) + ".",
            )
        self.report.note(f"Date: {min(days)}, from the title.")
        return days.pop()


def read_table(
    given: Any, schema: Schema, types: Mapping[str, str | Parser], options: ReadOptions | None = None
) -> list[tuple[int, Record]]:
    """Any file or DataFrame as (line, values by column), in every dialect that an import takes.

    A column's type is `"date"`, `"number"`, `"fraction"` (which may be a percentage), or a parser from `cells`.
    Empty cells are left out of a row's values. Raises `Refused` with all of the file's problems.

        schema = Schema("levels", {"date": DATE, "level": "close value"}, required=("date", "level"))
        read_table("theirs.xlsx", schema, {"date": "date", "level": "number"})
    """
    options, report, found = (options or ReadOptions()).with_a_zone(), Report(name_of(given)), []
    try:
        with opened(given, options, report) as (grids, _):
            header = best_header(grids, schema, options, report)
            if not header:
                raise report.abandon(0, "it is empty. Check the export that made it.")
            table = InputTable(header, options, report)
            parsers = {
                ours: how
                if callable(how)
                else table.date(ours)
                if how == "date"
                else table.number(ours, fraction=how == "fraction")
                for ours, how in types.items()
            }
            found = list(table.records(parsers, [need for need in schema.required if " " not in need]))
    except Abandoned:
        pass
    if report.problems:
        raise refusal([text for _, text in sorted(report.problems)])
    return found
