"""Cached states: the state of an index at some closes, so that a query need not replay all its history.

A cached state of day d at version v serves another version only if no event between the two can affect d or
an earlier day. Answers are the same with cached states, without them, or after they are deleted.
A stored state counts only if the event at its version has its digest, so whoever can write the cache decides nothing.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import timedelta
from functools import cache

from pydantic import TypeAdapter

from ledger.advice import Call
from ledger.errors import LedgerError, Refused
from ledger.records import anchor_of
from ledger.streams import Slot, Stream
from ledger.values import Date
from projections.calculation import ENGINE
from projections.calculation.basket import State
from projections.calculation.level_replay import LevelReplay
from projections.calculation.replay import Replay
from projections.facts.known import Facts

KIND = f"checkpoint-{ENGINE}"

_MONTHLY_FOR = timedelta(days=400)
_DAILY_FOR = timedelta(days=4)
_VERSIONS_KEPT = 2

Key = tuple[Date, int]
"""A day, and the version at which it was calculated."""


class StateCache(ABC):
    @abstractmethod
    def keys(self) -> list[Key]: ...

    @abstractmethod
    def get(self, key: Key) -> State | None:
        """A state that the caller may change."""

    @abstractmethod
    def save(self, version: int, states: list[State]) -> None: ...

    def latest(self, facts: Facts, day: Date) -> State | None:
        """The latest state, on or before a day, that is right for these facts."""
        recorded, moved = facts.recorded_version, _Moved(facts)
        candidates = [key for key in self.keys() if key[0] <= day and not (facts.unrecorded and key[1] > recorded)]
        for key in sorted(candidates, key=lambda key: (key[0], -abs(key[1] - recorded)), reverse=True):
            if moved.spares(*key) and (state := self.get(key)) and _keeps_its_dates(state, key[1], facts):
                return state
        return None


def _keeps_its_dates(state: State, version: int, facts: Facts) -> bool:
    """A state says when its postponed actions and confirmed dividends fall due, which later holidays can move."""
    entitlements = (each for basket in state.baskets.values() for each in basket.entitlements)
    due = [*(each.due for each in state.postponed), *(each.due for each in entitlements)]
    return not due or max(due) < facts.first_session_moved(*sorted((version, facts.version)))


class _Moved:
    """The first day that differs between the facts' version and others. Each event is looked at once."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._known = {facts.version: Date.max}

    def spares(self, day: Date, version: int) -> bool:
        own = self._facts.version
        between = (known for known in self._known if min(own, version) <= known <= max(own, version))
        nearest = min(between, key=lambda known: abs(known - version))
        first = self._known[nearest]
        if day < first and nearest != version:
            first = self._known[version] = min(first, self._facts.first_day_moved(*sorted((nearest, version))))
        return day < first


class MemoryStateCache(StateCache):
    """The states of one command that replays many versions. It also reads those of the cache `behind` it."""

    def __init__(self, behind: StateCache | None = None) -> None:
        self._states: dict[Key, State] = {}
        self._behind = behind

    def keys(self) -> list[Key]:
        return [*self._states, *(self._behind.keys() if self._behind else ())]

    def get(self, key: Key) -> State | None:
        if key in self._states:
            return self._states[key].copy()
        return self._behind.get(key) if self._behind else None

    def save(self, version: int, states: list[State]) -> None:
        self._states |= {(state.day, version): state for state in states}
        for key in _outdated(list(self._states)):
            del self._states[key]


class StoredStateCache(StateCache):
    """The states in the ledger's cache. Each names the hash of the event that it was calculated at."""

    def __init__(self, stream: Stream) -> None:
        if stream.cache is None:
            raise TypeError(f"The stream of {stream.code} has no cache.")
        self._stream, self._cache = stream, stream.cache

    def keys(self) -> list[Key]:
        keys = []
        for slot in self._cache.slots(KIND):
            with suppress(ValueError, TypeError):
                keys.append((Date.fromisoformat(slot.day), int(slot.version)))
        return keys

    def get(self, key: Key) -> State | None:
        with suppress(LedgerError):
            if value := self._cache.get(KIND, _slot(key)):
                stamp = self._stream.record(key[1]).stamp
                if state_anchor(key[0], value.partition(b" ")[2]) in stamp.anchors:
                    return decode_state(stamp.hash, value)
        return None

    def save(self, version: int, states: list[State]) -> None:
        self.save_encoded(version, encoded_states(states))

    def save_encoded(self, version: int, states: Mapping[Date, bytes]) -> None:
        """Stores those of the states that the event at `version` anchors. No other would ever be read."""
        if not states:
            return
        stamp = self._stream.record(version).stamp
        new = {(day, version): data for day, data in states.items() if state_anchor(day, data) in stamp.anchors}
        outdated = _outdated([*{*self.keys(), *new}])
        values = {_slot(key): stamp.hash.encode() + b" " + new[key] for key in new.keys() - outdated}
        self._cache.put(KIND, values, [_slot(key) for key in outdated])


