"""Keeping a command from importing what it will not use."""

import sys
from functools import partial
from importlib.util import find_spec, module_from_spec
from types import ModuleType

_UNUSED_OPENINGS = ("sqlalchemy_utils", "sqlalchemy_utils.types")
"""eventsourcing needs one small module of these packages. Their `__init__` files import sixty, with cryptography."""


def defer_unused_imports() -> None:
    """Each package's `__init__` then runs only when one of its names is asked for. Its modules import as usual."""
    for name in _UNUSED_OPENINGS:
        if name not in sys.modules and (spec := find_spec(name)):
            package = sys.modules[name] = module_from_spec(spec)
            vars(package)["__getattr__"] = partial(_open, package)
            if parent := sys.modules.get(name.rpartition(".")[0]):
                setattr(parent, name.rpartition(".")[2], package)


def _open(package: ModuleType, name: str) -> object:
    # Whatever walks all modules, such as `inspect`, asks each for such names.
    if name.startswith("__") and name != "__version__":
        raise AttributeError(name)
    del vars(package)["__getattr__"]
    assert package.__spec__ and package.__spec__.loader
    package.__spec__.loader.exec_module(package)
    return getattr(package, name)
