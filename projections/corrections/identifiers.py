"""Finding the instrument that a ticker or ISIN stood for on a day."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta

from ledger.errors import refusal
from ledger.events import Event
from ledger.events.actions import Action
from ledger.events.columns import Column, join_names
from ledger.events.compositions import CompositionSet
from ledger.events.effects import (
    Relisting,
)
from ledger.events.market import ClosesRecorded
from ledger.events.reference import UniverseRecorded
from ledger.values import Date
from projections.facts.instruments import Instruments
from projections.facts.known import Facts
from projections.table import abridged

_ALIASES = ("ticker", "isin")
_NAMING_TERMS = ("instrument", "other", "reinvest_in")


@dataclass
class _Claim:
    """An instrument's use of a ticker or ISIN. A `first` claim also covers earlier days that no other covers."""

    instrument: str
    alias: str
    since: Date
    first: bool
    exchange: str | None
    until: Date = Date.max


class _Directory:
    """Which instrument had which ticker and ISIN on each day."""

    def __init__(self, instruments: Instruments) -> None:
        self.permanent = set(instruments.names())
        self.claims: dict[str, list[_Claim]] = defaultdict(list)
        self._latest: dict[tuple[str, str], _Claim] = {}
        for name in sorted(self.permanent):
            for day, state in instruments.history(name):
                first = day == Date.min
                described = min(instruments.rows.get(name) or [day])
                since = max(described, state.first_trade_date or day) if first else day
                for field in _ALIASES:
                    self.assign(name, field, getattr(state, field), since, first, state.exchange)

    def assign(
        self, name: str, field: str, alias: str | None, day: Date, first: bool = False, exchange: str | None = None
    ) -> None:
        latest = self._latest.get((name, field))
        if alias and not (latest and (latest.alias == alias or (latest.since > day and not latest.first))):
            if latest:
                latest.until = day
            self._latest[name, field] = _Claim(name, alias, day, first or not latest, exchange)
            self.claims[alias].append(self._latest[name, field])

    def holders(self, alias: str, day: Date) -> set[str]:
        """The instruments that had a ticker on a day: the last to take it, and any on another exchange."""
        claims = [claim for claim in self.claims.get(alias, ()) if day < claim.until]
        if begun := [claim for claim in claims if claim.since <= day]:
            last = max(begun, key=lambda claim: claim.since)
            elsewhere = [c for c in begun if c.exchange and last.exchange and c.exchange != last.exchange]
            return {claim.instrument for claim in begun if claim.since == last.since or claim in elsewhere}
        earliest = min((claim.since for claim in claims if claim.first), default=None)
        return {claim.instrument for claim in claims if claim.first and claim.since == earliest}


class _Resolver:
    def __init__(self, directory: _Directory, written: set[str]) -> None:
        self._directory, self._written = directory, written
        self.found: dict[str, None] = {}
        self.lapsed: dict[str, None] = {}
        self.problems: dict[str, str] = {}

    def resolve(self, name: str, day: Date) -> str:
        directory = self._directory
        if name not in directory.claims:
            return name
        holders = directory.holders(name, day)
        if not holders and name not in directory.permanent:
            self.lapsed[name] = None
        if not holders or holders == {name}:
            return name
        meant = holders | ({name} & directory.permanent)
        if name in meant:
            # An identifier that is now another's ticker means whichever of them the file names in no other way.
            unnamed = {each for each in meant if not self._is_named_otherwise(each, name, day)}
            meant = unnamed if len(unnamed) == 1 else {name} if name in holders else meant
        if len(meant) > 1:
            self.problems.setdefault(
                name,
                f'"{name}" on {day} could be the instrument {" or ".join(sorted(meant))}. Write an identifier, '
                "ticker or ISIN that only one of them has on that day, or date their tickers in the instruments file.",
            )
            return name
        if name not in meant:
            self.found[f"{name} is {min(meant)}"] = None
        return min(meant)

    def _is_named_otherwise(self, instrument: str, name: str, day: Date) -> bool:
        others = self._written - {name}
        return instrument in others or any(self._directory.holders(alias, day) == {instrument} for alias in others)

    def names(self, written: Iterable[str], day: Date) -> list[str]:
        meant: dict[str, str] = {}
        for name in written:
            instrument = self.resolve(name, day)
            if (other := meant.setdefault(instrument, name)) != name:
                self.problems.setdefault(name, f'"{other}" and "{name}" are both {instrument} on {day}. Keep one.')
        return list(meant)

    def action(self, action: Action, day: Date) -> Action:
        terms = {term: name for term in _NAMING_TERMS if (name := vars(action).get(term))}
        return action.model_copy(
            update=dict(zip(terms, (self.resolve(name, day) for name in terms.values()), strict=True))
        )


