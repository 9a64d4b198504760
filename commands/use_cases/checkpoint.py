"""`checkpoint`: the size and Merkle root of an index's events, to be kept elsewhere."""

from __future__ import annotations

from typing import TYPE_CHECKING

from commands.timestamp_authority import timestamped
from commands.use_cases.verify import sound_chain
from ledger.store.store import Store
from projections.audit.checkpoint import Checkpoint, checkpoint_of

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey


def make_checkpoint(
    store: Store, code: str, key: Ed25519PrivateKey | None = None, tsa: str | None = None
) -> Checkpoint:
    """The size and root of the index's stream as it stands. A damaged chain is refused."""
    return timestamped(checkpoint_of(sound_chain(store, code)).signed(key), tsa)
