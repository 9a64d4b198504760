"""An invented index held in memory, for stories that need no database.

`three_stocks` starts on Tuesday 2 January 2024 at 1,000 points:

    name   price   points   shares (standard)   shares (divisor of 10)
    A      100     400      4                   40
    B      50      400      8                   80
    C      20      200      10                  100
"""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from ledger.events.actions import ACTION_TYPES
from ledger.events.compositions import CompositionSet, Target
from ledger.events.editions import IndexCreated, RulebookAmended
from ledger.events.market import ClosesRecorded, FxRatesRecorded, Quote
from ledger.events.reference import Description, HolidayDeclared, InstrumentsDescribed, TaxRateSet
from ledger.rulebook.schema import Rulebook
from ledger.streams import MemoryStream
from ledger.values import ALWAYS
from projections.calculation.errors import CalculationError
from projections.calculation.replay import Replay
from projections.facts.known import Facts
from projections.findings.omissions import omission_findings
from projections.views.composition import composition, pending_composition
from tests.story import rounded

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
DECIMALS = 8

every_formula = pytest.mark.parametrize("formula", ["standard", "divisor", "price_weighted"])
both_formulas = pytest.mark.parametrize("formula", ["standard", "divisor"])


def day(text):
    """`jan03` is a day of 2024; other years are written in full."""
    if isinstance(text, date):
        return text
    return date.fromisoformat(text) if "-" in text else date(2024, MONTHS.index(text[:3]) + 1, int(text[3:]))


def points(exact):
    """A level as a toy index publishes it."""
    return rounded(exact, DECIMALS)


class near:
    """Equal to a number, or to a dict of them, but for the last of the digits that a view shows."""

    def __init__(self, exact):
        self.exact = exact

    def __eq__(self, found):
        if isinstance(self.exact, dict):
            return found == {name: near(number) for name, number in self.exact.items()}
        return abs(Fraction(found) - Fraction(self.exact)) < Fraction(1, 10**12)

    def __repr__(self):
        return f"near({self.exact})"


def facts_of(events):
    return Facts(MemoryStream("T", []), 0, events)


def _pairs(text):
    return [pair.split() for pair in text.split(",")]


class Toy:
    """An event's version is its place in `events`, counted from 1."""

    def __init__(self, formula="divisor", variants="PR", **keys):
        self.book = {
            **{"code": "T", "name": "An invented index", "currency": "USD", "base_date": day("jan02")},
            **{"base_level": 1000, "formula": formula, "variants": variants.split()},
            **keys,
            "rounding": {"level": DECIMALS, "divisor": 18} | keys.get("rounding", {}),
        }
        self.events = [IndexCreated(date=self.book["base_date"], rulebook=self._rulebook(), text="")]

    def _rulebook(self):
        rulebook = Rulebook.model_validate(self.book)
        assert not list(rulebook.problems())
        return rulebook.model_dump(mode="json")

    @property
    def version(self):
        return len(self.events)

    @property
    def facts(self):
        return facts_of(self.events)

    def add(self, event):
        assert not event.problems()
        self.events.append(event)
        return self

    def amend(self, on, **keys):
        self.book |= keys
        return self.add(RulebookAmended(date=day(on), rulebook=self._rulebook(), text=""))

    def closes(self, on, text):
        """`"A 100, B 50 49"`: a name, its close and maybe its open."""
        quotes = {name: Quote(*map(Decimal, numbers)) for name, *numbers in _pairs(text)}
        return self.add(ClosesRecorded.of(day(on), quotes))

    def fx(self, on, text):
        return self.add(FxRatesRecorded(date=day(on), rates=dict(_pairs(text))))

    def describe(self, name, on=ALWAYS, **fields):
        return self.add(InstrumentsDescribed(date=day(on), rows={name: Description(**fields)}))

    def tax(self, country, rate, kind="standard", on=ALWAYS):
        return self.add(TaxRateSet(date=day(on), country=country, kind=kind, rate=rate))

    def closed(self, exchange, *days):
        for on in days:
            self.add(HolidayDeclared(date=day(on), exchange=exchange, status="closed"))
        return self

    def weights(self, on, text, fixed=None):
        return self._compose(on, "weight", text, fixed)

    def shares(self, on, text, fixed=None):
        """`"A 40, B 80 0.5 0.9"`: a name, its shares and maybe its free float and cap factor."""
        return self._compose(on, "shares", text, fixed)

    def _compose(self, on, measure, text, fixed):
        columns = (measure, "free_float", "cap_factor")
        targets = {name: Target(**dict(zip(columns, numbers, strict=False))) for name, *numbers in _pairs(text)}
        return self.add(CompositionSet(date=day(on), fixing_date=day(fixed or on), targets=targets))

    def act(self, on, name, kind, **terms):
        terms = {key: day(value) if key.endswith("_date") else value for key, value in terms.items()}
        return self.add(ACTION_TYPES[kind](date=day(on), instrument=name, **terms))

    def _reaching(self, on):
        """The facts, with closes through a day: a view asks for those, and a story need not spell them out."""
        return facts_of([*self.events, ClosesRecorded.of(day(on), {"-": Quote(Decimal(1))})])

    def _level(self, on, variant):
        replay = Replay(self.facts).advance_to(day(on))
        assert replay.day == day(on)
        return next(level for level in replay.levels() if variant in (None, level.variant))

    def level(self, on, variant=None):
        return self._level(on, variant).level

    def divisor(self, on, variant=None):
        return Fraction(self._level(on, variant).divisor)

    def open(self, on, column="shares", variant=None):
        return _column(composition(self._reaching(on), day(on), "open", variant), column)

    def close(self, on, column="shares", variant=None):
        return _column(composition(self._reaching(on), day(on), "close", variant), column)

    def pending(self, on, column="weight", at="close"):
        return _column(pending_composition(self._reaching(on), day(on), at), column)

    def steps(self, on, variant=None):
        """The journal of a morning, without its rounding."""
        journal, facts = [], self.facts
        Replay(facts).advance_to(facts.calendar().offset(day(on), -1)).opening(journal)
        return [s for s in journal if s.variant == (variant or self.book["variants"][0]) and s.type != "rounding"]

    def ignored(self, on, variant=None):
        return [step.told() if step.postponed_to else step.note for step in self.steps(on, variant) if not step.applied]

    def findings(self, on):
        """The kind and name of what the calculation reports on a day, and whether it blocks publication."""
        state = Replay(self.facts).advance_to(day(on)).state
        return [(each.kind, each.subject, each.blocks) for each in omission_findings(state)]

    def fault(self, through):
        with pytest.raises(CalculationError) as raised:
            Replay(self.facts).advance_to(day(through))
        return str(raised.value)


def _column(table, column):
    return {row["instrument"]: Fraction(row[column]) for row in table.records()}


def three_stocks(formula="divisor", variants="PR", **keys):
    return Toy(formula, variants, **keys).closes("jan02", "A 100, B 50, C 20").shares("jan02", "A 40, B 80, C 100")


def held(formula, **standard_shares):
    """Shares as the standard formula holds them, and ten times as many under a divisor of 10."""
    return near({name: shares * (1 if formula == "standard" else 10) for name, shares in standard_shares.items()})
