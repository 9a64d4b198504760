"""The methods that look after a ledger and its actors."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from commands.api.connection import Connection
from commands.defaults import Path, words

if TYPE_CHECKING:
    from projections.draft import Outcome


class AdministrationMethods(Connection):
    def upgrade(self) -> int:
        """Raises the ledger to this release's stored format, and gives the format that it had."""
        with self._store(write=True) as store:
            return store.upgrade()

    def actor_add(
        self, index: str, name: str, *, public_key: Path, roles: str | Iterable[str], reason: str, dry_run: bool = False
    ) -> Outcome:
        """Registers a person's public key file and roles, or replaces those of a name that is known."""
        from commands.proof_files import read_credential
        from commands.use_cases.actor import add_actor

        credential, given = read_credential(public_key), words([roles])
        with self._store(write=not dry_run) as store:
            return add_actor(store, index, name, credential, given, self._actor, reason, dry_run=dry_run)

    def actor_revoke(self, index: str, name: str, *, reason: str, dry_run: bool = False) -> Outcome:
        """Stops a person from acting. What they signed before stays valid."""
        from commands.use_cases.actor import revoke_actor

        with self._store(write=not dry_run) as store:
            return revoke_actor(store, index, name, self._actor, reason, dry_run=dry_run)
