"""Invented universes in memory, on which rules are tried without a ledger."""

from decimal import Decimal, localcontext

from ledger.events.actions import ACTION_TYPES
from ledger.events.editions import IndexCreated
from ledger.events.market import ClosesRecorded, Quote
from ledger.events.reference import UniverseRecorded
from ledger.rulebook.parser import bundled_rulebooks, parse_rulebook
from ledger.streams import MemoryStream
from ledger.values import Date
from projections.calculation.arithmetic import WORKING
from projections.calculation.market import Market
from projections.facts.calendars import Calendar
from projections.facts.known import Facts
from projections.methodology.candidates import Candidates
from projections.methodology.decision import Decider
from projections.methodology.occasions import Occasions
from projections.methodology.selection import Selector
from projections.methodology.setting import Setting

DAY, BASE_DATE = Date(2024, 2, 29), Date(2024, 3, 15)
HEAD = """
code = "T"
name = "An invented index"
currency = "USD"
base_date = 2024-03-15
base_level = 1000

[schedule.reconstitution]
months = [3, 6, 9, 12]
implementation = "third Friday"
selection = "last weekday of the month before"
"""


def ago(sessions):
    return Calendar("weekdays").offset(DAY, -sessions)


class Universe:
    """Unless told otherwise, a name closes at 1 on the selection day, so that its `size` is its market value."""

    def __init__(self, **sizes):
        self.rows, self.closes, self.events = {}, {}, []
        for name, size in sizes.items():
            self.add(name, size)

    def add(self, name, size=1, closes=(1,), **fields):
        """`closes` end on the selection day, and None is a session without one."""
        given = {"shares_outstanding": size, **fields}
        self.rows[name] = {key: str(value) for key, value in given.items() if value is not None}
        for back, close in enumerate(reversed(closes)):
            if close is not None:
                self.closes.setdefault(back, {})[name] = Quote(Decimal(str(close)))
        return self

    def action(self, day, name, kind, **terms):
        self.events.append(ACTION_TYPES[kind](date=day, instrument=name, **terms))
        return self

    def facts(self, rules="", base_date=BASE_DATE):
        """`rules` are a template's name, or tables."""
        text = bundled_rulebooks().get(rules.upper(), HEAD + rules)
        book = parse_rulebook(text, "rules", {"base_date": base_date})[0].rulebook
        events = [
            IndexCreated(date=base_date, rulebook=book.model_dump(mode="json"), text=text),
            UniverseRecorded(date=DAY, rows=self.rows),
            *(ClosesRecorded.of(ago(back), quotes) for back, quotes in self.closes.items()),
        ]
        return Facts(MemoryStream("T", []), 0, [*events, *self.events])

    def values(self, expression, rules=""):
        """By name, a number as a float, or else a condition, text, or None."""
        with localcontext(WORKING):
            computed = Candidates(Market(self.facts(rules)), DAY).computed
            found = {name: computed.value(name, expression) for name in self.rows}
        return {
            n: float(v) if isinstance(v, Decimal) else None if isinstance(v, tuple) else v for n, v in found.items()
        }

    def verdicts(self, rules, members=(), month=3):
        facts = self.facts(rules)
        with localcontext(WORKING):
            setting = Setting(facts.rules(DAY), month, members=set(members), is_first=not members)
            return Selector(Candidates(Market(facts), DAY, setting)).verdicts()

    def selected(self, *rules, **setting):
        return {name for name, verdict in self.verdicts(*rules, **setting).items() if verdict.selected}

    def decided(self, rules, base_date=BASE_DATE):
        occasions = Occasions(self.facts(rules, base_date))
        decider = Decider(occasions, occasions.first_basket())
        made = decider.select(None)
        return made, decider.weigh(None, made)[0]

    def weights(self, *rules):
        return {name: float(weight) for name, weight in self.decided(*rules)[1].weights().items()}


def sized(*sizes):
    """N00 is the first, N01 the second, and so on."""
    return Universe(**{f"N{number:02}": size for number, size in enumerate(sizes)})
