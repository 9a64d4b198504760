"""What an operator would import: a rulebook and the rows of each kind of file."""

import csv
import json
import tomllib
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

KINDS = ("instruments", "holidays", "universe", "compositions", "actions", "fx", "prices")
DATES = {"date", "ex_date", "fixing_date", "announcement_date", "confirmed_date"}
NUMBERS = {"amount", "shares", "per", "price", "dividend_disadvantage", "sequence"}
NUMBERS |= {"close", "rate", "weight", "shares_outstanding", "free_float", "cap_factor"}
MINOR_UNITS = {"GBX": "GBP", "ZAc": "ZAR", "ILA": "ILS"}


@dataclass
class Market:
    rulebook: dict
    rows: dict = field(default_factory=lambda: {kind: [] for kind in KINDS})

    @classmethod
    def read(cls, folder):
        market = cls(tomllib.loads((folder / "rulebook.toml").read_text(), parse_float=Decimal))
        for kind in KINDS:
            if (path := folder / f"{kind}.csv").exists():
                rows = csv.DictReader(path.read_text().splitlines())
                market.rows[kind] = [{key: _value(key, text) for key, text in row.items() if text} for row in rows]
        return market

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "rulebook.toml").write_text("".join(f"{key} = {_toml(it)}\n" for key, it in self.rulebook.items()))
        for kind, rows in self.rows.items():
            if rows:
                (folder / f"{kind}.csv").write_text(csv_text(rows))

    def by(self, kind, column="date"):
        groups = defaultdict(list)
        for row in self.rows[kind]:
            groups[row[column]].append(row)
        return groups


def csv_text(rows):
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [columns, *([_text(row.get(key, "")) for key in columns] for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


def _value(column, text):
    return date.fromisoformat(text) if column in DATES else Decimal(text) if column in NUMBERS else text


def _text(value):
    return f"{value.normalize():f}" if isinstance(value, Decimal) else str(value)


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    return _text(value) if isinstance(value, date | Decimal) else json.dumps(value)
