"""Proving one event to a third party, who learns of the others only their number and a few hashes."""

from typing import Literal

from pydantic import Field

from ledger import merkle
from ledger.advice import Call
from ledger.errors import DamagedEvent, Refused
from ledger.records import Record, stream_id
from projections.audit.chain import Chain, leaf_of
from projections.audit.checkpoint import NO_TRUST, Checkpoint, Document, Hex32, Trust


class EventProof(Document):
    """`state` is the event's stored text, and `path` leads from its hash to the checkpoint's root."""

    format: Literal["indexledger-event-proof-1"]
    version: int = Field(gt=0, strict=True)
    topic: str
    state: str
    path: list[Hex32]
    checkpoint: Checkpoint

    def record(self) -> Record:
        return Record(self.checkpoint.stream, self.version, self.topic, self.state.encode())

    def faults(self, kept: Checkpoint | None = None, trust: Trust = NO_TRUST) -> list[str]:
        """Why the proof fails. `kept` is a checkpoint that the reader got by another way."""
        own, record, found = self.checkpoint, self.record(), list[str]()
        if kept and kept.message() != own.message():
            found.append(
                f"The proof is for another checkpoint than the one given ({own.size:,} events, root {own.root}). "
                "Ask for one made with " + Call("prove", checkpoint=...) + "."
            )
        if fault := (kept or own).fault(trust):
            found.append(f"The checkpoint {fault}.")
        if own.stream != stream_id(own.index):
            found.append("The checkpoint names a stream that is not its index's.")
        path, root = [bytes.fromhex(each) for each in self.path], bytes.fromhex(own.root)
        try:
            if not record.is_intact():
                found.append("The event does not match its hash: it was changed.")
            elif not merkle.is_included(leaf_of(record), self.version - 1, own.size, path, root):
                found.append(f"The event is not version {self.version} of the events that the checkpoint stands for.")
        except DamagedEvent:
            found.append("The event cannot be decoded.")
        return found


def event_proof(chain: Chain, version: int, checkpoint: Checkpoint) -> EventProof:
    """The proof that an event is among those of a checkpoint, which the chain extends."""
    if not 0 < version <= checkpoint.size:
        raise Refused(f"{checkpoint.index} has no version {version} to prove. Give one from 1 to {checkpoint.size}.")
    record = chain.records[version - 1]
    return EventProof(
        format="indexledger-event-proof-1",
        version=version,
        topic=record.topic,
        state=record.state.decode(),
        path=[each.hex() for each in merkle.inclusion_path(chain.leaves()[: checkpoint.size], version - 1)],
        checkpoint=checkpoint,
    )
