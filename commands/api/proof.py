"""The methods that verify a ledger and prove it to an outsider."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING

from commands.api.connection import Connection
from commands.defaults import SIZE_LIMIT_MIB, Path

if TYPE_CHECKING:
    from projections.audit.defects import Verification


class ProofMethods(Connection):
    def verify(
        self,
        index: str | None = None,
        *,
        checkpoint: Path | None = None,
        public_key: Path | None = None,
        pack: Path | None = None,
        size_limit: int = SIZE_LIMIT_MIB,
        tsa_root: Path | None = None,
    ) -> list[Verification]:
        """Checks one index, all of them, or a pack. Each result has `ok` and its `findings`."""
        from commands.proof_files import read_checkpoint, read_trust
        from commands.use_cases.restore import verify_pack
        from commands.use_cases.verify import verify_ledger

        kept, trusted = read_checkpoint(checkpoint), read_trust(public_key, tsa_root)
        if pack is None:
            return verify_ledger(self._db, index, kept, trusted)
        return [verify_pack(pack, index, kept, trusted, size_limit)]

    def checkpoint(self, index: str, file: Path, *, key: Path | None = None, tsa: str | None = None) -> None:
        """Writes the index's size and Merkle root. `key` signs it, and the authority at the URL `tsa` timestamps it."""
        from commands.proof_files import read_private_key, write_document
        from commands.use_cases.checkpoint import make_checkpoint

        with self._store() as store:
            write_document(make_checkpoint(store, index, read_private_key(key), tsa), file)

    def prove(
        self, index: str, version: int, file: Path, *, checkpoint: Path | None = None, key: Path | None = None
    ) -> None:
        """Writes the proof of one event, against a checkpoint or else a new one."""
        from commands.proof_files import read_checkpoint, read_private_key, write_document
        from commands.use_cases.prove import prove_event

        with self._store() as store:
            write_document(
                prove_event(store, index, operator.index(version), read_checkpoint(checkpoint), read_private_key(key)),
                file,
            )

    def pack(self, index: str, file: Path, *, key: Path | None = None, tsa: str | None = None) -> None:
        """Writes the index's whole record to one zip. `key` and `tsa` are as for `checkpoint`."""
        from commands.proof_files import read_private_key
        from commands.use_cases.pack import pack_index

        with self._store() as store:
            pack_index(store, index, file, read_private_key(key), tsa)

    def restore(
        self,
        pack: Path,
        *,
        checkpoint: Path | None = None,
        public_key: Path | None = None,
        size_limit: int = SIZE_LIMIT_MIB,
        tsa_root: Path | None = None,
    ) -> Verification:
        """Verifies a pack and loads it, with the same hashes and times. The ledger is made if there is none."""
        from commands.proof_files import read_checkpoint, read_trust
        from commands.use_cases.restore import restore_pack

        return restore_pack(self._db, pack, read_checkpoint(checkpoint), read_trust(public_key, tsa_root), size_limit)
