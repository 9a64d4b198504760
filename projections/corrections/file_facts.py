"""The facts that one file states, ready to be compared with what is recorded."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any

from ledger.events import Event
from ledger.events.actions import Action
from ledger.events.compositions import CompositionSet
from ledger.events.market import ClosesRecorded, FxRatesRecorded
from ledger.events.reference import HolidayDeclared, InstrumentsDescribed, TaxRateSet, UniverseRecorded
from ledger.records import Source
from ledger.values import ALWAYS, trimmed

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class FileFacts:
    """What one file says. `lines` gives the line of each event that is one row, by its position in `events`."""

    source: Source
    kind: str
    events: list[Event]
    lines: dict[int, int]
    rows: int
    report: list[str]
    warnings: list[str]
    currencies: set[tuple[str, str]] = field(default_factory=set)
    """The instruments and currencies that a price file pairs. They are checked, and not recorded."""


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
        case InstrumentsDescribed():
            return {name: _given(vars(row)) for name, row in event.rows.items()}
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
            return {"the composition": {"fixing_date": event.fixing_date, **terms}}
    return {}


def only(event: Event, keys: Collection[Hashable]) -> Event:
    """An event cut down to some of its rows."""
    match event:
        case ClosesRecorded():
            return ClosesRecorded.of(event.date, {n: quote for n, quote in event.quotes().items() if n in keys})
        case FxRatesRecorded():
            return event.model_copy(
                update={"rates": {pair: rate for pair, rate in event.rates.items() if pair in keys}}
            )
        case InstrumentsDescribed() | UniverseRecorded():
            return event.model_copy(update={"rows": {name: row for name, row in event.rows.items() if name in keys}})
    return event


def label(event: Event, key: Hashable) -> str:
    if isinstance(event, Action):
        return event.label()
    return str(key) if event.date == ALWAYS else f"{key} on {event.date}"


def same(old: object, new: object) -> bool:
    """Universe values are text, in which 0.70 and 0.7 are one number."""
    if old == new:
        return True
    try:
        return isinstance(old, str) and isinstance(new, str) and "." in old + new and Decimal(old) == Decimal(new)
    except InvalidOperation:
        return False


def text(value: object) -> str:
    return "none" if value is None else trimmed(value) if isinstance(value, Decimal) else str(value)


def _given(fields: Fields) -> Fields:
    return {name: value for name, value in fields.items() if value is not None}
