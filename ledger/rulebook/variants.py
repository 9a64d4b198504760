"""The return variants: what each one reinvests, and on what it withholds tax."""

from collections.abc import Collection
from typing import Literal, NamedTuple, get_args

from ledger.events.effects import CashKind

Taxable = Literal["cash", "new_shares", "child_shares"]

ADJUSTED_RETURN = "AR"
"""The variant that follows another one, less the rulebook's decrement."""


class ReturnVariant(NamedTuple):
    name: str
    reinvests: frozenset[CashKind]
    withholds: frozenset[Taxable]
    withholds_on_request: frozenset[Taxable]
    """What is taxed as well where the rulebook sets `tax_price_return`."""


VARIANTS: dict[str, ReturnVariant] = {}


def define_variant(
    name: str,
    *,
    reinvests: Collection[CashKind],
    withholds: Collection[Taxable],
    withholds_on_request: Collection[Taxable],
) -> ReturnVariant:
    """Makes a variant known to every rulebook. No argument has a default, so none can be left unsaid."""
    if name in (*VARIANTS, ADJUSTED_RETURN) or not (name.isalnum() and name.isupper()):
        raise TypeError(f'A variant needs a name of its own in capital letters, and "{name}" is not one.')
    for stated, words in ((reinvests, CashKind), (withholds, Taxable), (withholds_on_request, Taxable)):
        if isinstance(stated, str) or not set(stated) <= set(get_args(words)):
            raise TypeError(f"The variant {name} states {stated!r}. Give a list of any of {get_args(words)}.")
    VARIANTS[name] = ReturnVariant(name, frozenset(reinvests), frozenset(withholds), frozenset(withholds_on_request))
    return VARIANTS[name]


PRICE_RETURN = define_variant("PR", reinvests=["special"], withholds=[], withholds_on_request=["cash", "new_shares"])
NET_RETURN = define_variant(
    "NTR", reinvests=["ordinary", "special"], withholds=["cash", "new_shares", "child_shares"], withholds_on_request=[]
)
GROSS_RETURN = define_variant("GTR", reinvests=["ordinary", "special"], withholds=[], withholds_on_request=[])
