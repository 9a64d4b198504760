"""Comparing the cache with the events. A wrong value is a defect, and a missing one is not."""

from collections.abc import Callable
from contextlib import suppress

from ledger.index import Index
from ledger.store.recorder import SNAPSHOT
from ledger.store.stored_stream import StoredStream
from ledger.streams import Slot, Stream
from ledger.values import Date
from projections.audit.chain import Chain
from projections.audit.defects import Defect
from projections.calculation.basket import State
from projections.catalogue import PROJECTIONS
from projections.corrections.comparison import against_statements
from projections.corrections.watermarks import KIND as MARK
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.state_cache import KIND, Key, decode_state, encode_state

CacheKeys = list[tuple[str, Slot]]

_DAMAGED = "does not match its digest"
_FOREIGN = "cannot be read, or was made from other events than these"


class CacheCheck:
    """`listed` was taken before the events were read, so that no writer can have put it ahead of them.

    `states` are the cached states that are left for a replay to judge, through `check_state`.
    """

    def __init__(self, stream: StoredStream, chain: Chain, listed: CacheKeys) -> None:
        self._cache, self._records = stream.cache, chain.records
        self._suspects: list[tuple[tuple[str, Slot], str]] = []
        self._marks: list[Key] = []
        self._others: list[tuple[str, Slot, bytes]] = []
        self.states: list[Key] = []
        for kind, slot in listed:
            day, is_reached = _day_of(slot), 0 < slot.version <= len(chain.records)
            if kind == KIND and day and is_reached:
                self.states.append((day, slot.version))
            elif (value := stream.cache.get(kind, slot)) is None:
                self._suspect(kind, slot, _DAMAGED)
            elif not is_reached:
                if not chain.findings:
                    self._suspect(kind, slot, f"is ahead of the last event, {chain.size}: the tail may be cut off")
            elif kind == SNAPSHOT and not _is_snapshot(value, stream.code, chain, slot.version):
                self._suspect(kind, slot, "differs from the events")
            elif kind == MARK and value != chain.records[slot.version - 1].stamp.hash.encode():
                self._suspect(kind, slot, _FOREIGN)
            elif kind == MARK and day:
                self._marks.append((day, slot.version))
            elif kind in (KIND, MARK):
                self._suspect(kind, slot, "has no valid day")
            else:
                self._others.append((kind, slot, value))

    def check_projections(self, events: Stream) -> None:
        """Makes each projected value again from the events alone, and compares the two."""
        projections = {each.name: each for each in PROJECTIONS}
        for kind, slot, stored in self._others:
            if projection := projections.get(kind):
                value = projection.decode(self._records[slot.version - 1], stored)
                if value != projection.value_at(events, slot.version):
                    self._suspect(kind, slot, "differs from the events" if value else _FOREIGN)

    def check_state(self, key: Key, replayed: State | None) -> None:
        slot, head = Slot(key[0].isoformat(), key[1]), self._records[key[1] - 1].stamp.hash
        value = self._cache.get(KIND, slot)
        if value is None:
            self._suspect(KIND, slot, _DAMAGED)
        elif replayed and value == encode_state(head, replayed):
            return  # Encoding costs a third of decoding. Other bytes can still be the same state: 1.0 for 1.
        elif (cached := decode_state(head, value)) is None:
            self._suspect(KIND, slot, _FOREIGN)
        elif replayed is None or cached != replayed or list(cached.baskets) != list(replayed.baskets):
            self._suspect(KIND, slot, "differs from a replay")

    def marks_reach(self, version: int, day: Date) -> bool:
        """Whether `check_marks` will itself replay this day, at this version or a later one, from the base date."""
        return any(before > day and marked >= version for before, marked in self._marks)

    def check_marks(self, events: Stream) -> None:
        """A mark says that no level before its day differs from the facts, and `run` and `impact` believe it."""
        for before, version in self._marks:
            if before > Date.min and (hidden := against_statements(Facts(events, version), last=before - DAY).open()):
                fault = f"hides that the level published for {hidden[0].date} differs from the facts"
                self._suspect(MARK, Slot(before.isoformat(), version), fault)

    def findings(self, list_again: Callable[[], CacheKeys]) -> list[Defect]:
        """A value that a writer has dropped meanwhile is not reported."""
        remaining = set(list_again()) if self._suspects else set()
        return [Defect("cache", None, problem) for entry, problem in self._suspects if entry in remaining]

    def _suspect(self, kind: str, slot: Slot, fault: str) -> None:
        what = f"{kind} of {slot.day}" if _day_of(slot) else kind
        self._suspects.append(((kind, slot), f"The cached {what} at version {slot.version} {fault}."))


def _day_of(slot: Slot) -> Date | None:
    with suppress(ValueError):
        day = Date.fromisoformat(slot.day)
        return day if day.isoformat() == slot.day else None
    return None


def _is_snapshot(value: bytes, code: str, chain: Chain, version: int) -> bool:
    with suppress(ValueError):
        return Index.model_validate_json(value) == Index(code=code).replayed(chain.records[:version])
    return False
