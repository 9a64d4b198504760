"""Compares our levels or weights with another party's, and says what happened on the day they first differ."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ledger.advice import Call, Option, joined
from ledger.errors import LedgerError, Refused
from ledger.events.base import counted
from ledger.rulebook.schema import Variant
from ledger.values import Date, plain, trimmed
from projections.calculation.arithmetic import EXACT, ZERO, half_up
from projections.corrections.comparison import R, Recalculation, basis_points
from projections.facts.known import Facts
from projections.methodology.horizon import horizon
from projections.state_cache import StateCache
from projections.table import Cell, Table, shown_weight, variant_of
from projections.views.composition import Moment
from projections.views.explanation import explanation

LEVEL_COLUMNS = ("date", "variant", "our_level", "their_level", "difference", "difference_bp", "what_happened")
WEIGHT_COLUMNS = ("date", "variant", "instrument", "our_weight", "their_weight", "difference", "what_happened")

WEIGHT_TOLERANCE = Decimal("0.00005")
"""What a percentage loses when it is printed with two decimals."""

_MOST_TOLD = 8


class Key(NamedTuple):
    date: Date
    variant: str | None
    instrument: str | None = None


class Counterpart(NamedTuple):
    name: str
    is_weights: bool
    values: dict[Key, Decimal]


class _Pair(NamedTuple):
    date: Date
    variant: Variant
    instrument: str | None
    ours: Decimal | None
    theirs: Decimal | None


_Baskets = dict[tuple[Date, Variant], dict[str | None, Decimal]]
"""By day and variant: the weights by instrument, or the level under None."""


@dataclass
class Reconciliation:
    """`tolerance` is in index points or as a weight, or with `bp` after it in basis points."""

    facts: Facts
    counterpart: Counterpart
    tolerance: str | None = None
    variant: str | None = None
    published: bool = False
    at: Moment = "close"
    state_cache: StateCache | None = None

    def table(self) -> Table:
        """One row for each number that differs. No rows means that all agree."""
        facts, is_weights = self.facts, self.counterpart.is_weights
        if self.published if is_weights else self.at == "open":
            what, option = ("weights", Option("published", True)) if is_weights else ("levels", Option("at", "open"))
            raise Refused(
                f"{self.counterpart.name} contains {what}, to which " + option + " does not apply. Leave it out."
            )
        limit = _parsed(self.tolerance)
        theirs, notes = self._theirs()
        first, last = min(theirs)[0], max(theirs)[0]
        ours = self._our_weights(theirs, first, last) if is_weights else self._our_levels(first, last)
        pairs = [pair for key in sorted(theirs) for pair in self._pairs(key, ours.get(key, {}), theirs[key])]
        differing = [pair for pair in pairs if self._differs(pair, limit)]
        days, differing_days = sorted({pair.date for pair in pairs}), {pair.date for pair in differing}
        if lacking := sorted({day for day, _ in ours} - set(days)):
            notes.append(f"Days of ours that the file lacks: {len(lacking):,}. The first is {lacking[0]}.")
        notes.append(f"{len(days) - len(differing_days):,} of {counted(len(days), 'day')} agree, {first} to {last}.")
        story = self._story(differing[0], days, differing_days) if differing else []
        if differing:
            notes += [f"They first differ on {differing[0].date}. On that day:", *("  " + line for line in story)]
        rows = [self._row(pair, None if place else joined(" ", story)) for place, pair in enumerate(differing)]
        columns = WEIGHT_COLUMNS if is_weights else LEVEL_COLUMNS
        title = f"{facts.base.code} against {self.counterpart.name}, as known at version {facts.version}"
        return Table(columns, list(rows), title, notes, facts.version, columns[:-1], ("difference",) * is_weights)

    def _theirs(self) -> tuple[_Baskets, list[str]]:
        """Their numbers on the days that we cover, and a note on the rest."""
        facts, name = self.facts, self.counterpart.name
        default, end = variant_of(facts, self.variant), horizon(facts).day
        if self.published:
            end = facts.published_through() or Date.min
        baskets: _Baskets = defaultdict(dict)
        beyond = set()
        for (day, named, instrument), value in self.counterpart.values.items():
            if self.variant and named not in (None, default):
                continue
            variant = variant_of(facts, named) if named else default
            start = facts.base.base_date_of(variant)
            if start <= day <= end and not (self.at == "open" and day == start):
                baskets[day, variant][instrument] = value
            else:
                beyond.add(day)
        if not baskets:
            ours = f"from {facts.base.base_date} to {end}" if end > Date.min else "that are published: there are none"
            raise Refused(
                f"{name} has nothing of {default} on our days {ours}. Check the file, and " + Option("variant") + "."
            )
        return baskets, [f"Days of the file outside ours, and not compared: {len(beyond):,}."] * bool(beyond)

    def _replayed(
        self, days: Callable[[Recalculation, Date, Date], Iterator[R]], first: Date, last: Date
    ) -> Iterator[R]:
        recalculation = Recalculation(self.facts, self.state_cache)
        yield from days(recalculation, first, last)
        if recalculation.error:
            raise recalculation.error

    def _our_levels(self, first: Date, last: Date) -> _Baskets:
        if not self.published:
            levels = (
                level for replay in self._replayed(Recalculation.closes, first, last) for level in replay.levels()
            )
            return {(each.date, each.variant): {None: each.level} for each in levels}
        return {
            (day, variant): {None: stated.levels[variant]}
            for day, (_, stated) in self.facts.statements.between(first, last)
            for variant in self.facts.base.variants
            if variant in stated.levels
        }

    def _our_weights(self, theirs: _Baskets, first: Date, last: Date) -> _Baskets:
        ours: _Baskets = {}
        is_open = self.at == "open"
        start = self.facts.calendar().offset(first, -1) if is_open else first
        for replay in self._replayed(Recalculation.baskets, start, last):
            day = replay.next_day() if is_open else replay.day
            if wanted := [variant for variant in replay.state.baskets if (day, variant) in theirs]:
                state = replay.opening() if is_open else replay.state
                for variant in wanted:
                    positions = replay.positions(state.baskets[variant])
                    ours[day, variant] = {each.instrument: shown_weight(each.weight) for each in positions}
        return ours

    def _pairs(
        self, key: tuple[Date, Variant], ours: dict[str | None, Decimal], theirs: dict[str | None, Decimal]
    ) -> Iterator[_Pair]:
        """A name of theirs that is no member is tried as a member's ticker or ISIN."""
        if theirs.keys() - ours.keys():
            members = [self.facts.instruments.get(name, key[0]) for name in ours if name and name not in theirs]
            aliases: dict[str | None, str] = {a: each.id for each in members for a in (each.ticker, each.isin) if a}
            renamed = {name if name in ours else aliases.get(name, name): value for name, value in theirs.items()}
            theirs = renamed if len(renamed) == len(theirs) else theirs
        for name in sorted(ours.keys() | theirs.keys(), key=str):
            yield _Pair(*key, name, ours.get(name), theirs.get(name))

    def _differs(self, pair: _Pair, limit: tuple[Decimal, bool] | None) -> bool:
        """With no tolerance, their level must round to ours."""
        ours, theirs = pair.ours, pair.theirs
        if self.counterpart.is_weights:
            size, in_bp = limit or (WEIGHT_TOLERANCE, False)
            return EXACT.subtract(theirs or ZERO, ours or ZERO).copy_abs() > size.scaleb(-4 * in_bp)
        if ours is None or theirs is None:
            return True
        if limit is None:
            decimals = self.facts.rulebook(pair.date).rounding.level
            return half_up(theirs, decimals) != half_up(ours, decimals)
        size, in_bp = limit
        return EXACT.subtract(theirs, ours).copy_abs() > (EXACT.multiply(ours, size.scaleb(-4)) if in_bp else size)

    def _row(self, pair: _Pair, story: str | None) -> tuple[Cell, ...]:
        """`difference` is theirs less ours."""
        day, variant, instrument, ours, theirs = pair
        gap = EXACT.subtract(theirs or ZERO, ours or ZERO)
        if self.counterpart.is_weights:
            return day, variant, instrument, ours, theirs and shown_weight(theirs), shown_weight(gap), story
        return day, variant, ours, theirs, None if ours is None else gap, basis_points(ours, theirs), story

    def _story(self, first: _Pair, days: list[Date], differing_days: set[Date]) -> list[str]:
        calendar, day, place = self.facts.calendar(), first.date, days.index(first.date)
        if not calendar.is_session(day):
            return [f"{calendar.exchange} is closed, so we have no calculation day."]
        lines = _happenings(self.facts, day, first.variant, self.state_cache)
        if place and days[place - 1] < calendar.offset(day, -1):
            lines.append(f"The file last agrees on {days[place - 1]}, so the cause may lie on a day between.")
        if not place and day > self.facts.base.base_date:
            lines.append("It is the file's first day of ours, so the cause may lie earlier.")
        if place + 1 < len(days):
            later = days[place + 1]
            lasting = "rate, exposure or dividend" if self.facts.base.derived else "action, rebalance or divisor"
            lines.append(
                f"They still differ on {later}, as after a different {lasting}."
                if later in differing_days
                else f"They agree again on {later}, as after a different close or rate."
            )
        return lines


