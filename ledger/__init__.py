"""What is recorded: the Index aggregate, its events, its rulebook and the store."""

from ledger.errors import LedgerError, Refused, StoreError

__all__ = ["LedgerError", "Refused", "StoreError"]
