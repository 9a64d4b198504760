"""Telling which layout a file has, and finding its columns under that layout."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from commands.readers import limits
from commands.readers.cells import Unreadable, currency_pair, folded, listed, shown
from commands.readers.dates import is_date
from commands.readers.file_names import kind_by_name
from commands.readers.formats.documents import table_at
from commands.readers.formats.grid import Grid
from commands.readers.headers import Header, header_rows, place_of
from commands.readers.layouts.patterns import fullmatch, groups
from commands.readers.layouts.schema import FileSignature, Layout, SeriesRule
from commands.readers.options import OPEN_KINDS, ReadOptions
from commands.readers.report import Report
from commands.readers.vocabulary import SCHEMAS
from ledger.advice import Option

_HEADER_LENGTH = 2_000
_SERIES_SAMPLED = 40
_ROWS_SAMPLED = 50


class _Candidate(NamedTuple):
    """A row of a grid's head that may be the header."""

    grid: Grid
    at: int
    names: list[str]
    headings: frozenset[str]
    rows: int = 1


class _Series(NamedTuple):
    """What one column contains: `kind` is `fx`, `interest`, `leave_out`, `refuse` or `unknown`."""

    kind: str
    detail: str = ""


def _candidates(grid: Grid) -> list[_Candidate]:
    return [_Candidate(grid, at, names, frozenset(map(folded, names))) for at, names in header_rows(grid)]


def _fits(signature: FileSignature, row: _Candidate, file_name: str) -> bool:
    def has_value(heading: str, pattern: str) -> bool:
        at = place_of(heading, row.names)
        below = row.grid.head[row.at + 1 : row.at + 1 + _ROWS_SAMPLED]
        return at is not None and any(at < len(cells) and fullmatch(pattern, cells[at]) for _, cells in below)

    return (
        row.headings.issuperset(map(folded, signature.headings))
        and row.headings.isdisjoint(map(folded, signature.without))
        and row.rows >= signature.header_rows
        and (not signature.file_name or bool(fullmatch(signature.file_name, file_name)))
        and (not signature.header or bool(fullmatch(signature.header, ",".join(row.names)[:_HEADER_LENGTH])))
        and all(has_value(heading, pattern) for heading, pattern in signature.values.items())
    )


def _strength(layout: Layout, row: _Candidate, file_name: str, *, is_named: bool = False) -> int:
    """How much of the layout the row bears out, or 0 if it does not fit. The most specific layout wins."""
    required = layout.required_headings()
    if not row.headings.issuperset(map(folded, required)):
        return 0
    strengths = [each.strength() for each in layout.recognise if _fits(each, row, file_name)]
    if layout.recognise and not strengths and not is_named:
        return 0
    if layout.has_series():
        dated = _date_place(row)
        names = [name for at, name in enumerate(row.names[:_SERIES_SAMPLED]) if name and at != dated]
        kinds = [_series_of(layout, name, file_name).kind for name in names]
        known = len(kinds) - kinds.count("unknown")
        if known == kinds.count("leave_out") or (2 * known < len(kinds) and not is_named):
            return 0
    return len(required) + max(strengths, default=0) + layout.has_series()


def _date_place(row: _Candidate) -> int:
    """In a file of series, the dates are in the first column that has any. It often has no heading."""
    below = row.grid.head[row.at + 1 : row.at + 1 + _ROWS_SAMPLED]
    return next(
        (at for _, cells in reversed(below) for at, cell in enumerate(cells) if len(cell) > 5 and is_date(cell)), 0
    )


def _series_of(layout: Layout, heading: str, file_name: str) -> _Series:
    """A series is known by its code, which is the last word of its heading, or by a rule."""
    if heading == layout.code_in_file_name:
        heading = re.split(r"[ .(]", file_name)[0] or heading
    code = (heading.split() or [""])[-1].upper()
    for known, pair in layout.pairs.items():
        if known.upper() == code:
            return _Series("fx", pair)
    for rule in layout.series:
        if match := fullmatch(rule.heading, heading[-limits.PHRASE_LENGTH :]):
            if rule.leave_out or rule.refuse:
                return _Series("refuse", rule.refuse) if rule.refuse else _Series("leave_out", rule.leave_out or "")
            sides = {"base": rule.base, "quote": rule.quote} | groups(match)
            return _Series(rule.kind, f"{sides['base']}/{sides['quote']}" if rule.kind == "fx" else code)
    return _Series("unknown")