def _happenings(facts: Facts, day: Date, variant: Variant, state_cache: StateCache | None) -> list[str]:
    try:
        _, _, steps, notes = explanation(facts, day, variant, state_cache)
    except LedgerError as error:
        return [error.message]
    members = [step for step in steps if step.step == "member"]
    if not members:
        parts = (step for step in steps if step.points is not None and step.step != "rounding")
        return [
            *(f"The {step.step} gave {trimmed(step.points or ZERO)} points: {step.detail}." for step in parts),
            *notes,
        ]
    names = {step.instrument for step in members}
    told = [
        f"{'Ignored: ' * (step.step == 'ignored')}{f'{step.instrument} ' if step.instrument else ''}{step.detail}"
        f"{f' (version {step.version})' if step.version else ''}."
        for step in steps
        if (step.step == "adjustment" and step.type != "rounding")
        or (step.step == "ignored" and step.instrument in names)
    ]
    rest = len(told) - _MOST_TOLD
    more = [f"And {counted(rest, 'further step')}; see " + Call("explain") + "."] * (rest > 0)
    lines = [*(told[:_MOST_TOLD] or ["No corporate action or rebalance took effect."]), *more, *notes]
    for version in sorted({step.version for step in members if step.version}):
        if (stamp := facts.stream.record(version).stamp).supersedes:
            lines.append(f"Closes were corrected at version {version}: {stamp.reason}.")
    largest = sorted(members, key=lambda step: -abs(step.points or ZERO))[:3]
    moves = ", ".join(f"{step.instrument} {trimmed(half_up(step.points or ZERO, 4))}" for step in largest)
    return [*lines, f"The most points came from {moves}."]


def _parsed(tolerance: str | None) -> tuple[Decimal, bool] | None:
    """The size, and whether it is in basis points."""
    if tolerance is None:
        return None
    match = re.fullmatch(
        r"\s*((?:[0-9]{1,20}\.?[0-9]{0,30}|\.[0-9]{1,30})(?:e-[0-9]{1,2})?)\s*(bp)?\s*", tolerance.lower()
    )
    if match is None:
        raise Refused(
            f'The tolerance "{tolerance}" is not a number of zero or more. '
            f"Write index points (0.01), a weight ({plain(WEIGHT_TOLERANCE)}) or basis points (0.5bp)."
        )
    return Decimal(match[1]), bool(match[2])
