"""`prove`: the proof of one event, for a third party."""

from __future__ import annotations

from typing import TYPE_CHECKING

from commands.use_cases.verify import require_same_index, sound_chain
from ledger.errors import Refused
from ledger.store.store import Store
from projections.audit.checkpoint import NO_TRUST, Checkpoint, check_extends, checkpoint_of
from projections.audit.defects import Verification
from projections.audit.inclusion import EventProof, event_proof

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey


def prove_event(
    store: Store, code: str, version: int, checkpoint: Checkpoint | None = None, key: Ed25519PrivateKey | None = None
) -> EventProof:
    """The proof of one event against a checkpoint that the other party has, by default against a new one."""
    chain = sound_chain(store, code)
    if checkpoint:
        require_same_index(code, checkpoint)
        check_extends(result := Verification(code), chain, checkpoint, NO_TRUST)
        if not result.ok:
            raise Refused(result.findings[0].problem + " No event can be proved against it.")
    return event_proof(chain, version, (checkpoint or checkpoint_of(chain)).signed(key))