def _all_headings(layout: Layout) -> list[str]:
    return [each for theirs in layout.columns.values() for each in ([theirs] if isinstance(theirs, str) else theirs)]


def _best(
    layouts: Sequence[Layout], grids: list[Grid], file_name: str, *, is_named: bool = False
) -> tuple[Layout, _Candidate] | None:
    def fitting(layout: Layout, rows: Iterable[_Candidate]) -> Iterator[tuple[int, Layout, _Candidate]]:
        return ((n, layout, row) for row in rows if (n := _strength(layout, row, file_name, is_named=is_named)))

    found = []
    for layout in layouts if grids[0].document is not None else ():
        paths = layout.document
        headings = _all_headings(layout) if paths and paths.may_be_empty else ()
        if paths and (grid := table_at(grids[0].document, paths.rows, paths.fields, headings)):
            found += list(fitting(layout, _candidates(grid)[:1]))
    # One document can contain both closes and actions, and then it is a price file unless it is said not to be.
    found = [each for each in found if each[1].kind == "prices"] or found
    if not found:
        rows = [row for grid in grids for row in _candidates(grid)]
        found = [each for layout in layouts for each in fitting(layout, rows)]
    if not found:
        return None
    _, layout, row = max(found, key=lambda each: (each[0], len(each[2].names)))
    sheets = {each.grid.sheet for _, same, each in found if same is layout}
    return None if len(sheets) > 1 else (layout, row)


def recognised_header(
    layouts: Iterable[Layout], grids: list[Grid], options: ReadOptions, report: Report
) -> Header | None:
    """The header under the layout that fits best, among those that find their columns themselves."""
    best = _best([layout for layout in layouts if layout.places_columns()], grids, report.name)
    return _header(*best, options, report) if best else None


def named_header(layout: Layout, grids: list[Grid], options: ReadOptions, report: Report) -> Header:
    """The header under a layout that the user has named, which must fit."""
    if best := _best([layout], grids, report.name, is_named=True):
        return _header(*best, options, report)
    required = layout.required_headings()
    rows = [row for grid in grids for row in _candidates(grid)]
    closest = max(rows, key=lambda row: (len(row.headings & set(map(folded, required))), len(row.names)), default=None)
    if closest is None:
        raise report.abandon(0, "it is empty. Check the download or export that made it.")
    lacking = [heading for heading in required if folded(heading) not in closest.headings]
    if not lacking and len(grids) > 1 and grids[0].sheet:
        raise report.abandon(0, "several of its sheets could be meant. Choose one with " + Option("sheet") + ".")
    otherwise = "one of its series" if layout.has_series() else "a JSON document with records at its paths"
    raise report.abandon(
        0,
        f"it does not fit the layout {layout.name}, which needs "
        f"{f'the column {listed(lacking)}' if lacking else otherwise}. "
        f"The columns are {listed(filter(None, closest.names), 12)}. Correct the layout, or give another.",
    )


def layout_of(header: Header, layouts: Iterable[Layout], file_name: str) -> Layout | None:
    """The layout that fits best a header that was found by its usual headings."""
    names = [*header.names, *(header.wide if header.last > header.at else ())]
    row = _Candidate(header.grid, header.at, names, frozenset(map(folded, names)), header.last - header.at + 1)
    rivals = [each for each in layouts if each.kind == header.schema.name and not each.places_columns()]
    strength, layout = max(
        ((_strength(each, row, file_name), each) for each in rivals), key=lambda each: each[0], default=(0, None)
    )
    return layout if strength else None


def _header(layout: Layout, row: _Candidate, options: ReadOptions, report: Report) -> Header:
    """Only the layout, the user's options and our own names say which column is which: no heading is guessed at."""
    schema = SCHEMAS[layout.kind]
    header = with_layout(Header(row.grid, schema, row.at, row.at, row.names, {}, []), layout, options)
    columns = header.columns
    if layout.has_series():
        header.columns = {"date": columns.get("date", _date_place(row))}
        kind, header.wide = _series_columns(layout, header, options, report)
        header.schema = SCHEMAS[kind]
        return header
    taken = {*columns.values(), *header.ignored}
    for ours in schema.columns:
        at = place_of(ours, row.names)
        if at is not None and at not in taken and ours not in columns and ours not in layout.constants:
            columns[ours] = at
    given = {*columns, *layout.constants, *(("type",) if layout.phrases or options.measure else ())}
    header.missing = [ours for ours in options.columns if ours in schema.names() and ours not in columns] + [
        need for need in schema.needs(options) if given.isdisjoint(need.split())
    ]
    return header


