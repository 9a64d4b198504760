"""The closes that stand for one day, kept as scaled integers until one is asked for."""

from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

from ledger.events.columns import ABSENT, Column, join_names, split_names, unscaled
from ledger.events.market import ClosesRecorded, Quote
from ledger.standing import Standing
from ledger.streams import Fact


class Roster:
    """The names of a day, in order. Days that list the same names share one."""

    def __init__(self, joined: str) -> None:
        self.names = split_names(joined)
        self.positions = dict(zip(self.names, range(len(self.names)), strict=True))


roster_of = lru_cache(maxsize=32)(Roster)


class DayCloses:
    """`joined` names the instruments, and `sources` are the events in force, the latest last."""

    def __init__(self, event: ClosesRecorded, sources: Sequence[Fact[ClosesRecorded]], standing: Standing) -> None:
        self.event = event
        """The day as one event: the recorded one, or the merger of several."""
        self.scale = event.closes.scale
        self._sources, self._standing = sources, standing
        self._integers: Sequence[int] | None = None

    @property
    def roster(self) -> Roster:
        return roster_of(self.event.instruments)

    @property
    def integers(self) -> Sequence[int]:
        """The closes times 10^`scale`, in the roster's order."""
        if self._integers is None:
            self._integers = self.event.closes.integers()
        return self._integers

    def close(self, name: str) -> Decimal | None:
        position = self.roster.positions.get(name)
        return None if position is None else unscaled(self.integers[position], self.scale)

    def open(self, name: str) -> Decimal | None:
        return self._cell(self.event.opens, name)

    def volume(self, name: str) -> Decimal | None:
        return self._cell(self.event.volumes, name)

    def quotes(self) -> dict[str, Quote]:
        return self.event.quotes()

    def version_of(self, name: str) -> int | None:
        """The event that a name's close comes from."""
        for version, event in reversed(self._sources):
            if name in roster_of(event.instruments).positions and name not in self._standing.voided_names(version):
                return version
        return None

    def _cell(self, column: Column | None, name: str) -> Decimal | None:
        position = self.roster.positions.get(name)
        if column is None or position is None:
            return None
        integer = column.integers()[position]
        return None if integer == ABSENT else unscaled(integer, column.scale)


def fold_closes(facts: Sequence[Fact[ClosesRecorded]], standing: Standing) -> DayCloses | None:
    """A later close supersedes an earlier one, and keeps the open and volume that it does not give itself."""
    if len(facts) == 1 and not standing.voided_names(facts[0].version):
        return DayCloses(facts[0].event, facts, standing)
    closes = _merged(facts, "closes", standing)
    if not closes[0]:
        return None
    names = sorted(closes[0])
    columns = {"closes": closes, **{field: _merged(facts, field, standing) for field in ("opens", "volumes")}}
    packed = {
        field: Column.of_integers([values.get(name, ABSENT) for name in names], scale) if values else None
        for field, (values, scale) in columns.items()
    }
    event = ClosesRecorded.model_validate({"date": facts[0].event.date, "instruments": join_names(names), **packed})
    return DayCloses(event, facts, standing)


def _merged(facts: Sequence[Fact[ClosesRecorded]], field: str, standing: Standing) -> tuple[dict[str, int], int]:
    columns = [(fact, column) for fact in facts if (column := getattr(fact.event, field))]
    scale = max((column.scale for _, column in columns), default=0)
    values: dict[str, int] = {}
    for (version, event), column in columns:
        factor, voided = 10 ** (scale - column.scale), standing.voided_names(version)
        rows = zip(event.mentions(), column.integers(), strict=True)
        values |= {name: integer * factor for name, integer in rows if integer != ABSENT and name not in voided}
    return values, scale
