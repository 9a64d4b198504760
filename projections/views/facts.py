"""What stands recorded, in the columns of each kind's file, so that it can be edited and imported again."""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

from ledger.errors import Refused, nearest
from ledger.events.actions import ACTION_TYPES
from ledger.events.reference import Description
from ledger.events.series import DailyValues, ForwardsRecorded, InterestRecorded, SeriesRecorded
from ledger.values import Date, trimmed
from projections.calculation.actions.order import in_order
from projections.facts.known import Facts
from projections.facts.series import values_on
from projections.table import Cell, Table, dated, span

Row = dict[str, Cell]

_ACTION_COLUMNS = "ex_date instrument type amount currency shares per price other treatment id sequence"


def _prices(facts: Facts, first: Date, last: Date) -> Iterator[Row]:
    for day, closes in facts.closes.between(first, last):
        for name, quote in closes.quotes().items():
            numbers = {key: n if n is None else Decimal(trimmed(n)) for key, n in quote._asdict().items()}
            yield {"date": day, "instrument": name, **numbers, "version": closes.version_of(name)}


def _fx(facts: Facts, first: Date, last: Date) -> Iterator[Row]:
    for day, rates in facts.rates.between(first, last):
        for pair, (version, rate) in sorted(rates.items()):
            base, _, quote = pair.partition("/")
            yield {"date": day, "base": base, "quote": quote, "rate": rate, "version": version}


def _actions(facts: Facts, first: Date, last: Date) -> Iterator[Row]:
    for day, actions in facts.actions.between(first, last):
        for version, action in in_order(actions):
            terms = {key: value for key, value in vars(action).items() if key != "date" and value is not False}
            if terms.get("shares") is None:
                terms.pop("per", None)
            yield {"ex_date": day, "type": action.type, **terms, "version": version}


def _compositions(facts: Facts, first: Date, last: Date) -> Iterator[Row]:
    for day, (version, composition) in facts.compositions.between(first, last):
        for name, target in sorted(composition.targets.items()):
            has_factors = composition.by_shares() or target.free_float != 1 or target.cap_factor != 1
            fields = vars(target) if has_factors else {"weight": target.weight}
            yield {
                "date": day,
                "instrument": name,
                **fields,
                "fixing_date": composition.fixing_date,
                **({"method": composition.method} if composition.method else {}),
                "version": version,
            }


def _instruments(facts: Facts, first: Date, last: Date) -> Iterator[Row]:
    for name, rows in sorted(facts.instruments.rows.items()):
        for day, (version, fields) in sorted(rows.items()):
            if first <= day <= last or day == Date.min:
                yield {"instrument": name, "date": dated(day), **fields, "version": version}


def _taxes(facts: Facts, first: Date, last: Date) -> Iterator[Row]:
    for version, tax in (fact for rates in facts.tax_rates.values() for fact in rates):
        if first <= tax.date <= last or tax.date == Date.min:
            yield {**vars(tax), "date": dated(tax.date), "version": version}


def _universe(facts: Facts, first: Date, last: Date) -> Iterator[Row]:
    for day, rows in facts.universe.between(first, last):
        for name, (version, fields) in sorted(rows.items()):
            yield {**fields, "date": day, "instrument": name, "version": version}


def _holidays(facts: Facts, first: Date, last: Date) -> Iterator[Row]:
    for (day, _), (version, holiday) in sorted(facts.holidays().items()):
        if first <= day <= last:
            yield {**vars(holiday), "version": version}


def _daily(
    kind: type[DailyValues], *naming: str, **constants: str
) -> tuple[str, Callable[[Facts, Date, Date], Iterable[Row]]]:
    """`naming` are the columns of a number's name. A pair of currencies has two."""

    def read(facts: Facts, first: Date, last: Date) -> Iterator[Row]:
        for day, _ in facts.timeline(kind).between(first, last):
            for name, (version, value) in sorted(values_on(facts, kind, day).items()):
                named = dict(zip(naming, name.split("/", len(naming) - 1), strict=True))
                yield {"date": day, **named, "instrument": name, kind.column: value, **constants, "version": version}

    return " ".join(["date", *naming, kind.column, *constants]), read


_KINDS: dict[str, tuple[str, Callable[[Facts, Date, Date], Iterable[Row]]]] = {
    "instruments": (
        f"instrument date {' '.join(name for name in Description.model_fields if name != 'fields')}",
        _instruments,
    ),
    "prices": ("date instrument close open volume", _prices),
    "fx": ("date base quote rate", _fx),
    "taxes": ("country rate date kind", _taxes),
    "actions": (_ACTION_COLUMNS, _actions),
    "compositions": ("date instrument weight shares free_float cap_factor fixing_date", _compositions),
    "universe": ("date instrument shares_outstanding free_float", _universe),
    "holidays": ("date exchange status", _holidays),
    "series": _daily(SeriesRecorded, "series"),
    "interest": _daily(InterestRecorded, "name"),
    "forwards": _daily(ForwardsRecorded, "base", "quote", tenor=ForwardsRecorded.tenor),
}


def recorded_facts(
    facts: Facts, kind: str, first: Date | None = None, last: Date | None = None, instrument: str | None = None
) -> Table:
    """`version` is the event that each row comes from. Rows with no date always apply, and are always listed."""
    kind = kind.strip().lower()
    if kind not in _KINDS:
        raise Refused(f'There is no kind "{kind}".{nearest(kind, _KINDS)} The kinds are {", ".join(_KINDS)}.')
    header, read = _KINDS[kind]
    columns = dict.fromkeys(header.split())
    found: Iterable[Row] = (r for r in read(facts, *span(first, last)) if instrument in (None, r.get("instrument")))
    if kind == "actions":
        columns |= dict.fromkeys(
            sorted({term for each in ACTION_TYPES.values() for term in each.model_fields} - {"date"})
        )
    further: list[str] = []
    if kind in ("universe", "instruments", "compositions"):
        found = list(found)
        further = sorted({key for row in found for key in row} - {*columns, "version"})
    names = [*columns, *further, "version"] if kind == "universe" else [*columns, "version", *further]
    rows = [tuple(map(row.get, names)) for row in found]
    used = [name for place, name in enumerate(names) if any(row[place] is not None for row in rows)]
    title = f"{facts.base.code} {kind}, as known at version {facts.version}"
    return Table(names, list(rows), title, [], facts.version, used)
