"""Baskets: an index's own compositions, or a fund's holdings."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal, localcontext
from typing import get_args

from commands.readers import cells
from commands.readers.formats.grid import Row
from commands.readers.kinds.common import Distinct, Placed, Statements, check, refuse_misspelt_columns
from commands.readers.numbers import canonical
from commands.readers.qualifiers import TickerQualifiers
from commands.readers.tables import InputTable, Record
from ledger.events.compositions import CompositionSet, RebalanceMethod, Target
from ledger.values import Date
from projections.corrections.file_facts import QualifiedName

_EQUITY = ("equity", "equities", "aktien", "stock", "commonstock", "preferredstock", "reit", "depositaryreceipt", "adr")


def equities(table: InputTable, others: list[Row]) -> Iterator[Row]:
    """A fund's rows without its cash and derivatives, which go to `others`."""
    kind, name = table.columns.get("asset_class"), table.columns["instrument"]
    for line, row in table.rows():
        ticker = row[name].lower()
        if (
            ticker in cells.NO_TEXT
            or ticker.startswith("cash_")
            or (kind is not None and cells.folded(row[kind]) not in _EQUITY)
        ):
            table.report.leave_out(line, "not an equity with an identifier")
            others.append((line, row))
        else:
            yield line, row


def read_compositions(table: InputTable) -> Statements:
    report, columns = table.report, table.columns
    holdings = (
        "date" not in columns
        or bool(table.layout and table.layout.holdings)
        or "asset_class" in columns
        or ({"shares", "weight"} <= columns.keys() and bool(table.unused() or table.qualifiers.keys() - {"index"}))
    )
    if "date" not in columns:
        table.constants["date"] = table.date_of_file()
    weight = table.number("weight", fraction=True)
    parsers: dict[str, cells.Parser] = {
        "date": table.date("date"),
        "fixing_date": table.date("fixing_date"),
        "instrument": cells.identifier,
        "weight": weight,
        "shares": table.number("shares", count=True),
        "free_float": table.number("free_float", fraction=True),
        "cap_factor": table.number("cap_factor", fraction=True),
        "method": cells.keyword(get_args(RebalanceMethod)),
    }
    if holdings and "shares" in columns:
        columns.pop("shares" if "weight" in table.options.columns else "weight", None)
    refuse_misspelt_columns(table)
    others: list[Row] = []
    distinct = Distinct(report)
    days: dict[Date, dict[str, Record]] = defaultdict(dict)
    firsts: dict[Date, int] = {}
    settings: dict[Date, Record] = defaultdict(dict)
    rows = list(table.cells_and_records(parsers, ["date", "instrument"], equities(table, others) if holdings else None))
    names, qualified = _told_apart(table, rows)
    for (line, _, row), name in zip(rows, names, strict=True):
        day, _ = row.pop("date"), row.pop("instrument")
        firsts.setdefault(day, line)
        for term in ("fixing_date", "method"):
            if (value := row.pop(term, None)) and settings[day].setdefault(term, value) != value:
                report.problem(
                    line,
                    f"{term} {value} differs from {settings[day][term]} in other rows of {day}. "
                    f"Give a date one {term}.",
                )
        if distinct.is_new((day, name), f"{name} on {day}", line, row):
            days[day][name] = row
    if report.problems:
        return Statements([])  # A basket with rows missing would only add false complaints about its sum.
    if holdings and "weight" in columns and len(days) == 1:
        rest = [table.read(line, "weight", row[columns["weight"]], weight) for line, row in others]
        _spread(table, list(days[min(days)].values()), sum((w for w in rest if isinstance(w, Decimal)), Decimal(0)))
    found = Placed()
    for day, of_day in sorted(days.items()):
        targets = {name: Target(**row) for name, row in of_day.items()}
        basket = CompositionSet(
            date=day, fixing_date=settings[day].pop("fixing_date", day), targets=targets, **settings[day]
        )
        check(report, firsts[day], basket, of_row=False)
        found.append((0, basket))
    return Statements(found, qualified)


def _told_apart(
    table: InputTable, rows: list[tuple[int, list[str], Record]]
) -> tuple[list[str], dict[str, QualifiedName]]:
    """Each row's name. Two companies with one ticker differ in their exchange, else their country, else their name."""
    names = [record["instrument"] for _, _, record in rows]
    qualified: dict[str, QualifiedName] = {}
    pending = list(range(len(rows)))
    for terms in (["exchange"], ["exchange", "country"], ["exchange", "country", "name"]):
        qualifiers = TickerQualifiers(table, terms, rows=[rows[i][:2] for i in pending])
        for i in pending:
            names[i] = qualifiers.name(rows[i][2]["instrument"], *rows[i][:2])
        qualified |= qualifiers.names
        counts = Counter((rows[i][2]["date"], names[i]) for i in pending)
        shared = {rows[i][2]["instrument"] for i in pending if counts[rows[i][2]["date"], names[i]] > 1}
        pending = [i for i in pending if rows[i][2]["instrument"] in shared]
    return names, {name: qualified[name] for name in names if name in qualified}


def _spread(table: InputTable, rows: list[Record], cash: Decimal) -> None:
    """Scales a fund's equity weights to 1, if with its cash they make up the whole fund, as 1 or as 100."""
    with localcontext(prec=34):
        total = sum((row.get("weight", 0) for row in rows), Decimal(0))
        whole = next((whole for whole in (1, 100) if abs((total + cash) / whole - 1) <= Decimal("0.005")), None)
        if whole and total > 0 and total != 1 and all("weight" in row for row in rows):
            table.report.note(f"Weights: scaled from a sum of {total:f} to 1.")
            for row in rows:
                row["weight"] = canonical(row["weight"] / total)
