"""Vouching for an index's events: a checkpoint of all of them, or the proof of one."""

from __future__ import annotations

from typing import TYPE_CHECKING

from commands.proof.verifying import require_same_index, sound_chain
from ledger.errors import Refused
from ledger.store.store import Store
from projections.proof.checkpoint import Checkpoint, check_extends, checkpoint_of
from projections.proof.inclusion import EventProof, event_proof
from projections.proof.verdict import Verification

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey


def make_checkpoint(store: Store, code: str, key: Ed25519PrivateKey | None = None) -> Checkpoint:
    """The size and root of the index's stream as it stands. A damaged chain is refused."""
    return checkpoint_of(sound_chain(store, code)).signed(key)


def prove_event(
    store: Store, code: str, version: int, checkpoint: Checkpoint | None = None, key: Ed25519PrivateKey | None = None
) -> EventProof:
    """The proof of one event against a checkpoint that the other party holds, by default against a new one."""
    chain = sound_chain(store, code)
    if checkpoint:
        require_same_index(code, checkpoint)
        check_extends(result := Verification(code), chain, checkpoint, None)
        if not result.ok:
            raise Refused(f"{result.findings[0].problem} No event can be proved against it.")
    return event_proof(chain, version, (checkpoint or checkpoint_of(chain)).signed(key))
