"""Finding the instrument that a ticker or ISIN stood for on a day, and on the exchange that its file names."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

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
from ledger.exchanges import exchange_country
from ledger.values import Date
from projections.corrections.file_facts import FileFacts, QualifiedName
from projections.facts.instruments import Instrument, Instruments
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
        self.instruments = instruments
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

    def candidates(self, name: str, day: Date) -> set[str]:
        return self.holders(name, day) | ({name} & self.permanent)

    def changes(self) -> list[Date]:
        """The days on which a name can come to mean another instrument, or an instrument another currency."""
        days = {day for claims in self.claims.values() for claim in claims for day in (claim.since, claim.until)}
        return sorted(days | {day for name in self.permanent for day, _ in self.instruments.history(name)})


class Resolution(NamedTuple):
    """A file's events with permanent identifiers. `currencies` has, for each instrument and each currency that the
    file gives its closes in, the first day on which that is not the instrument's own, or None."""

    events: list[Event]
    notes: list[str]
    warnings: list[str]
    currencies: dict[tuple[str, str], Date | None]


def _country_of(exchange: str | None) -> str | None:
    """Some vendors name only the country of an American listing."""
    return exchange if exchange == "US" else exchange_country(exchange)


def _fit(qualified: QualifiedName, state: Instrument) -> int:
    """How well what a file says fits an instrument: 0 rules it out, 1 tells nothing, and more is a better fit."""
    fit, ours, theirs = 1, _country_of(state.exchange), _country_of(qualified.exchange)
    if qualified.exchange and qualified.exchange == state.exchange:
        fit = 3
    elif ours and theirs:
        fit = 2 * (ours == theirs)
    if fit and qualified.name and qualified.name.casefold() == (state.name or "").casefold():
        return fit + 2
    if fit and qualified.country and len(qualified.country) == 2 and (ours or state.country):
        return (fit + 1) * (qualified.country in (ours, state.country))
    return fit


class _Resolver:
    def __init__(
        self, directory: _Directory, rosters: list[tuple[str, ...]], names: Mapping[str, QualifiedName]
    ) -> None:
        """`rosters` are the names that the file's events mention together."""
        self._directory, self._names = directory, names
        self._written = {self._ticker(name) for roster in rosters for name in roster}
        self._listings: defaultdict[str, dict[tuple[str, ...], QualifiedName]] = defaultdict(dict)
        for qualified in names.values():
            if qualified.listing():
                self._listings[qualified.ticker][qualified.listing()] = qualified
        # Two listings of one country that never come together are one company that has changed its exchange.
        self._shared = {
            ticker
            for ticker, listings in self._listings.items()
            if len({_country_of(each.exchange) for each in listings.values()} - {None}) > 1
        }
        for roster in rosters if any(len(listings) > 1 for listings in self._listings.values()) else ():
            together = {(names[name].ticker, names[name].listing()) for name in roster if name in names}
            self._shared |= {ticker for ticker, count in Counter(ticker for ticker, _ in together).items() if count > 1}
        self.apart: dict[str, str] = {}
        self.currencies: dict[tuple[str, str], Date | None] = {}
        self.found: dict[str, None] = {}
        self.lapsed: dict[str, None] = {}
        self.problems: dict[str, str] = {}

    def _ticker(self, name: str) -> str:
        return self._names[name].ticker if name in self._names else name

    def resolve(self, name: str, day: Date) -> str:
        qualified = self._names.get(name)
        if qualified is None:
            return self._by_alias(name, day)
        instrument = self._by_listing(qualified, day) if qualified.listing() else self._by_alias(qualified.ticker, day)
        if qualified.currency and not self.currencies.get((instrument, qualified.currency)):
            is_own = self._directory.instruments.get(instrument, day).currency == qualified.currency
            self.currencies[instrument, qualified.currency] = None if is_own else day
        return instrument

    def _by_listing(self, qualified: QualifiedName, day: Date) -> str:
        ticker, fits = qualified.ticker, {}
        candidates = self._directory.candidates(ticker, day)
        for instrument in candidates:
            state = self._directory.instruments.get(instrument, day)
            fit = _fit(qualified, state)
            rivals = [
                _fit(each, state) for listing, each in self._listings[ticker].items() if listing != qualified.listing()
            ]
            if ticker not in self._shared or fit > max(rivals, default=0):
                fits[instrument] = fit
            elif fit and fit == max(rivals):
                fits[instrument] = -1
        best = [instrument for instrument, fit in fits.items() if fit > 0 and fit == max(fits.values())]
        if len(best) == 1 and len(candidates) > 1:
            if best[0] != ticker:
                self.found[f"{qualified.in_full()} is {best[0]}"] = None
            return best[0]
        if best or not (candidates or ticker in self._shared):
            return self._by_alias(ticker, day)
        own = f"{ticker}.{''.join(qualified.listing()[-1].split())}"
        if self._directory.candidates(own, day):
            return self._by_alias(own, day)
        if doubtful := sorted(instrument for instrument, fit in fits.items() if fit < 0):
            self.problems[ticker] = (
                f'"{ticker}" stands for more than one company, and any of them could be the instrument {doubtful[0]}. '
                "Give each its ticker, exchange and country in an instruments file."
            )
        self.apart[own] = qualified.in_full()
        return own

    def is_doubtful(self, name: str, day: Date) -> bool:
        """Whether a name was kept apart although no other row of its file accounts for its ticker."""
        qualified = self._names.get(name)
        if not qualified or self.resolve(name, day) not in self.apart:
            return False
        return all(self._by_listing(each, day) in self.apart for each in self._listings[qualified.ticker].values())

    def _by_alias(self, name: str, day: Date) -> str:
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
    changes = directory.changes()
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


