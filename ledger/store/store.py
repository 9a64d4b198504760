"""The event store: it appends a command whole or not at all, and never changes what it contains."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Self, cast
from uuid import UUID

from sqlalchemy import CTE, LargeBinary, func, select, text

from ledger.advice import Call, Option
from ledger.errors import DamagedEvent, NoLedger, Overtaken, Refused, nearest, refusal
from ledger.events.editions import IndexCreated
from ledger.index import Index
from ledger.records import Entry, Record, Signer, stream_id
from ledger.store.application import IndexApplication, project_index
from ledger.store.location import Location
from ledger.store.locks import lock_for_writing, switch_to_wal
from ledger.store.schema import HAS_REASON, contains_ledger, create_ledger, raise_format
from ledger.store.stored_stream import StoredStream
from ledger.streams import MemoryStream

__all__ = ["Overtaken", "Store", "utc_now"]


def utc_now() -> datetime:
    return datetime.now(UTC)


class Store:
    """A ledger's database. It is read-only unless `write` or `create` is set, and only `create` makes one.

    `signer` signs what is recorded on an index that has registered actors.
    """

    def __init__(
        self,
        target: str | os.PathLike[str],
        *,
        write: bool = False,
        create: bool = False,
        clock: Callable[[], datetime] = utc_now,
        signer: Signer | None = None,
    ) -> None:
        self.location = Location(target)
        self._clock, self.signer = clock, signer
        self.batch: str | None = None
        """The label for whatever is proposed through this store."""
        path = None if self.location.is_in_memory else self.location.path
        if path is not None and path.is_dir():
            raise Refused(f"{path} is a folder, not a ledger. Give " + Option("db") + " the path of a file.")
        if path is not None and not create and not path.exists():
            raise self._no_ledger()
        self.engine = self.location.engine(write=write or create)
        try:
            with self.location.explained():
                self.application = IndexApplication(self.engine, self.location)
                self._recorder = self.application.recorder
                self._open(create)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.engine.dispose()

    def codes(self) -> list[str]:
        """The code of every index whose first event can be read."""
        return sorted(code for code in self.streams().values() if code)

    def streams(self) -> dict[str, str | None]:
        """Every stream's identifier, with its code, or None where the first event is lost or damaged."""
        found: dict[str, str | None] = {}
        for first in self._first_records():
            found[str(first.originator_id)] = None
            with suppress(DamagedEvent):
                if isinstance(event := first.event, IndexCreated):
                    found[str(first.originator_id)] = event.rulebook.get("code")
        return found

    def streams_of_format_1(self) -> set[UUID]:
        """The streams that are not known to have begun in a later format."""
        found = set()
        for first in self._first_records():
            with suppress(DamagedEvent):
                if first.stamp.format > 1:
                    continue
            found.add(first.originator_id)
        return found

    def streams_with_a_reason(self) -> set[UUID]:
        """The streams in which any event may have a reason. The database keeps an index of such events."""
        query = select(self._recorder.table.c.originator_id).where(text(HAS_REASON[self.engine.name])).distinct()
        with self.location.explained(), self.engine.connect() as connection:
            return set(connection.scalars(query))

    def heads(self) -> list[Record]:
        """The last event of every stream."""
        events, ids = self._recorder.table, self._stream_ids()
        c, other = events.c, events.alias().c
        last = select(func.max(other.originator_version)).where(other.originator_id == ids.c.stream).scalar_subquery()
        heads = select(ids.c.stream, last.label("version")).subquery()
        query = select(c.originator_id, c.originator_version, c.topic, c.state.cast(LargeBinary)).join_from(
            heads, events, (c.originator_id == heads.c.stream) & (c.originator_version == heads.c.version)
        )
        with self.location.explained(), self.engine.connect() as connection:
            return [Record(*row) for row in connection.execute(query)]

    def everywhere(self, topic: str) -> list[Record]:
        """The events of a rare topic in all streams, in the order of the log."""
        c = self._recorder.table.c
        query = select(c.id, c.originator_id, c.originator_version, c.topic, c.state.cast(LargeBinary))
        with self.location.explained(), self.engine.connect() as connection:
            # Asked to sort, the database might read the whole log in place of the index by topic.
            rows = sorted(connection.execute(query.where(c.topic == topic)), key=lambda row: row[0])
        return [Record(*row[1:]) for row in rows]

    def has(self, code: str) -> bool:
        return code.isascii() and self._stream(code).head() > 0

    def stream(self, code: str) -> StoredStream:
        if not (code.isascii() and (stream := self._stream(code)).head()):
            codes = self.codes()
            cure = nearest(code, codes) or (
                f" It contains {', '.join(codes[:10])}." if codes else " Start with " + Call("create", "RULEBOOK") + "."
            )
            raise Refused(f'{self.location} has no index "{code}".' + cure)
        return stream

    def load(self, code: str) -> Index:
        """The aggregate, from its snapshot and the events since."""
        index: Index = self.application.repository.get(self.stream(code).id, projector_func=project_index)
        return index if index.code else index.model_copy(update={"code": code})

    def append(
        self, index: Index, entries: Sequence[Entry], actor: str, reason: str | None = None, anchors: Sequence[str] = ()
    ) -> Index:
        """Records one command after `index`, or raises `Overtaken` if another came first."""
        if not entries:
            return index
        for name, words in (("actor", actor), ("reason", reason or "")):
            if any("\ud800" <= character <= "\udfff" for character in words):
                raise refusal([f"The {name} contains bytes that are not UTF-8. Type it again."])
        stream = self._stream(index.code)
        with self._writing():
            # This comes before the rules, which would otherwise refuse a command for a state that is out of date.
            if stream.head() != index.version:
                raise Overtaken(f"{index.code} was changed by another command meanwhile. Run this one again.")
            # The moment is taken under the lock, as near to the commit as it can be.
            after = index.record(stream, entries, actor, reason, self._clock(), anchors, self.signer)
            self.application.save(after)
        return after

    def restore(self, code: str, records: Sequence[Record]) -> None:
        """Copies a whole stream in, with its own hashes and times. The caller has verified its chain."""
        if breaches := [each for each in Index.breaches_in(MemoryStream(code, records)) if not each.was_allowed]:
            raise refusal([f"Version {version}: " + problem for version, problem, _ in breaches])
        with self._writing():
            self.application.events.put(records)

    def upgrade(self) -> int:
        """Raises the ledger to this release's format, as any recording does, and gives the format that it had."""
        with self.location.explained(), self._recorder.writing() as connection:
            return raise_format(connection, str(self.location))

    def follow(self, after: int = 0, limit: int = 1000, topics: Sequence[str] = ()) -> list[tuple[int, Record]]:
        """The notification log: the events of all indices after a position, each with its own position."""
        with self.location.explained():
            notifications = self.application.notification_log.select(after + 1, limit, topics=topics)
        return [(n.id, cast(Record, self.application.mapper.to_domain_event(n))) for n in notifications]

    def _stream(self, code: str) -> StoredStream:
        return self._recorder.stream(stream_id(code), code)

    def _first_records(self) -> list[Record]:
        """One for each stream, in the order of their identifiers. It is empty where the first event is lost."""
        events, ids = self._recorder.table, self._stream_ids()
        c = events.c
        query = select(ids.c.stream, c.topic, c.state.cast(LargeBinary)).where(ids.c.stream.is_not(None))
        query = query.outerjoin(events, (c.originator_id == ids.c.stream) & (c.originator_version == 1))
        with self.location.explained(), self.engine.connect() as connection:
            rows = connection.execute(query.order_by(ids.c.stream))
            return [Record(stream, 1, topic, state or b"") for stream, topic, state in rows]

    def _stream_ids(self) -> CTE:
        """Stepping from one identifier to the next reads one index entry for each stream, not each event."""
        c = self._recorder.table.alias().c
        first_id = select(c.originator_id).order_by(c.originator_id).limit(1)
        ids = select(first_id.scalar_subquery().label("stream")).cte(recursive=True)
        following = first_id.where(c.originator_id > ids.c.stream).correlate(ids).scalar_subquery()
        return ids.union_all(select(following).where(ids.c.stream.is_not(None)))

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self.location.explained("The command was recorded whole or not at all."), self._recorder.writing():
            self.upgrade()
            yield

    def _open(self, create: bool) -> None:
        name = str(self.location)
        with self.engine.connect() as connection:
            if contains_ledger(connection, name):
                return
            if not create:
                raise self._no_ledger()
            if self.location.path is not None:
                switch_to_wal(connection)
        with self.engine.begin() as connection:
            lock_for_writing(connection)
            if not contains_ledger(connection, name):
                create_ledger(connection, self._recorder.table)

    def _no_ledger(self) -> NoLedger:
        return NoLedger(
            f"There is no ledger at {self.location}. Give "
            + Option("db")
            + " or INDEXLEDGER_DB, or start one with "
            + Call("create", "RULEBOOK")
            + " or "
            + Call("demo")
            + "."
        )
