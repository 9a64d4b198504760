"""Invented markets for rulebooks to choose from, in which nothing moves unless a test says so."""

import csv
import io
from decimal import Decimal
from fractions import Fraction
from functools import cache

import pytest

from tests.story import Story

LISTING = ("currency", "country", "exchange", "security_type", "company", "isin", "first_trade_date")
ACTION = ("ex_date", "instrument", "type", "amount", "shares", "per", "price", "other", "free_float", "treatment")
MILLION = 1_000_000


@cache
def new_york_sessions():
    import exchange_calendars

    calendar = exchange_calendars.get_calendar("XNYS", start="2022-01-01", end="2026-12-31")
    return [str(day.date()) for day in calendar.sessions]


def on(day, value):
    """A constant, or `{"": 50, "2024-06-03": 60}`: each value holds from its day. None is no value."""
    if not isinstance(value, dict):
        return value
    return next((value[since] for since in sorted(value, reverse=True) if since <= day), None)


def as_csv(rows, columns=None):
    text = io.StringIO()
    writer = csv.DictWriter(text, columns or list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().replace("\r", "")


class Market:
    """Unless told otherwise, a name is an American company worth 1bn USD that trades 5m USD a day.

    The universe has rows on `first`, and on each day on which one of a name's fields changes.
    """

    def __init__(self, first, last, **usual):
        self.first, self.last, self.names, self.actions, self.other_files = first, last, {}, [], {}
        self.usual = {"close": 50, "volume": 100_000, "country": "US", "exchange": "XNYS"}
        self.usual |= {"shares_outstanding": 20 * MILLION} | usual

    def add(self, *names, **own):
        for name in names:
            self.names[name] = self.names.get(name, self.usual) | own
        return self

    def many(self, prefix, count, **own):
        return self.add(*numbered(prefix, count), **own)

    def action(self, day, name, kind, **terms):
        self.actions.append({"ex_date": day, "instrument": name, "type": kind} | terms)
        return self

    def files(self):
        instruments, universe, prices = [], [], []
        days = [day for day in new_york_sessions() if self.first <= day <= self.last]
        for name, facts in self.names.items():
            instruments.append({"instrument": name} | {key: facts[key] for key in LISTING if key in facts})
            fields = {key: value for key, value in facts.items() if key not in (*LISTING, "close", "volume")}
            changes = {day for value in fields.values() if isinstance(value, dict) for day in value if day}
            for day in sorted({self.first, *changes}):
                row = {key: on(day, value) for key, value in fields.items()}
                if any(value is not None for value in row.values()):
                    universe.append({"date": day, "instrument": name} | row)
            quotes = ((day, on(day, facts["close"]), on(day, facts["volume"])) for day in days)
            prices += [{"date": d, "instrument": name, "close": c, "volume": v} for d, c, v in quotes if c]
        tables = {"instruments": instruments, "universe": universe, "prices": prices}
        files = {kind: as_csv(rows) for kind, rows in tables.items() if rows}
        files |= {"actions": as_csv(self.actions, ACTION)} if self.actions else {}
        return files | self.other_files


def numbered(prefix, count, start=0):
    return [f"{prefix}{number:02}" for number in range(start, start + count)]


def close_to(expected):
    """Weights as `selection` shows them, with ten decimals or more."""
    shares = {name: Fraction(weight) for name, weight in expected.items()}
    return pytest.approx({name: float(share) for name, share in shares.items()}, abs=1e-9, rel=0)


def each(names, weight):
    return dict.fromkeys(names, Fraction(weight))


class RulesStory(Story):
    """A story whose index decides for itself. Still prices are findings, so its runs waive them."""

    def bundled(self, code, base_date, market, **options):
        self.code = code
        self.cli("create", code, "--base-date", base_date)
        return self.give(**market.files()).run(**options)

    def own(self, tables, market, *, keys=None, **options):
        return self.create(tables, **{"calendar": '"XNYS"'} | (keys or {})).give(**market.files()).run(**options)

    def score(self, day, name, score, **options):
        return self.give(universe=f"date,instrument,shares_outstanding,score\n{day},{name},20000000,{score}", **options)

    def run(self, through=None, status=0):
        until = ["--through", through] if through else []
        self.result = self.cli("run", self.code, "--waive", "an invented market", *until, status=status)
        return self

    def decide(self, *words, on, status=0, **options):
        self.result = self.cli("decide", self.code, *words, "--on", on, "--reason", "why", status=status, **options)
        return self

    def decision_refused(self, *words, on):
        before = self.version()
        message = self.decide(*words, on=on, status=2).result.stderr
        assert self.version() == before
        return message

    def verdicts(self, day, *options):
        return {row["instrument"]: row for row in self.rows("selection", self.code, "--on", day, *options)}

    def weights(self, day, *options):
        rows = self.verdicts(day, *options).items()
        return {name: float(row["weight"]) for name, row in rows if row["selected"] == "true"}

    def members(self, day):
        return set(self.basket(day))

    def held(self, day, *options):
        return {name: float(weight) for name, weight in self.basket(day, *options, column="weight").items()}

    def occasions(self, *options):
        return {row["implementation"]: row for row in self.rows("schedule", self.code, *options)}

    def published(self):
        return {day: Decimal(level) for day, level in self.levels("--published").items()}


def outcome(verdict):
    """None for a name that is in, and else the rule that left it out."""
    return None if verdict["selected"] == "true" else verdict["rule"]
