"""What a verification finds."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ledger.events.base import counted
from projections.table import Cell, Table

Kind = Literal["event", "rule", "source", "level", "engine", "cache", "checkpoint", "pack", "release", "database"]

OF_ANOTHER_RELEASE: tuple[Kind, ...] = ("engine", "release")
"""The kinds that an upgrade alone can bring about. They do not stop a restore."""


class Defect(NamedTuple):
    """`problem` is a whole sentence, and `version` the event that it is about, where there is one."""

    kind: Kind
    version: int | None
    problem: str


@dataclass
class Verification:
    """The result for one index. `version` and `root` are those of the events that were found sound."""

    code: str
    version: int = 0
    root: str = ""
    statements: int = 0
    """The publications and restatements that were compared with a replay."""
    cached: int = 0
    findings: list[Defect] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    review: list[Defect] = field(default_factory=list)
    """The changes that format 1 allowed and this release would not. They stay valid, and each is also a warning."""

    @property
    def ok(self) -> bool:
        return not self.findings

    @property
    def first_bad_version(self) -> int | None:
        return min((each.version for each in self.findings if each.version is not None), default=None)

    def add(self, findings: Iterable[Defect]) -> None:
        """Keeps the findings in the order of their events, so that the first bad one comes first."""
        self.findings = sorted([*self.findings, *findings], key=lambda each: (each.version is None, each.version or 0))

    def summary(self) -> str:
        if self.ok:
            return (
                f"{self.code} is verified: {counted(self.version, 'event')}, "
                f"{counted(self.statements, 'publication')} replayed."
            )
        first = self.first_bad_version
        place = "" if first is None else f" The first bad event is version {first}."
        return f"{self.code} FAILED: {counted(len(self.findings), 'finding')}.{place}"


def verdicts(results: Iterable[Verification]) -> Table:
    """One row for each finding, and one for each index that has none."""
    rows: list[tuple[Cell, ...]] = []
    for result in results:
        rows += [(result.code, False, each.version, each.kind, each.problem, None) for each in result.findings]
        if result.ok:
            rows.append((result.code, True, result.version, None, None, result.root))
    return Table(("index", "verified", "version", "kind", "problem", "root"), list(rows))
