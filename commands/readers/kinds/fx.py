"""Exchange rates: one a row, or one pair a column as central banks give them."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from decimal import Context, Decimal

from commands.readers import cells
from commands.readers.kinds.common import Distinct, Placed, Statements
from commands.readers.numbers import canonical
from commands.readers.tables import InputTable, Record
from ledger.advice import Option
from ledger.events.market import FxRatesRecorded
from ledger.events.series import ForwardsRecorded
from ledger.values import MINOR_UNITS, Date

_DIVISION = Context(prec=34)


def _pair_or_none(text: str) -> tuple[str, str] | None:
    with suppress(cells.Unreadable):
        return cells.currency_pair(text)
    return None


def _given_pair(table: InputTable) -> tuple[str, str]:
    if pair := _pair_or_none(table.options.instrument or ""):
        return pair
    raise table.report.abandon(
        0, Option("instrument", table.options.instrument) + " is not a currency pair. Write it as EUR/USD."
    )


def _long(table: InputTable, base: str | None) -> Iterator[tuple[int, Record]]:
    columns = table.columns
    if base:
        table.constants["base"] = base
    if table.options.instrument and not columns.keys() & {"pair", "quote"}:
        table.constants["pair"] = _given_pair(table)
    parsers: dict[str, cells.Parser] = {
        "date": table.date("date"),
        "rate": table.number("rate"),
        "unit": _unit(table),
        "multiplier": table.number("multiplier"),
        "tenor": str,
    }
    split = "quote" in columns and ("base" in columns or "base" in table.constants)
    pair: dict[str, cells.Parser] = (
        {"base": cells.currency, "quote": cells.currency} if split else {"pair": cells.currency_pair}
    )
    for line, row in table.records(parsers | pair, ["date", *pair]):
        if "rate" not in row:
            table.report.leave_out(line, "with no rate")
            continue
        row |= {} if split else dict(zip(("base", "quote"), row["pair"], strict=True))
        if complaint := _tenor_complaint(table, row) or _unit_complaint(table, row):
            table.report.problem(line, complaint)
            continue
        if isinstance(unit := row.get("unit"), Decimal) and unit != 1:
            table.report.note(
                f"Rates: divided by {cells.shown(table.names[columns['unit']])}, to give the price of one unit."
            )
            row["rate"] = canonical(_DIVISION.divide(row["rate"], unit))
        yield line, row


def _tenor_complaint(table: InputTable, row: Record) -> str:
    tenor, kinds = row.get("tenor", ""), {"SPOT": "fx", "SP": "fx", ForwardsRecorded.tenor: "forwards"}
    if not tenor or (kind := kinds.get(tenor.upper())) == table.header.schema.name:
        return ""
    if kind:
        return (
            f"the tenor {tenor} is not that of {table.header.schema.name}. Import such rows alone, with "
            + Option("kind", kind)
            + "."
        )
    return f"the tenor {cells.shown(tenor)} is neither spot nor {ForwardsRecorded.tenor}. Remove the row."


def _unit(table: InputTable) -> cells.Parser:
    """A unit is the amount of the base that a rate is for. The ECB writes the quote currency there."""
    number = table.number("unit")
    return lambda cell: cells.currency(cell) if len(cell) == 3 and cell.isalpha() else number(cell)


def _unit_complaint(table: InputTable, row: Record) -> str:
    unit = row.get("unit", Decimal(1))
    if row.get("multiplier", 1) != 1:
        heading = table.names[table.columns["multiplier"]]
        return (
            f"{heading} {row['multiplier']:f} may scale the rate either way. If it is the amount of the base that the "
            "rate is for, give " + Option("columns", {"unit": heading}) + "."
        )
    if isinstance(unit, str):
        return "" if unit == row["quote"] else f"the rate is in {unit}, but its quote is {row['quote']}. Correct one."
    if unit <= 0:
        return f"unit {unit:f} must be above zero. Give the amount of the base that the rate is for."
    if unit != 1 and "base" in table.constants and table.columns.keys().isdisjoint({"base", "pair"}):
        return (
            f"the rate is for {unit:f} units, which may be of {row['base']} or of {row['quote']}. "
            "Give the columns base and quote, where the units are of the base."
        )
    return ""


def _wide(table: InputTable, base: str | None) -> Iterator[tuple[int, Record]]:
    plan = []
    for name, columns in table.header.wide.items():
        pair = _pair_or_none(name) or _pair_or_none(f"{base}/{name}" if base else "")
        if not pair and table.options.instrument and len(table.header.wide) == 1:
            pair = _given_pair(table)
        if not pair:
            raise table.report.abandon(
                table.line, f"the column {cells.shown(name)} is not a currency pair. " + _cure(table, name)
            )
        plan.append((name, *pair, columns["close"], table.number(columns["close"])))
    if base and not table.layout:
        table.report.note(f"Rates: the price of one {base}.")
    for line, row, dated in table.cells_and_records({"date": table.date("date")}, ["date"]):
        taken, has_rate = table.report.taken, False
        for name, one, other, at, number in plan:
            rate = None if row[at].lower() == "nan" else table.read(line, f"rate of {name}", row[at], number)
            if isinstance(rate, Decimal):
                has_rate = True
                yield line, dated | {"base": one, "quote": other, "rate": rate}
        table.report.taken = min(table.report.taken, taken + 1)
        if not has_rate:
            table.report.leave_out(line, "with no rate")


def _cure(table: InputTable, heading: str) -> str:
    if len(heading) == 3 and heading.isalpha():
        return "Write it as EUR/USD, or name the base currency with " + Option("base") + "."
    if len(table.header.wide) == 1:
        return "If it contains exchange rates, name their pair as in " + Option("instrument", "EUR/USD") + "."
    return "Write each heading as EUR/USD, or use the columns date, base, quote and rate."


def _in_major_units(row: Record) -> tuple[str, str, Decimal]:
    """A minor unit is converted through its major one, so a rate that names it would never be used."""
    base, quote, rate = str(row["base"]), str(row["quote"]), row["rate"]
    if shift := 2 * ((base in MINOR_UNITS) - (quote in MINOR_UNITS)):
        rate = canonical(rate.scaleb(shift, _DIVISION))
    return MINOR_UNITS.get(base, base), MINOR_UNITS.get(quote, quote), rate


def read_fx(table: InputTable) -> Statements:
    report, distinct, base = table.report, Distinct(table.report), None
    try:
        base = cells.currency(table.options.base or "")
    except cells.Unreadable:
        raise report.abandon(
            0, Option("base", table.options.base) + " is not a currency. Give one such as EUR."
        ) from None
    days: dict[Date, dict[str, Decimal]] = defaultdict(dict)
    for line, row in _wide(table, base) if table.header.wide else _long(table, base):
        one, other, rate = _in_major_units(row)
        day, pair = row["date"], f"{one}/{other}"
        if rate <= 0:
            report.problem(line, f'rate "{rate:f}" of {pair} must be above zero. Correct it, or remove the row.')
        elif one == other and rate != 1:
            report.problem(line, f"{pair} cannot cost {rate:f}. Correct the base or the quote.")
        elif one == other:
            report.leave_out(line, "a currency against itself")
        elif distinct.is_new((day, pair), f"{pair} on {day}", line, {"rate": rate}):
            days[day][pair] = rate
    placed: Placed = [
        (0, FxRatesRecorded(date=day, rates=dict(sorted(rates.items())))) for day, rates in sorted(days.items())
    ]
    return Statements(placed)
