"""What the readers of all kinds share."""

import re
from collections.abc import Hashable, Mapping
from decimal import Decimal
from difflib import get_close_matches
from types import MappingProxyType
from typing import Any, NamedTuple

from commands.readers.cells import folded, shown
from commands.readers.report import Report
from commands.readers.tables import InputTable, Record
from ledger.advice import Option
from ledger.events import Event
from ledger.values import plain
from projections.corrections.file_facts import QualifiedName

Placed = list[tuple[int, Event]]
"""Events, each with its line where it is one row, and else with 0."""


class Statements(NamedTuple):
    """A table's events, and what its rows say beside the names that those events use."""

    placed: Placed
    names: Mapping[str, QualifiedName] = MappingProxyType({})


SCALE = r"(?:in )?(?:thousands?|millions?|billions?|lakhs?|crores?|k|mn?|mm|mio|bn|'?000s?|1(?:,?000)+)"
"""The words for numbers that are given in thousands or more."""
_SCALED = re.compile(rf"(?i)[ _(\[]{SCALE}[)\]]?$")
REPEATED = "a repeat of an earlier row"


def conflict(report: Report, what: str, line: int, values: Record, first: int, earlier: Record) -> None:
    def spelt(value: Any) -> str:
        return "empty" if value is None else plain(value) if isinstance(value, Decimal) else shown(str(value))

    name = next(name for name in (*values, *earlier) if values.get(name) != earlier.get(name))
    report.problem(
        line,
        what + f" has {name} {spelt(values.get(name))} here and {spelt(earlier.get(name))} in {report.unit} "
        f"{first}. Keep one.",
    )
    if report.skips_bad_rows and first != line:
        report.problem(first, what + f" is given otherwise in {report.unit} {line}. Keep one.")


class Distinct:
    """Counts a repeated row once, and refuses two rows that say different things of one fact."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._seen: dict[Hashable, tuple[int, Record]] = {}

    def is_new(self, key: Hashable, what: str, line: int, values: Record) -> bool:
        if key not in self._seen:
            self._seen[key] = line, values
            self._report.taken += 1
            return True
        first, earlier = self._seen[key]
        if earlier == values:
            self._report.leave_out(line, REPEATED)
        else:
            conflict(self._report, what, line, values, first, earlier)
        return False


def check(report: Report, line: int, event: Event, about: str = "", *, of_row: bool = True) -> None:
    for problem in event.problems():
        report.problem(line, f"{about}: " + problem if about else problem, of_row=of_row)


def refuse_misspelt_columns(table: InputTable, among: tuple[str, ...] = ()) -> None:
    """Refuses a heading that is close to an optional column's, which would otherwise take its default in silence."""
    absent = {folded(ours): ours for ours in among or table.header.schema.columns if ours not in table.columns}
    if table.layout and table.layout.places_columns():
        return
    for name in table.unused().values():
        if folded(name).strip("%") in absent and "shares" in table.columns:
            continue  # A fund's weights, passed over for its shares.
        if near := get_close_matches(folded(name), absent, n=1, cutoff=0.8 if len(name) > 4 else 0.75):
            ours = absent[near[0]]
            if _SCALED.search(name):
                table.report.problem(table.line, f"the column {shown(name)} has a scale. Convert it to plain {ours}.")
                continue
            table.report.problem(
                table.line,
                f"the column {shown(name)} is not known. "
                f'Did you mean "{ours}"? Rename it, or give ' + Option("columns", {ours: name}) + ".",
            )
