"""indexledger: an event-sourced ledger for equity indices.

This file is installed as the package `indexledger`, so that `from indexledger import Ledger` works.
"""

from commands import Backtest, Ledger, as_floats, backtest, vary
from ledger import LedgerError, Refused, StoreError
from projections import CalculationError

__all__ = [
    "Backtest",
    "CalculationError",
    "Ledger",
    "LedgerError",
    "Refused",
    "StoreError",
    "as_floats",
    "backtest",
    "vary",
]
