"""The report on one file: its problems, the rows that were left out, and how it was read."""

from copy import copy
from dataclasses import dataclass, field

from commands.readers import limits
from ledger.events.base import counted

_LINES_SHOWN = 3


class Abandoned(Exception):
    """The file cannot be read any further. Its report says why."""


@dataclass
class Report:
    """`unit` is what the file's places are called: lines in text, and rows elsewhere."""

    name: str
    unit: str = "line"
    problems: list[tuple[int, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    taken: int = 0
    bad_rows: dict[int, list[str]] = field(default_factory=dict)
    """The problems that belong to single rows, by line. Leaving those rows out would mend them."""
    header_line: int = 0
    skips_bad_rows: bool = False
    is_trial: bool = False
    """Whether it is read only to be tried out, as in a backtest, and will never be recorded."""
    _left_out: dict[str, tuple[int, list[int]]] = field(default_factory=dict)

    def _placed(self, line: int, text: str) -> str:
        return (f"{self.name}, {self.unit} {line}: " if line else f"{self.name}: ") + text

    def problem(self, line: int, text: str, *, of_row: bool = True) -> None:
        """Records a problem that refuses the file. Line 0 stands for the file as a whole."""
        self.problems.append((line, self._placed(line, text)))
        if of_row and line > self.header_line:
            self.bad_rows.setdefault(line, []).append(self.problems[-1][1])
        if len(self.problems) >= limits.PROBLEMS and not self.skips_bad_rows:
            raise Abandoned

    def has_only_bad_rows(self) -> bool:
        return len(self.problems) == sum(map(len, self.bad_rows.values()))

    def copy(self) -> "Report":
        return Report(**{name: copy(value) for name, value in vars(self).items()})

    def go_back_to(self, earlier: "Report") -> None:
        """Forgets what was reported since `earlier` was copied, before the rows are read again."""
        vars(self).update(vars(earlier.copy()))

    def abandon(self, line: int, text: str) -> Abandoned:
        self.problems.append((line, self._placed(line, text)))
        return Abandoned()

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str, line: int = 0) -> None:
        if (warning := self._placed(line, text)) not in self.warnings:
            self.warnings.append(warning)

    def leave_out(self, line: int, why: str, count: int = 1) -> None:
        """Counts rows that were not taken, the first of them at `line` where that is known."""
        before, lines = self._left_out.get(why, (0, []))
        self._left_out[why] = (before + count, sorted({*lines, line} - {0})[:_LINES_SHOWN])

    def lines(self) -> list[str]:
        told = [*self.notes, f"Taken: {counted(self.taken, 'row')}."]
        for why, (count, lines) in self._left_out.items():
            places = ", ".join(map(str, lines)) + ", ..." * (count > len(lines))
            where = f" ({self.unit}{'s' * (count > 1)} {places})" if lines else ""
            told.append(f"Left out: {counted(count, 'row')}, {why}{where}.")
        return told