def with_layout(header: Header, layout: Layout, options: ReadOptions) -> Header:
    """The header with the columns that a layout names. The user's own options come before the layout."""
    ignored = {at for heading in layout.ignore if (at := place_of(heading, header.names)) is not None}
    columns = {ours: at for ours, at in header.columns.items() if at not in ignored and ours not in layout.constants}
    known = header.schema.names()
    for ours, theirs in {**layout.columns, **options.columns}.items():
        wanted = [theirs] if isinstance(theirs, str) else theirs
        # Polygon has both `t` and `T`, so a column that the layout names exactly is not taken for a near match.
        others = set(_all_headings(layout)).difference(wanted) if ours not in options.columns else set()
        names = ["" if name in others else name for name in header.names]
        at = next((at for heading in wanted if (at := place_of(heading, names)) is not None), None)
        if at is not None and (ours in known or layout.kind in OPEN_KINDS):
            if ours in options.columns:
                columns = {other: place for other, place in columns.items() if place != at or other in options.columns}
            columns[ours] = at
    used = {folded(header.names[at]) for at in columns.values()} - {""}
    twice = [name for i, name in enumerate(header.names) if folded(name) in used and name in header.names[:i]]
    given = {*columns, *layout.constants, *(("type",) if layout.phrases else ())}
    lost = header.columns.keys() - given
    missing = [*header.missing, *(need for need in header.schema.needs(options) if not lost.isdisjoint(need.split()))]
    missing = [need for need in missing if given.isdisjoint(need.split())]
    return replace(header, columns=columns, missing=missing, layout=layout, ignored=ignored, twice=twice)


def _series_columns(
    layout: Layout, header: Header, options: ReadOptions, report: Report
) -> tuple[str, dict[str, dict[str, int]]]:
    """The kind, and the columns of exchange rates by pair or of interest rates by code. The report names the others."""
    wide: dict[str, dict[str, int]] = {}
    interest: dict[str, dict[str, int]] = {}
    for at, heading in enumerate(header.names):
        if not heading or at == header.columns["date"] or at in header.ignored:
            continue
        kind, detail = _series_of(layout, heading, report.name)
        if kind == "fx":
            if options.base and heading.upper() == detail.partition("/")[2].upper():
                detail = f"{options.base}/{heading}"  # The heading names one side, and the user the other.
            try:
                pair = "/".join(currency_pair(detail))
            except Unreadable as error:
                raise report.abandon(0, f"the pair {shown(detail)} of {shown(heading)} " + error.message) from None
            if wide.setdefault(pair, {"close": at})["close"] != at:
                raise report.abandon(0, f"two of its columns give the rate {pair}. Keep one.")
        elif kind == "interest":
            if interest.setdefault(detail, {"close": at})["close"] != at:
                raise report.abandon(0, f"two of its columns give the rate {detail}. Keep one.")
        elif kind == "refuse":
            raise report.abandon(0, f"the column {shown(heading)} cannot be used: {detail}")
        elif kind == "unknown":
            report.warn(f"the layout {layout.name} does not know the series {shown(heading)}, so it was not read.")
    stated = kind_by_name(report.name) or options.kind
    if stated == "interest" or (interest and not (wide or stated)):
        if wide:
            report.warn(f"it contains exchange rates ({listed(wide)}), which are no interest rates and were not read.")
        return "interest", interest
    if interest:
        cure = "Import them with " + Option("kind", "interest") + "."
        complaint = f"it contains interest rates ({listed(interest)}), which are percentages and not exchange rates."
        if not wide:
            raise report.abandon(0, f"{complaint} " + cure)
        report.warn(f"{complaint} Those were not read. " + cure)
    return "fx", wide


def with_any_interest(layout: Layout) -> Layout:
    """A central bank's layout for a file that is said to contain interest rates, whose codes it need not know."""
    rule = SeriesRule(heading="(?-i)[A-Z][A-Z0-9]{2,}", kind="interest")
    not_long = [each.model_copy(update={"without": [*each.without, "name", "rate"]}) for each in layout.recognise]
    return layout.model_copy(update={"series": [*layout.series, rule], "recognise": not_long})
