"""The hash chain: each event is as it was sealed, and follows the one before."""

from collections.abc import Iterable
from typing import NamedTuple
from uuid import UUID

from ledger.errors import DamagedEvent
from ledger.events import EVENT_TYPES
from ledger.events.editions import Edition, IndexCreated
from ledger.records import DATE_OFFSET, NO_HASH, Record, Stamp, stream_id
from ledger.rulebook.schema import Rulebook
from projections.audit.defects import Defect


class Chain(NamedTuple):
    """`records` are the whole commands before the first finding. `size` counts every row that was read."""

    records: list[Record]
    findings: list[Defect]
    size: int

    @property
    def code(self) -> str | None:
        return code_in(self.records[0]) if self.records else None

    def leaves(self) -> list[bytes]:
        """The leaves of the stream's Merkle tree."""
        return [leaf_of(record) for record in self.records]


def leaf_of(record: Record) -> bytes:
    return bytes.fromhex(record.stamp.hash)


def code_in(record: Record) -> str | None:
    """The code of the index that a record creates, if it can be read as such."""
    try:
        code = record.event.rulebook.get("code") if isinstance(record.event, IndexCreated) else None
    except DamagedEvent:
        return None
    return code if isinstance(code, str) else None


def stored_date(record: Record) -> bytes:
    """The bytes by which the database finds an event's day."""
    return record.state[DATE_OFFSET : DATE_OFFSET + 10]


def check_chain(stream: UUID, records: Iterable[Record]) -> Chain:
    """Reads on after a bad event, so that one finding tells a slip from many that tell a rewrite."""
    sound: list[Record] = []
    findings: list[Defect] = []
    due, size = 1, 0
    before: Stamp | None = None
    for record in records:
        size += 1
        problem = _fault_in_itself(stream, record)
        if record.version > due:
            findings.append(_missing(due, record.version - 1, "a later event is there"))
            before = None
        elif record.version < due:
            problem = "is out of sequence: an event was inserted, repeated or renumbered."
        problem = problem or _fault_in_its_place(record, before)
        if problem:
            findings.append(Defect("event", record.version, f"Version {record.version} ({record.topic}) {problem}"))
        elif not findings:
            sound.append(record)
        due, before = max(due, record.version + 1), None if problem else record.stamp
    if before and before.command_end >= due:
        findings.append(_missing(due, before.command_end, f"the command of version {before.command} is not whole"))
    if sound and sound[-1].stamp.command_end > len(sound):
        del sound[sound[-1].stamp.command - 1 :]
    return Chain(sound, findings, size)


def _missing(first: int, last: int, evidence: str) -> Defect:
    versions = f"Version {first} is" if first == last else f"Versions {first} to {last} are"
    return Defect("event", first, f"{versions} missing: {evidence}.")


def _fault_in_itself(stream: UUID, record: Record) -> str | None:
    if record.originator_id != stream:
        return "belongs to another stream."
    if not record.is_intact():
        return "does not match its hash: it was changed or moved after it was recorded."
    if record.topic not in EVENT_TYPES:
        return "is of a type that this release does not know. If a later one recorded it, upgrade indexledger."
    try:
        event, stamp = record.event, record.stamp
        if isinstance(event, Edition):
            Rulebook.model_validate(event.rulebook)
    except (DamagedEvent, ValueError):
        return "cannot be decoded."
    if stored_date(record) != event.date.isoformat().encode() or b"\n" in record.state or not stamp.recorded_at.tzinfo:
        return "is not in the stored format."
    if isinstance(event, IndexCreated) != (record.version == 1):
        return "is out of place: an index is created once, by its first event."
    if record.version == 1 and stream_id(code_in(record) or "") != stream:
        return f"creates {code_in(record)}, but lies in the stream of another index."
    return None


def _fault_in_its_place(record: Record, before: Stamp | None) -> str | None:
    """`before` is None at the start of the stream, and after an event that is lost or bad."""
    stamp, version = record.stamp, record.version
    if not 0 < stamp.command <= version <= stamp.command_end:
        return "lies outside its own command."
    if before is None:
        return "does not start the chain." if version == 1 and stamp.previous != NO_HASH else None
    if stamp.previous != before.hash:
        return f"does not follow version {version - 1}: one of the two was replaced."
    if before.command_end >= version:
        own, earlier = vars(stamp), vars(before)  # A model's attributes are slow to read.
        shared = ("command", "command_end", "actor", "reason", "recorded_at", "format")
        differing = [name for name in shared if own[name] != earlier[name]]
        return f"differs from the rest of its command in {', '.join(differing)}." if differing else None
    if stamp.command != version:
        return "claims to belong to a command that had ended."
    return "was recorded earlier than the event before it." if stamp.recorded_at < before.recorded_at else None
