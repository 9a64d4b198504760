"""The tables of a rulebook that take decisions."""

from collections.abc import Iterator

from ledger.rulebook.schema import Rulebook
from ledger.values import Value


class Rules(Value):
    def problems(self, rulebook: Rulebook) -> Iterator[str]:
        yield from ()
