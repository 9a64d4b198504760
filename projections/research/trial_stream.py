"""The stream of a backtest. Its events are put into their stored form only when a record is asked for."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from ledger.records import NO_HASH, Command, Entry, Record, seal, stream_id
from ledger.streams import Fact, MemoryStream, earliest_by_topic
from ledger.values import Date


class TrialStream(MemoryStream):
    def __init__(self, code: str, actor: str, moment: datetime) -> None:
        super().__init__(code, ())
        self._actor, self._moment = actor, moment
        self._entries: list[tuple[Entry, Command]] = []
        self._last_hash = NO_HASH

    def append(self, entries: Sequence[Entry]) -> None:
        """Adds one command."""
        command = Command(self.head() + 1, self.head() + len(entries), self._actor, None, self._moment)
        for version, entry in enumerate(entries, command.first):
            self._entries.append((entry, command))
            self._events.add(Fact(version, entry.event))

    def head(self) -> int:
        return len(self._entries)

    def records(self, first: int = 1, last: int | None = None) -> Iterator[Record]:
        stream, sealed = stream_id(self.code), len(self._records)
        for version, (entry, command) in enumerate(self._entries[sealed:last], sealed + 1):
            record, self._last_hash = seal(stream, version, entry, command, self._last_hash)
            self._records.append(record)
        return iter(self._records[max(first, 1) - 1 : last])

    def earliest_dates(self, after: int, version: int) -> dict[str, Date]:
        return earliest_by_topic(entry.event for entry, _ in self._entries[after:version])
