"""Decimal arithmetic as the whole calculation does it."""

from decimal import MAX_PREC, ROUND_HALF_UP, Context, Decimal

from ledger.values import ONE as ONE
from ledger.values import trimmed

DIGITS = 38
WORKING = Context(prec=DIGITS)
EXACT = Context(prec=MAX_PREC)
"""For sums and products, which it never rounds. A division in it would not end."""

ZERO = Decimal(0)

_TRUSTED = Context(prec=DIGITS - 6)
_STEPS = [ONE.scaleb(-decimals) for decimals in range(DIGITS)]


trusted = _TRUSTED.plus
"""Drops the last six working digits, which may be no more than rounding."""


def half_up(number: Decimal, decimals: int | None) -> Decimal:
    """Rounds half up, or not at all with None.

    Shares such as 1/3 cannot be held exactly, which can leave a true tie at ...4999...9. Dropping the last
    six working digits first puts it back on the tie.
    """
    if decimals is None:
        return number
    return _TRUSTED.plus(number).quantize(_STEPS[decimals], ROUND_HALF_UP, EXACT)


def brief(number: Decimal) -> str:
    """A number as a message or a formula shows it."""
    return trimmed(half_up(number, 10))
