"""The formulas of derived indices. Each module here defines one, and importing this package registers them all."""

from importlib import import_module
from pkgutil import iter_modules

from ledger.rulebook.formulas.base import FORMULAS

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

__all__ = ["FORMULAS"]
