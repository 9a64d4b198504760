"""Reading one index's events, whether they lie in a database or in memory."""

import operator
import re
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import UTC, datetime, time
from typing import Generic, NamedTuple, Protocol, TypeVar

from ledger.advice import Option
from ledger.errors import Refused
from ledger.events import Event
from ledger.records import Record, moment_text
from ledger.values import Date

E = TypeVar("E", bound=Event, covariant=True)

KnownAt = int | str | datetime | Date | None
"""A version, a moment (UTC unless it has an offset), the end of a day, or None for now."""


class NotYetKnown(Refused):
    """The index was created after the moment that was asked for."""


class Fact(NamedTuple, Generic[E]):
    """An event and its version, by which its actor, source and time can be looked up."""

    version: int
    event: E


class Slot(NamedTuple):
    """What a cached value is of: a day, as known at a version."""

    day: str
    version: int


class StreamCache(Protocol):
    """Disposable values that are kept beside a stream, by kind and slot."""

    def slots(self, kind: str) -> list[Slot]: ...

    def get(self, kind: str, slot: Slot) -> bytes | None: ...

    def put(self, kind: str, values: Mapping[Slot, bytes], drop: Collection[Slot] = ()) -> None: ...


class Stream(ABC):
    """The events of one index. They never change, so whatever is read up to a version is consistent."""

    code: str
    cache: StreamCache | None = None
    """None for a stream that is only in memory."""

    @abstractmethod
    def head(self) -> int:
        """The latest version."""

    @abstractmethod
    def records(self, first: int = 1, last: int | None = None) -> Iterator[Record]:
        """The stored events from version `first` through `last`, in order."""

    @abstractmethod
    def select(self, topics: Collection[str], first: Date, last: Date, version: int) -> Iterable[Fact[Event]]:
        """The events of these topics that are effective from `first` through `last`, in any order."""

    @abstractmethod
    def latest_date(self, topic: str, last: Date, version: int) -> Date | None:
        """The latest effective date of a topic that is not after `last`."""

    @abstractmethod
    def earliest_dates(self, after: int, version: int) -> dict[str, Date]:
        """By topic, the earliest effective date among the events after one version and through another."""

    @abstractmethod
    def containing(self, text: bytes, version: int, topics: Collection[str] = ()) -> Iterator[Record]:
        """The records whose stored bytes contain `text`, in order. It narrows a search; decode to be sure."""

    def record(self, version: int) -> Record:
        version = operator.index(version)  # A database matches no row to a NumPy integer.
        for record in self.records(version, version) if 0 < version < 2**62 else ():
            return record
        raise Refused(f"{self.code} has no version {version}. Its versions are 1 to {self.head()}.")

    def version_at(self, known_at: KnownAt = None) -> int:
        """The version that a query at `known_at` sees. No query sees half a command."""
        moment = moment_of(known_at)
        if moment is None:
            return self.head()
        if not isinstance(moment, datetime):
            return self.record(moment).stamp.command_end
        known, unknown = 0, self.head() + 1
        while unknown - known > 1:
            stamp = self.record(middle := (known + unknown) // 2).stamp
            if stamp.recorded_at <= moment:
                known = max(middle, stamp.command_end)
            else:
                unknown = min(middle, stamp.command)
        if not known:
            created = moment_text(self.record(1).stamp.recorded_at)
            raise NotYetKnown(
                f"{self.code} was not yet known at {known_at}: it was created at {created}. "
                + Option("known_at")
                + " is the time of recording, not the day of a level."
            )
        return known


def moment_of(known_at: KnownAt) -> int | datetime | None:
    """The moment that `known_at` means, with its offset. A version, or None, is given back as it is."""
    point = _parsed(known_at) if isinstance(known_at, str) else known_at
    if not isinstance(point, Date):
        return point
    moment = point if isinstance(point, datetime) else datetime.combine(point, time.max)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _parsed(text: str) -> int | datetime | Date:
    text = text.strip()
    try:
        if re.fullmatch(r"[0-9]{1,18}", text):
            return int(text)
        return Date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
    except ValueError:
        raise Refused(
            f'Known-at "{text}" is not a version, a date or a moment. '
            "Write it as 42, 2024-03-01 or 2024-03-01T17:30:00Z."
        ) from None


class EventsByDate:
    """Events in memory, which are found by topic and effective date."""

    def __init__(self) -> None:
        self._dates: defaultdict[str, list[Date]] = defaultdict(list)
        self._facts: dict[tuple[str, Date], list[Fact[Event]]] = {}

    def add(self, fact: Fact[Event]) -> None:
        topic, date = key = fact.event.topic, fact.event.date
        if key not in self._facts:
            insort(self._dates[topic], date)
        self._facts.setdefault(key, []).append(fact)

    def select(self, topics: Collection[str], first: Date, last: Date, version: int) -> Iterator[Fact[Event]]:
        for topic in topics:
            dates = self._dates.get(topic, [])
            for date in dates[bisect_left(dates, first) : bisect_right(dates, last)]:
                yield from (fact for fact in self._facts[topic, date] if fact.version <= version)

    def latest_date(self, topic: str, last: Date, version: int) -> Date | None:
        dates = self._dates.get(topic, [])
        earlier = (dates[i] for i in reversed(range(bisect_right(dates, last))))
        return next((date for date in earlier if self._facts[topic, date][0].version <= version), None)


def earliest_by_topic(events: Iterable[Event]) -> dict[str, Date]:
    earliest: dict[str, Date] = {}
    for event in events:
        earliest[event.topic] = min(event.date, earliest.get(event.topic, Date.max))
    return earliest


class MemoryStream(Stream):
    """A stream that is decoded once and then read many times, as in a verification or from a pack."""

    def __init__(self, code: str, records: Iterable[Record]) -> None:
        self.code = code
        self._records = list(records)
        self._events = EventsByDate()
        for record in self._records:
            self._events.add(Fact(record.version, record.event))
        self._earliest: dict[tuple[int, int], dict[str, Date]] = {}

    def head(self) -> int:
        return len(self._records)

    def records(self, first: int = 1, last: int | None = None) -> Iterator[Record]:
        return iter(self._records[max(first, 1) - 1 : last])

    def select(self, topics: Collection[str], first: Date, last: Date, version: int) -> Iterable[Fact[Event]]:
        return self._events.select(topics, first, last, version)

    def latest_date(self, topic: str, last: Date, version: int) -> Date | None:
        return self._events.latest_date(topic, last, version)

    def earliest_dates(self, after: int, version: int) -> dict[str, Date]:
        if (after, version) not in self._earliest:
            self._earliest[after, version] = earliest_by_topic(each.event for each in self._records[after:version])
        return self._earliest[after, version]

    def containing(self, text: bytes, version: int, topics: Collection[str] = ()) -> Iterator[Record]:
        return (r for r in self.records(1, version) if (not topics or r.topic in topics) and text in r.state)
