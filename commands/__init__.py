"""What people do: the use cases, and the command line and the Python API that lead to them."""

from commands.api import Ledger

__all__ = ["Ledger"]
