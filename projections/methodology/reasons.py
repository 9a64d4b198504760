"""Fields and figures as a reason shows them."""

from collections.abc import Sequence
from decimal import Decimal

from ledger.rulebook.conditions import TRADING_FIELD
from ledger.values import trimmed
from projections.calculation.arithmetic import half_up

_MONEY = {
    "price": "price",
    "market_value": "market value",
    "free_float_value": "free-float value",
    "adtv_since_listing": "daily traded value since listing",
}


def field_name(field: str) -> str:
    match = TRADING_FIELD.fullmatch(field)
    if match and match[1] == "adtv":
        return f"{match[2]}-month daily traded value"
    return f"least monthly shares traded in {match[2]} months" if match else _MONEY.get(field, field)


def stated(field: str, value: Decimal, currency: str, apart_from: Decimal | None = None) -> str:
    """Such as "market value 212m USD"."""
    is_money = field in _MONEY or (field.startswith("adtv") and TRADING_FIELD.fullmatch(field))
    return f"{field_name(field)} {figure(value, apart_from)}{f' {currency}' if is_money else ''}"


def figure(number: Decimal, apart_from: Decimal | None = None) -> str:
    """Short, but with the digits that tell it from a threshold."""
    power, unit = (9, "bn") if abs(number) >= 10**9 else (6, "m") if abs(number) >= 10**6 else (0, "")
    for decimals in range(2 if abs(number) >= 100 else 6, 20):
        short = half_up(number.scaleb(-power), decimals)
        if apart_from is None or short.scaleb(power).compare(apart_from) == number.compare(apart_from):
            break
    return trimmed(short) + unit


def share(weight: Decimal) -> str:
    return f"{trimmed(half_up(weight * 100, 4))}%"


def some(names: Sequence[str], most: int = 6) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")
