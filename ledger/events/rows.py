"""Every importable event as rows of named fields, so that one comparison serves all kinds."""

from decimal import Decimal, InvalidOperation
from typing import Any

from ledger.events import Event
from ledger.events.actions import Action
from ledger.events.compositions import CompositionSet
from ledger.events.market import ClosesRecorded, FxRatesRecorded
from ledger.events.reference import HolidayDeclared, InstrumentsDescribed, TaxRateSet, UniverseRecorded
from ledger.events.series import DailyValues, UnderlyingRecorded

Fields = dict[str, Any]


ADDITIVE = (ClosesRecorded, InstrumentsDescribed, UniverseRecorded)
"""Events whose rows add to what stands, field by field. Any other replaces its row whole."""


def rows_of(event: Event) -> dict[Any, Fields]:
    """The facts in an event, by what tells each from the others of its kind and date."""
    match event:
        case ClosesRecorded():
            return {name: _given(quote._asdict()) for name, quote in event.quotes().items()}
        case FxRatesRecorded():
            return {pair: {"rate": rate} for pair, rate in event.rates.items()}
        case DailyValues():
            return {name: {event.column: value} for name, value in event.values.items()}
        case UnderlyingRecorded():
            return {event.index: vars(event)}
        case InstrumentsDescribed():
            return {name: row.given() for name, row in event.rows.items()}
        case UniverseRecorded():
            return dict(event.rows)
        case TaxRateSet():
            return {f"{event.country} {event.kind} tax": {"rate": event.rate}}
        case HolidayDeclared():
            return {event.exchange: {"status": event.status}}
        case Action():
            return {event.key(): {"type": event.type, **_given(vars(event))}}
        case CompositionSet():
            targets = event.targets.items()
            terms = {f"{name} {key}": value for name, target in targets for key, value in _given(vars(target)).items()}
            return {"the composition": {**_given({"fixing_date": event.fixing_date, "method": event.method}), **terms}}
    return {}


def differing(old: Fields, new: Fields, additive: bool) -> list[str]:
    """The fields that `new` would change. An additive row changes only those that both rows give."""
    names = [name for name in new if name in old] if additive else list(new | old)
    return [name for name in names if not _same(old.get(name), new.get(name))]


def _same(old: object, new: object) -> bool:
    """Universe values are text, in which 0.70 and 0.7 are one number."""
    if old == new:
        return True
    try:
        return isinstance(old, str) and isinstance(new, str) and "." in old + new and Decimal(old) == Decimal(new)
    except InvalidOperation:
        return False


def _given(fields: Fields) -> Fields:
    return {name: value for name, value in fields.items() if value is not None}
