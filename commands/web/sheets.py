"""A table on a page: its columns that are not empty, one page of its rows, and the link of each cell."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from commands.web.cells import formatter, words
from commands.writers.tables import cell_text
from ledger.errors import Refused

if TYPE_CHECKING:
    from commands.web.frame import Frame

Row = dict[str, Any]
"""A table's record. Under "traces" it may name, by column, the version that a number comes from.

Under "links" it may give a column's address itself.
"""

_FACTORS = ("free_float", "cap_factor", "fx", "fx_before", "fx_after")
_DAYS = ("date", "first_day", "last_day", "peak_day", "trough_day")
_VERSIONS = ("inputs", "supersedes", "correction", "corrections")
_TAGS = ("status", "change", "selected", "treatment")
_PROSE = ("reason", "detail", "summary", "note", "evidence", "cure", "steps", "problem", "changes", "value", "why")
_KINDS = dict.fromkeys(_TAGS, "tag") | dict.fromkeys(_PROSE, "prose") | {"name": "name"}
_LABELS = {
    "fx": "FX",
    "difference_bp": "Difference, bp",
    "recorded_at": "Recorded",
    "back_tested": "Back-tested",
    "version": "Event",
}


@dataclass
class Sheet:
    """`problem` says why there is no table. `csv` downloads all of it, with every column."""

    rows: list[Row]
    notes: list[str]
    csv: str | None
    problem: str | None = None

    def only(self, keeps: Callable[[Row], Any]) -> Sheet:
        return replace(self, rows=[row for row in self.rows if keeps(row)], notes=[])

    def needed(self) -> Sheet:
        """Refuses the whole page if this table cannot be shown."""
        if self.problem:
            raise Refused(self.problem)
        return self

    def where(self, **values: Any) -> Sheet:
        return self.only(lambda row: all(row[name] == value for name, value in values.items()))

    def newest_first(self) -> Sheet:
        return replace(self, rows=self.rows[::-1])

    def heaviest_first(self) -> Sheet:
        return replace(self, rows=sorted(self.rows, key=lambda row: -row["weight"]))


class Shown(NamedTuple):
    """One cell: its pieces of text, each with its link. `exact` is the number before it was shortened."""

    pieces: list[tuple[str, str | None]]
    kind: str
    exact: str | None = None
    bar: str | None = None


class PageTable(NamedTuple):
    heads: list[tuple[str, str]]
    rows: list[list[Shown]]
    first: int
    total: int
    earlier: str | None
    later: str | None


def grid(page: Frame, sheet: Sheet, key: str, columns: str, size: int) -> PageTable:
    """`columns` reads "name, name=Label, ...". One that is empty, or a factor of 1, in every row is left out."""
    size = page.rows_shown(size)
    pages, asked = max(-(-len(sheet.rows) // size), 1), page.given.get(f"{key}_page", "1")
    if not (asked.isascii() and asked.isdigit() and len(asked) < 10 and int(asked)):
        raise Refused(f'{key}_page "{asked}" is no page number. Give one from 1 to {pages}.')
    number = min(int(asked), pages)
    rows = sheet.rows[(number - 1) * size : number * size]
    heads, shown = [], []
    for name, _, label in (each.strip().partition("=") for each in columns.split(",")):
        cells = [row.get(name) for row in rows]
        if any(_says_something(name, cell) for cell in cells):
            kind, form = _kind(name, cells), formatter(name, cells)
            largest = max(row[name] or Decimal(0) for row in sheet.rows) if name == "weight" else None
            heads.append((label or _LABELS.get(name) or words(name).capitalize(), kind))
            shown.append([_shown(page, row, name, kind, form, largest) for row in rows])
    earlier, later = (
        f"{page.here(**{f'{key}_page': each})}#{key}" if 1 <= each <= pages else None
        for each in (number - 1, number + 1)
    )
    return PageTable(
        heads, list(map(list, zip(*shown, strict=True))), (number - 1) * size + 1, len(sheet.rows), earlier, later
    )


def _says_something(name: str, cell: Any) -> bool:
    if name in _FACTORS:
        return cell not in (None, 1)
    return cell is not None and cell != "" and (cell is not False or name in ("selected", "within_policy"))


def _kind(name: str, cells: list[Any]) -> str:
    if name in ("old_value", "new_value"):
        return "prose"
    if name in _KINDS:
        return _KINDS[name]
    return "number" if any(isinstance(cell, Decimal) or type(cell) is int for cell in cells) else "plain"


def _shown(page: Frame, row: Row, name: str, kind: str, form: Callable[[Any], str], largest: Decimal | None) -> Shown:
    cell = row.get(name)
    if cell is None:
        return Shown([], kind)
    if name in _VERSIONS:
        return Shown([(each, page.url(f"/log/{each}")) for each in str(cell).split()], kind)
    text = ("in" if cell else "out") if name == "selected" else form(cell)
    exact = cell_text(cell) if isinstance(cell, Decimal) and cell_text(cell) != text else None
    return Shown([(text, _link(page, row, name))], kind, exact, f"{cell / largest * 100:.1f}" if largest else None)


def _link(page: Frame, row: Mapping[str, Any], name: str) -> str | None:
    cell = row[name]
    if name in row.get("links", ()):
        return str(row["links"][name])
    if version := row.get("traces", {}).get(name):
        return page.url(f"/log/{version}")
    if name.endswith("version"):
        return page.url(f"/log/{cell}")
    if name in ("notice", "proposal"):
        return page.url(f"/{name}s/{cell}")
    if name == "instrument" and page.view and (rulebook := page.view.known.base).derived:
        # A derived index has underlyings, rates and currencies in place of instruments.
        return page.other_index(cell) if cell in rulebook.depends_on() else page.url("/log", instrument=cell, on=None)
    if name == "instrument":
        return page.url("/instrument", instrument=cell)
    if name in _DAYS:
        return page.url("/day", on=cell, **({"variant": row["variant"]} if row.get("variant") else {}))
    return page.url("/selection", on=cell) if name == "implementation" and row.get("status") == "done" else None
