"""One kind of fact by effective date, read from the stream only as far as it is asked for."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta
from typing import Any, Generic, TypeVar

from ledger.streams import Fact
from ledger.values import Date

T = TypeVar("T")

DAY = timedelta(days=1)


class Timeline(Generic[T]):
    """`fetch` gives the events of a span of dates, and `fold` what stands on one date, or None."""

    def __init__(
        self,
        fetch: Callable[[Date, Date], Iterable[Fact[Any]]],
        fold: Callable[[list[Fact[Any]]], T | None],
    ) -> None:
        self._fetch, self._fold = fetch, fold
        self._spans: list[tuple[Date, Date]] = []
        self._dates: list[Date] = []
        self._events: dict[Date, list[Fact[Any]]] = {}
        self._folded: dict[Date, T | None] = {}

    def load(self, first: Date, last: Date) -> None:
        """Reads a span in one go, where it would otherwise be read day by day."""
        if first > last or self._has_read(first, last):
            return
        apart = [(a, b) for a, b in self._spans if (a - last).days > 1 or (first - b).days > 1]
        touching = [span for span in self._spans if span not in apart]
        start: Date | None = first
        for a, b in touching:
            if start and start < a:
                self._read(start, a - DAY)
            start = b + DAY if b < last else None
        if start:
            self._read(start, last)
        ends = [day for span in (*touching, (first, last)) for day in span]
        self._spans = sorted([*apart, (min(ends), max(ends))])
        self._dates = sorted(self._events)

    def add(self, fact: Fact[Any]) -> None:
        """Adds a new event. `fetch` must give it from now on too."""
        day = fact.event.date
        if self._has_read(day, day):
            if day not in self._events:
                insort(self._dates, day)
            self._events.setdefault(day, []).append(fact)
            self._folded.pop(day, None)

    def on(self, day: Date) -> T | None:
        if day not in self._folded:
            if day not in self._events:
                self.load(day, day)
                if day not in self._events:
                    return None
            self._folded[day] = self._fold(self._events[day])
        return self._folded[day]

    def next_date(self, after: Date, last: Date) -> Date:
        """The first date after one day that has any event, or the day after `last` if there is none by then."""
        self.load(after + DAY, last)
        place = bisect_right(self._dates, after)
        return min([*self._dates[place : place + 1], last + DAY])

    def loaded_after(self, day: Date, most: int) -> Iterator[T]:
        """What stands on the next few dates that have been read. It reads nothing."""
        place = bisect_right(self._dates, day)
        return filter(None, map(self.on, self._dates[place : place + most]))

    def recorded_on(self, day: Date) -> list[Fact[Any]]:
        """Every event of a date, whether it stands or not, by version."""
        self.load(day, day)
        return sorted(self._events.get(day, ()), key=lambda fact: fact.version)

    def between(self, first: Date = Date.min, last: Date = Date.max) -> Iterator[tuple[Date, T]]:
        self.load(first, last)
        for day in self._dates[bisect_left(self._dates, first) : bisect_right(self._dates, last)]:
            if (value := self.on(day)) is not None:
                yield day, value

    def back_from(self, last: Date, first: Date = Date.min) -> Iterator[tuple[Date, T]]:
        """The dates from `last` back to `first`, read in ever longer spans."""
        if first <= last and last in self._events:
            if (value := self.on(last)) is not None:
                yield last, value
            if last == first:
                return
            last -= DAY
        reach = 4
        while last >= first:
            start = Date.fromordinal(max(last.toordinal() - reach, first.toordinal()))
            self.load(start, last)
            for day in reversed(self._dates[bisect_left(self._dates, start) : bisect_right(self._dates, last)]):
                if (value := self.on(day)) is not None:
                    yield day, value
            if start == first:
                return
            last, reach = start - DAY, reach * 8

    def _has_read(self, first: Date, last: Date) -> bool:
        for a, b in self._spans:  # noqa: SIM110 (any() with a generator is thrice as slow, and this is hot)
            if a <= first and last <= b:
                return True
        return False

    def _read(self, first: Date, last: Date) -> None:
        for fact in self._fetch(first, last):
            self._events.setdefault(fact.event.date, []).append(fact)
