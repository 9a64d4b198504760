"""What all indices have said to the outside, in the order in which it came into force."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from ledger.advice import Option
from ledger.errors import Refused
from ledger.events.corrections import ChangeApproved, ChangeProposed
from ledger.events.statements import LevelsPublished, LevelsRestated, LevelsStated, LevelsWithdrawn, NoticeIssued
from ledger.records import Record
from ledger.store.store import Store
from ledger.streams import Stream
from ledger.values import Date
from projections.table import Cell, Table

COLUMNS = ("position", "recorded_at", "index", "kind", "date", "variant", "level", "version", "summary", "reason")

_KINDS = {
    LevelsPublished.topic: "publication",
    LevelsRestated.topic: "restatement",
    LevelsWithdrawn.topic: "withdrawal",
    NoticeIssued.topic: "notice",
}
_AT_ONCE = 1000


class FeedPosition(NamedTuple):
    """A place in the notification log, and a row of what came into force there. Without a row, it is after them all."""

    notification: int
    row: int | None = None

    def __str__(self) -> str:
        return f"{self.notification}" if self.row is None else f"{self.notification}-{self.row}"


def position_of(text: str | int | None) -> FeedPosition:
    if not (match := re.fullmatch(r"([0-9]{1,18})(?:-([0-9]{1,18}))?", "0" if text is None else str(text).strip())):
        raise Refused(
            Option("after", text) + " is no position. Give that of the last row that you have, such as 812-3."
        )
    return FeedPosition(int(match[1]), int(match[2]) if match[2] else None)


def feed(store: Store, after: str | int | None = None, most: int | None = None) -> Table:
    if most is not None and most < 1:
        raise Refused(Option("most") + " must be at least 1.")
    start = position_of(after)
    rows = list(islice(Follower(store, start).rows(), most))
    notes = [] if rows else [f"Nothing has come into force after position {start}."]
    return Table(COLUMNS, list(rows), f"Publications, restatements and notices after position {start}", notes)


class Follower:
    """Reads the log on from a position. Events are committed in the order of their positions, so it misses none."""

    def __init__(self, store: Store, after: FeedPosition) -> None:
        if after.notification and not store.follow(after.notification - 1, 1):
            raise Refused(
                f"The log of {store.location} ends before position {after}. A position belongs to one ledger. "
                "If this one was restored, read it again from the start."
            )
        self._store, self._after = store, after
        self._streams: dict[str, Stream] = {}
        self._changed = lru_cache(maxsize=64)(_levels_noticed)
        self._is_proposed = lru_cache(maxsize=64)(self._begins_with_a_proposal)

    def rows(self) -> Iterator[tuple[Cell, ...]]:
        """The rows that are new since the last call."""
        topics = (*_KINDS, ChangeApproved.topic)
        while notifications := self._store.follow(
            self._after.notification - (self._after.row is not None), _AT_ONCE, topics
        ):
            for place, record in notifications:
                seen = (self._after.row or 0) if place == self._after.notification else 0
                stream = self._stream(record)
                rows = (row for each in self._in_force_with(stream, record) for row in self._rows(stream, each))
                for number, row in islice(enumerate(rows, 1), seen, None):
                    self._after = FeedPosition(place, number)
                    yield str(self._after), record.stamp.recorded_at, stream.code, *row
                self._after = FeedPosition(place)

    def _in_force_with(self, stream: Stream, record: Record) -> Iterator[Record]:
        """A proposed statement comes into force with its approval, and so takes the approval's position."""
        if isinstance(approval := record.event, ChangeApproved):
            proposed = stream.records(approval.proposal, stream.record(approval.proposal).stamp.command_end)
            yield from [each for each in proposed if each.topic in _KINDS]
        elif record.topic == LevelsPublished.topic or not self._is_proposed(stream, record.stamp.command):
            yield record

    def _begins_with_a_proposal(self, stream: Stream, command: int) -> bool:
        return stream.record(command).topic == ChangeProposed.topic

    def _stream(self, record: Record) -> Stream:
        name = str(record.originator_id)
        if name not in self._streams:
            unnamed = self._store.application.recorder.stream(record.originator_id)
            self._streams[name] = self._store.stream(unnamed.record(1).event.model_dump()["rulebook"]["code"])
        return self._streams[name]

    def _rows(self, stream: Stream, record: Record) -> Iterator[tuple[Cell, ...]]:
        """One row for each level that is new or changed. A withdrawal and a notice have one row, without a level."""
        event, kind = record.event, _KINDS[record.topic]
        reason = None if isinstance(event, LevelsPublished) else record.stamp.reason
        if isinstance(event, LevelsStated) and event.levels:
            changed = self._changed(stream, record.stamp.command_end) if isinstance(event, LevelsRestated) else None
            for variant, level in event.levels.items():
                if changed is None or (event.date, variant) in changed:
                    yield kind, event.date, variant, level, record.version, None, reason
        else:
            yield kind, event.date, None, None, record.version, event.summary(), reason


def _levels_noticed(stream: Stream, command_end: int) -> set[tuple[Date, str]] | None:
    """A restatement repeats the day's other variants unchanged, and its notice names those that changed."""
    records = stream.records(stream.record(command_end).stamp.command, command_end)
    notices = [each.event for each in records if each.topic == NoticeIssued.topic]
    return {(e.date, e.variant) for each in notices if isinstance(each, NoticeIssued) for e in each.restated} or None