def encoded_states(states: Iterable[State]) -> dict[Date, bytes]:
    """By day, the stored form of each state that the cache would keep."""
    by_key = {(state.day, 0): state for state in states}
    outdated = _outdated(list(by_key))
    return {key[0]: _codec().dump_json(state) for key, state in by_key.items() if key not in outdated}


def state_anchor(day: Date, data: bytes) -> str:
    return anchor_of(KIND, day.isoformat(), data)


def encode_state(head: str, state: State) -> bytes:
    """The cached form of a state that was calculated at the event with this hash."""
    return head.encode() + b" " + _codec().dump_json(state)


def decode_state(head: str, value: bytes) -> State | None:
    """None if the value is unreadable, or was calculated at another event."""
    named, _, data = value.partition(b" ")
    with suppress(ValueError):
        return _codec().validate_json(data) if named == head.encode() else None
    return None


def state_cache_of(facts: Facts, use_cache: bool = True) -> StateCache | None:
    return StoredStateCache(facts.stream) if use_cache and facts.stream.cache else None


def resume(facts: Facts, day: Date, state_cache: StateCache | None) -> Replay:
    """A replay that stands on or before a day, as near to it as a cached state allows. Else on the base date."""
    require_shares(facts)
    return Replay(facts, state_cache.latest(facts, day) if state_cache else None)


def resume_levels(facts: Facts, day: Date, state_cache: StateCache | None) -> LevelReplay:
    """Like `resume`, for any index. A derived one starts before the day, so that it can show that day's workings."""
    if facts.base.derived is None:
        return resume(facts, day, state_cache)
    from projections.calculation.derived.replay import DerivedReplay

    eve = max(day, facts.base.base_date) - timedelta(days=1)
    return DerivedReplay(facts, state_cache.latest(facts, eve) if state_cache else None)


def require_shares(facts: Facts) -> None:
    """Refuses a question about constituents that is put to a derived index."""
    if formula := facts.base.derived:
        names = ", ".join(each.name for each in formula.underlying)
        raise Refused(
            f"{facts.base.code} is derived from {names}, and holds no shares, so this does not apply to it. "
            + Call("composition")
            + " shows its exposures, and "
            + Call("explain")
            + " how a level came about."
        )


def is_worth_keeping(replay: LevelReplay, last: Date) -> bool:
    """Whether to keep the present state: the last few days, month ends for a year, and quarter ends."""
    day = replay.day
    if last - day <= _DAILY_FOR:
        return True
    return day.day > 20 and replay.next_day().month != day.month and (day.month % 3 == 0 or last - day <= _MONTHLY_FOR)


def keeping(replay: LevelReplay, last: Date, kept: list[State]) -> Iterator[Date]:
    """`replay.days(last)`, adding to `kept` a copy of each new state that is worth a cached state."""
    start = replay.day
    for day in replay.days(last):
        if (day > start or day == replay.facts.base.base_date) and is_worth_keeping(replay, last):
            kept.append(replay.state.copy())
        yield day


def _outdated(keys: list[Key]) -> set[Key]:
    """All but the last days, and the last day of each month (of each quarter after a year) at two versions."""
    newest = max((day for day, _ in keys), default=Date.min)
    versions: dict[Date, list[int]] = {}
    last_of: dict[tuple[int, int, bool], Date] = {}
    for day, version in sorted(keys):
        versions.setdefault(day, []).append(version)
        monthly = newest - day <= _MONTHLY_FOR
        last_of[day.year, day.month if monthly else (day.month - 1) // 3, monthly] = day
    days = {*last_of.values(), *(day for day in versions if newest - day <= _DAILY_FOR)}
    return set(keys) - {(day, version) for day in days for version in versions[day][-_VERSIONS_KEPT:]}


def _slot(key: Key) -> Slot:
    return Slot(key[0].isoformat(), key[1])


@cache
def _codec() -> TypeAdapter[State]:
    return TypeAdapter(State)
