"""The methods that look after a ledger."""

from commands.api.connection import Connection


class AdministrationMethods(Connection):
    def upgrade(self) -> int:
        """Raises the ledger to this release's stored format, and gives the format that it had."""
        with self._store(write=True) as store:
            return store.upgrade()