def _reordered(column: Column | None, order: list[int]) -> Column | None:
    if column is None:
        return None
    import numpy as np

    return Column.of_bytes(
        np.frombuffer(column.packed(), f"V{column.width}")[order].tobytes(), column.scale, column.width
    )


def _closes_resolver(resolver: _Resolver, directory: _Directory) -> Callable[[ClosesRecorded], ClosesRecorded]:
    """Most days list the same names between the same two renames, so the answer is kept."""
    changes = sorted({day for claims in directory.claims.values() for c in claims for day in (c.since, c.until)})
    last: dict[tuple[str, int], tuple[str, list[int]]] = {}

    def resolve(event: ClosesRecorded) -> ClosesRecorded:
        key = event.instruments, bisect_right(changes, event.date)
        if key not in last:
            names = resolver.names(event.mentions(), event.date)
            last.clear()
            last[key] = join_names(sorted(names)), sorted(range(len(names)), key=names.__getitem__)
        joined, order = last[key]
        if joined == event.instruments and order == sorted(order):
            return event
        columns = {field: _reordered(getattr(event, field), order) for field in ("closes", "opens", "volumes")}
        return event.model_copy(update={"instruments": joined, **columns})

    return resolve


def resolve_identifiers(events: Sequence[Event], facts: Facts) -> tuple[list[Event], list[str]]:
    """One file's events, in the same order, with each ticker and ISIN replaced by its instrument; and notes."""
    resolved = list(events)
    if not any(isinstance(e, ClosesRecorded | Action | CompositionSet | UniverseRecorded) for e in events):
        return resolved, []
    directory = _Directory(facts.instruments)
    listings = sorted(
        (e.date, i, e) for i, e in enumerate(events) if isinstance(e, Action) and isinstance(e.effect(), Relisting)
    )
    if not listings and all(
        claim.instrument == alias for alias, claims in directory.claims.items() for claim in claims
    ):
        return resolved, []
    distinct = {e.instruments if isinstance(e, ClosesRecorded) else i: e for i, e in enumerate(events)}
    resolver = _Resolver(directory, {name for event in distinct.values() for name in event.mentions()})
    # A rename goes by the name of the day before, and applies to the rest of its own file.
    renamed = [(i, listing, day - timedelta(day > Date.min)) for day, i, listing in listings]
    for i, listing, eve in renamed:
        resolved[i] = resolver.action(listing, eve)
        name = resolver.resolve(listing.instrument, eve)
        directory.permanent.add(name)
        for field in _ALIASES:
            directory.assign(name, field, getattr(listing.effect(), field), listing.date)
    closes = _closes_resolver(resolver, directory)
    for i, event in enumerate(events):
        if isinstance(event, ClosesRecorded):
            resolved[i] = closes(event)
        elif isinstance(event, CompositionSet | UniverseRecorded):
            field = "targets" if isinstance(event, CompositionSet) else "rows"
            rows = getattr(event, field)
            resolved[i] = event.model_copy(
                update={field: dict(zip(resolver.names(rows, event.date), rows.values(), strict=False))}
            )
        elif isinstance(event, Action) and not isinstance(event.effect(), Relisting):
            resolved[i] = action = resolver.action(event, event.date)
            resolver.problems |= {action.label(): f"{action.label()}: " + text for text in action.problems()}
    if resolver.problems:
        raise refusal(list(resolver.problems.values()))
    notes = []
    if found := list(resolver.found):
        notes.append(f"By ticker or ISIN: {', '.join(found[:8])}{f' and {len(found) - 8:,} more' * (len(found) > 8)}.")
    if lapsed := abridged([f'"{name}"' for name in resolver.lapsed], 8):
        notes.append(
            f"No instrument had the ticker or ISIN {lapsed} on some of its days, so those rows keep that name."
        )
    return resolved, notes
