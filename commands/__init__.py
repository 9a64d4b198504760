"""What people do: the use cases, and the command line and the Python API that lead to them."""

from commands.api import Ledger
from commands.api.frames import as_floats
from commands.api.research import Backtest, backtest, vary

__all__ = ["Backtest", "Ledger", "as_floats", "backtest", "vary"]
