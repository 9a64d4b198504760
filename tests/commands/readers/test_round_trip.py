"""Whatever `facts` prints imports again and changes nothing. The ledgers are invented from a seed."""

import csv
import io
import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

from commands import Ledger
from commands.readers.options import KINDS
from ledger.events.actions import ACTION_TYPES

NAMES = [
    "NA",
    "0005",
    "TRUE",
    "TOTAL",
    "A,B",
    "Nestlé",
    "=SUM",
    "-X",
    "@Y",
    "#hash",
    "1E5",
    "BRK B",
    "100%",
    "Source: x",
    'Q"R',
]
WORDS = ["retail", "007", "1.50", "true", "Oil & Gas", "=1+1", "a;b", "5M", "2024-01-02", "-3", "1,5", "NA", "none"]
TERMS = {
    "amount": "0.125 1.234 1000",
    "shares": "1 1.5",
    "per": "2 10",
    "price": "1.234 7",
    "currency": "USD",
    "sequence": "1 2",
    "tax_rate": "0 0.15",
    "announcement_date": "2023-12-01",
    "free_float": "0.5",
    "ticker": "NEW",
    "exchange": "XNYS",
    "taxed": "true",
}


def text_of(rows):
    writer = csv.DictWriter(text := io.StringIO(), list({key: 0 for row in rows for key in row}), quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def action(kind, name, day, chance):
    fields = kind.model_fields
    terms = {
        term: chance.choice(TERMS[term].split())
        for term in TERMS
        if term in fields
        and (fields[term].is_required() or term in ("amount", "shares", "per", "ticker") or chance.random() < 0.4)
    }
    terms |= {"other": "OTHER"} if "other" in fields else {}
    terms |= {"treatment": "freeze", "price": ""} if kind.type == "sanction" else {}
    return {"ex_date": day, "instrument": name, "type": kind.type, **terms, "id": chance.choice(["", f"0{kind.type}"])}


def deliveries(chance):
    """Two deliveries, so that a printed column can mix what no single file would."""
    days = [date(2024, 2, 1) + timedelta(i) for i in range(40)]

    def number():
        return f"{Decimal(chance.randrange(1, 10 ** chance.randint(1, 20))).scaleb(-chance.choice([0, 3, 12])):f}"

    def some(value):
        return chance.choice(["", value])

    for half, names in enumerate((NAMES[::2], NAMES[1::2])):
        day, own = days[half], chance.choice([WORDS[:5], ["1", "2.5"], WORDS[5:7] * 3 + WORDS[7:9]])
        yield {
            "instruments": [
                {
                    "instrument": n,
                    "date": some(day),
                    "name": chance.choice(WORDS),
                    "country": some("NA"),
                    "sector": chance.choice(WORDS[:9]),
                    "first_trade_date": some(day),
                }
                for n in names
            ],
            "prices": [
                {"date": day, "instrument": n, "close": number(), "open": some(number()), "volume": some("0")}
                for n in names
            ],
            "fx": [
                {"date": day, "base": "EUR", "quote": "USD", "rate": number()},
                {"date": day, "base": "USD", "quote": "EUR", "rate": "1.234"},
            ],
            "taxes": [
                {"country": c, "rate": "0.125", "date": some(day), "kind": some("reit")}
                for c in (("NA", "US"), ("DE",))[half]
            ],
            "actions": [
                action(kind, chance.choice(names), days[i], chance)
                for i, kind in enumerate(ACTION_TYPES.values())
                if i % 2 == half and "confirmed_date" not in kind.model_fields
            ]
            + [
                {
                    "ex_date": day,
                    "instrument": "EST",
                    "type": "dividend",
                    "amount": some("1"),
                    "treatment": "estimated",
                },
                {
                    "ex_date": day,
                    "instrument": "EST",
                    "type": "dividend_confirmation",
                    "amount": "2",
                    "confirmed_date": days[-1],
                },
            ],
            "compositions": [
                {
                    "date": day,
                    "instrument": n,
                    "fixing_date": days[0],
                    "method": ["", "share_fixing"][half],
                    **({"shares": number(), "free_float": some("0.5")} if half else {"weight": "0.125"}),
                }
                for n in names
            ],
            "universe": [
                {
                    "date": day,
                    "instrument": n,
                    "shares_outstanding": number(),
                    "own": own[0],
                    "code": chance.choice(["007", "012"]),
                }
                for n in names
            ],
            "series": [{"date": day, "series": "NA", "level": number()}],
            "interest": [{"date": day, "name": "R", "rate": ["-0.004", "0.043"][half]}],
            "forwards": [{"date": day, "base": "EUR", "quote": "USD", "rate": number()}],
            "holidays": [
                {
                    "date": day,
                    "exchange": chance.choice(["weekdays", "XNYS"]),
                    "status": chance.choice(["open", "early_close"]),
                }
            ],
        }


@pytest.mark.parametrize("seed", range(2))
def test_what_facts_prints_imports_again_and_changes_nothing(story, seed):
    story.create(base_date="2025-01-02")
    for delivery in deliveries(random.Random(seed)):
        story.give(**{kind: text_of(rows) for kind, rows in delivery.items()})
    ledger, version, form = Ledger(story.db), story.version(), ["csv", "json"][seed % 2]
    story.cli("create", story.rulebook(base_date="2025-01-02"), "--code", "COPY")
    for kind in KINDS:
        printed = story.cli("facts", "T", kind, "--format", form).stdout
        assert "unchanged" in story.cli("import", "T", "-", input=printed).stdout, kind
        assert not ledger.import_data("T", ledger.facts("T", kind)).events, kind
        story.cli("import", "COPY", "-", input=printed)
        original, copy = ([row | {"version": ""} for row in story.rows("facts", code, kind)] for code in ("T", "COPY"))
        assert original and copy == original, kind
    assert story.version() == version


@pytest.mark.parametrize("form", ["csv", "json"])
def test_an_empty_table_imports_again_too(story, form):
    story.create()
    for kind in KINDS:
        printed = story.cli("facts", "T", kind, "--format", form).stdout
        assert "Nothing new" in story.cli("import", "T", "-", "--kind", kind, input=printed).stdout