def exchange_finder(reading: FileFacts, facts: Facts) -> Callable[[str, Date], str | None]:
    """A function that gives the exchange of a file's name, around a day that may still be off by one."""
    directory = _Directory(facts.instruments)
    changes, known = directory.changes(), dict[tuple[str, int, int], str | None]()

    def find(name: str, day: Date) -> str | None:
        qualified = reading.names.get(name, QualifiedName(name))
        if exchange_country(qualified.exchange):
            return qualified.exchange
        for near in (day, day + timedelta(1), day - timedelta(day > Date.min)):
            if candidates := directory.candidates(qualified.ticker, near):
                return facts.instruments.get(min(candidates), near).exchange
        return None

    def remembered(name: str, day: Date) -> str | None:
        key = name, bisect_right(changes, day), bisect_right(changes, day + timedelta(1))
        if key not in known:
            known[key] = find(name, day)
        return known[key]

    return lambda name, day: remembered(name, Date(day.year, day.month, day.day))


def resolve_identifiers(reading: FileFacts, facts: Facts) -> Resolution:
    """One file's events, in the same order, with each ticker and ISIN replaced by its instrument."""
    events, resolved = reading.events, list(reading.events)
    if not any(isinstance(e, ClosesRecorded | Action | CompositionSet | UniverseRecorded) for e in events):
        return Resolution(resolved, [], [], {})
    directory = _Directory(facts.instruments)
    listings = sorted(
        (e.date, i, e) for i, e in enumerate(events) if isinstance(e, Action) and isinstance(e.effect(), Relisting)
    )
    if (
        not listings
        and not reading.names
        and all(claim.instrument == alias for alias, claims in directory.claims.items() for claim in claims)
    ):
        return Resolution(resolved, [], [], {})
    distinct = {e.instruments if isinstance(e, ClosesRecorded) else i: e for i, e in enumerate(events)}
    resolver = _Resolver(directory, [event.mentions() for event in distinct.values()], reading.names)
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
            if resolver.is_doubtful(event.instrument, event.date):
                qualified = reading.names[event.instrument]
                resolver.problems[qualified.ticker] = (
                    f"{reading.source.name}: {event.label()} is given for {qualified.exchange}, and no instrument is "
                    "known to have that ticker there. Correct the exchange, or describe the instrument in an "
                    "instruments file."
                )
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
    warnings = []
    if apart := abridged([f"{full} as {own}" for own, full in resolver.apart.items()], 8):
        warnings.append(
            f"{reading.source.name}: these share their ticker with another company, and were recorded apart: {apart}. "
            "To choose their identifiers, first give each its ticker and exchange in an instruments file."
        )
    return Resolution(resolved, notes, warnings, resolver.currencies)
