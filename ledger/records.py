"""An event as it is stored: its data, who recorded it, when and why, and its place in the hash chain.

The stored bytes are the canonical ones, so checking a hash needs no JSON library:

    {"data":{"date":"2024-01-02",...},"command":7,...,"previous":"<64 hex>","hash":"<64 hex>"}

    hash = SHA-256(stream "\\n" version "\\n" topic "\\n" <the bytes before ,"hash":>)
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, cached_property, lru_cache
from hashlib import sha256
from typing import Any, NamedTuple, Protocol
from uuid import UUID, uuid5

from pydantic import SerializerFunctionWrapHandler, ValidationError, model_serializer
from pydantic_core import to_json

from ledger.advice import Call
from ledger.errors import DamagedEvent
from ledger.events import EVENT_TYPES, Event
from ledger.events.fast_decoders import FAST_DECODERS
from ledger.values import Value

FORMAT_VERSION = 2
"""The stored format that this release writes."""

NO_HASH = "0" * 64
"""What the first event of a stream gives as the hash before it."""

_DATA = b'{"data":'
_STAMP = b',"command":'
_HASH_LENGTH = len(b',"hash":""}') + 64
DATE_OFFSET = len(b'{"data":{"date":"')
"""The effective date stands at a fixed place, which lets the database index it."""

REASON = b',"reason":"'
"""The bytes of every event that was recorded with a reason contain these."""

_STREAMS = UUID("6f1d3c0e-5b0a-4c56-9d0e-1b7a5c3e9f42")


def stream_id(code: str) -> UUID:
    """Codes that differ only in letter case name one index."""
    return uuid5(_STREAMS, code.upper())


class Source(Value):
    """The file that an event came from. `reading` contains the options that it was read with.

    The layout that it was read with and the number of bad rows that were skipped are stored only where there are any.
    """

    name: str
    sha256: str
    reading: str = ""
    layout: str | None = None
    layout_sha256: str | None = None
    skipped_rows: int | None = None
    version: int | None = None
    """Where the source is another index: `name` is its code, and `sha256` the hash of its event at this version."""
    approved: bool | None = None
    """Whether a second actor approved this change in that index."""

    @model_serializer(mode="wrap")
    def _without_unset(self, fields: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {name: value for name, value in fields(self).items() if value is not None}


class Entry(NamedTuple):
    """An event that a command is about to record, and the versions whose facts it replaces."""

    event: Event
    source: Source | None = None
    supersedes: tuple[int, ...] = ()


class Signature(Value):
    """`key` is the public key of a credential. A passkey's `assertion` has what else the browser signed."""

    key: str
    value: str
    assertion: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)

    def stored(self) -> bytes:
        return b',"signature":' + self.model_dump_json(exclude_defaults=True).encode()


class Signer(Protocol):
    """Whoever can sign with one credential, whose public key is `key`."""

    @property
    def key(self) -> str: ...

    def sign(self, message: bytes) -> Signature: ...


def anchor_of(kind: str, day: str, value: bytes = b"") -> str:
    """The digest by which an event vouches for a cached value."""
    return sha256(f"{kind}\n{day}\n".encode() + value).hexdigest()


class Stamp(Value):
    """What the store adds to an event. A command is known by the version of its first event.

    Only the last event of a command has `anchors`, the digests of the values that it cached, and a `signature`.
    """

    command: int
    command_end: int
    actor: str
    reason: str | None = None
    source: Source | None = None
    supersedes: tuple[int, ...] = ()
    recorded_at: datetime
    format: int = 1
    previous: str
    anchors: tuple[str, ...] = ()
    signature: Signature | None = None
    hash: str


@lru_cache(maxsize=1)  # A command's events share one.
def moment_text(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def decode_event(version: int, topic: str, state: bytes) -> Event:
    try:
        return _decoder(topic)(state[len(_DATA) : state.rindex(_STAMP)])
    except (KeyError, ValueError, TypeError) as error:
        raise _damaged(version, topic) from error


@cache
def _decoder(topic: str) -> Callable[[bytes], Event]:
    kind = EVENT_TYPES[topic]
    kind.model_rebuild()
    plain = kind.__pydantic_validator__.validate_json
    return FAST_DECODERS[topic](plain) if topic in FAST_DECODERS else plain


def _damaged(version: int, topic: str) -> DamagedEvent:
    return DamagedEvent(
        f"The event at version {version} ({topic}) cannot be read. "
        "Run " + Call("verify") + ", and restore the ledger from a pack if it is damaged."
    )


def _digest(stream: UUID, version: int, topic: str, body: bytes) -> str:
    return sha256(f"{stream}\n{version}\n{topic}\n".encode() + body).hexdigest()


def _message(stream: UUID, version: int, topic: str, unsigned: bytes) -> bytes:
    """The last event contains the hash of the one before, so this covers the whole command and all that precedes it."""
    return f"indexledger-command-1\n{_digest(stream, version, topic, unsigned)}\n".encode()


@dataclass(frozen=True)
class Record:
    """One stored event. It is decoded only as far as it is used."""

    originator_id: UUID
    originator_version: int
    topic: str
    state: bytes

    @property
    def version(self) -> int:
        return self.originator_version

    @cached_property
    def event(self) -> Event:
        return decode_event(self.version, self.topic, self.state)

    @cached_property
    def stamp(self) -> Stamp:
        try:
            return Stamp.model_validate_json(b"{" + self.state[self.state.rindex(_STAMP) + 1 :])
        except (ValueError, TypeError, ValidationError) as error:
            raise _damaged(self.version, self.topic) from error

    def is_intact(self) -> bool:
        """Whether the record still has the hash that it states."""
        body, tail = self.state[:-_HASH_LENGTH], self.state[-_HASH_LENGTH:]
        return tail == b',"hash":"%s"}' % _digest(self.originator_id, self.version, self.topic, body).encode()

    def signed_message(self) -> bytes | None:
        """What the signature signs. None if there is none, or if anything that it does not cover follows it."""
        body, signature = self.state[:-_HASH_LENGTH], self.stamp.signature
        if signature is None or not body.endswith(signature.stored()):
            return None
        return _message(self.originator_id, self.version, self.topic, body.removesuffix(signature.stored()))


class Command(NamedTuple):
    """What the events of one command share."""

    first: int
    last: int
    actor: str
    reason: str | None
    moment: datetime
    format: int = FORMAT_VERSION


def seal(
    stream: UUID,
    version: int,
    entry: Entry,
    command: Command,
    previous: str,
    anchors: Sequence[str] = (),
    signer: Signer | None = None,
) -> tuple[Record, str]:
    """The stored form of an entry, and its hash."""
    event = entry.event
    stamp: dict[str, object] = {"command": command.first, "command_end": command.last, "actor": command.actor}
    if command.reason:
        stamp["reason"] = command.reason
    if entry.source:
        stamp["source"] = {name: value for name, value in entry.source.__dict__.items() if value}
    if entry.supersedes:
        stamp["supersedes"] = entry.supersedes
    stamp["recorded_at"] = moment_text(command.moment)
    if command.format > 1:
        stamp["format"] = command.format
    stamp["previous"] = previous
    if anchors:
        stamp["anchors"] = anchors
    data = event.model_dump_json(exclude_defaults=True).encode()
    body = b"".join((_DATA, data, b",", to_json(stamp)[1:-1]))
    if signer:
        body += signer.sign(_message(stream, version, event.topic, body)).stored()
    digest = _digest(stream, version, event.topic, body)
    return Record(stream, version, event.topic, b'%s,"hash":"%s"}' % (body, digest.encode())), digest
