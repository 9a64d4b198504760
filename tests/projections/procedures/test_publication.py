"""An invented index runs from creation to restatement on a stream in memory, with no database, file or clock."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from ledger.events.market import ClosesRecorded, Quote
from ledger.events.reference import UniverseRecorded
from ledger.records import NO_HASH, Command, Source, seal, stream_id
from ledger.rulebook.parser import parse_rulebook
from ledger.streams import MemoryStream
from projections.corrections.file_facts import FileFacts
from projections.draft import Draft
from projections.facts.calendars import Calendar
from projections.facts.known import Facts
from projections.procedures.editions import RulebookFile, founding_entries
from projections.procedures.imports import draft_import
from projections.procedures.judgement import Judgement, draft_judgement
from projections.procedures.publication import draft_publication
from projections.procedures.restatement import draft_restatement

RULEBOOK = """
code = "T"
name = "The two best scores of an invented market, at equal weights"
currency = "USD"
base_date = 2024-01-12
base_level = 1000
calendar = "weekdays"
formula = "divisor"
variants = ["PR"]

[schedule.reconstitution]
months = [1, 2]
implementation = "second Friday"
selection = "5 sessions before implementation"

[selection]
rank_by = ["score"]
count = 2

[weighting]
by = "equal"
"""
FIRST, BASE, MONDAY = date(2024, 1, 4), date(2024, 1, 12), date(2024, 1, 15)
RECONSTITUTION, LAST = date(2024, 2, 9), date(2024, 2, 12)
STILL_PRICES = "nothing moves in an invented market"


class MemoryLedger:
    def __init__(self):
        self.records, self.hash = [], NO_HASH
        source = Source(name="rulebook", sha256="0" * 64)
        self.append(founding_entries(RulebookFile(RULEBOOK, source, parse_rulebook(RULEBOOK, "rulebook"))), None)

    def append(self, entries, reason):
        first = len(self.records) + 1
        command = Command(first, first + len(entries) - 1, "ops", reason, datetime(2024, 3, 1, tzinfo=UTC))
        for version, entry in enumerate(entries, first):
            record, self.hash = seal(stream_id("T"), version, entry, command, self.hash)
            self.records.append(record)

    def facts(self):
        return Facts.at(MemoryStream("T", self.records))

    def do(self, procedure, *arguments, reason=None, **options):
        draft = Draft(self.facts(), "ops", reason)
        procedure(draft, *arguments, **options)
        assert (draft.outcome.error, draft.outcome.is_held) == (None, False)
        self.append(draft.entries, draft.reason)

    def give(self, kind, events, reason=None):
        source = Source(name=kind, sha256=f"{len(self.records):064}")
        self.do(draft_import, [FileFacts(source, kind, events, {}, len(events), [], [])], reason=reason)

    def level(self, day):
        return self.facts().statements.on(day).event.levels["PR"]


def closes(first, last, **prices):
    quotes = {name: Quote(Decimal(price)) for name, price in prices.items()}
    return [ClosesRecorded.of(day, quotes) for day in Calendar("weekdays").sessions(first, last)]


@pytest.fixture
def ledger():
    """A and B have the best scores. After the base date A gains 10% and B 4%; on the last day C gains 10%."""
    ledger = MemoryLedger()
    scores = {"A": {"score": "3"}, "B": {"score": "2"}, "C": {"score": "1"}}
    ledger.give("universe", [UniverseRecorded(date=FIRST, rows=scores)])
    ledger.give("prices", closes(FIRST, BASE, A=100, B=50, C=20))
    ledger.give("prices", closes(MONDAY, RECONSTITUTION, A=110, B=52, C=20))
    ledger.give("prices", closes(LAST, LAST, A=110, B=52, C=22))
    return ledger


def test_the_rules_select_and_the_levels_are_published(ledger):
    ledger.do(draft_publication, waive=STILL_PRICES)
    # 1000 x (110/100 + 52/50) / 2. C is not a member, so its gain does not count.
    assert [ledger.level(day) for day in (BASE, MONDAY, LAST)] == [1000, 1070, 1070]


@pytest.mark.parametrize("published_through", [MONDAY, RECONSTITUTION], ids=["before the decision", "after it"])
def test_a_judgement_changes_the_selection_and_a_corrected_close_is_restated(ledger, published_through):
    ledger.do(draft_publication, published_through, waive=STILL_PRICES)
    ledger.do(draft_judgement, Judgement("remove", RECONSTITUTION, ["B"]), reason="B is under investigation")
    ledger.do(draft_publication, waive=STILL_PRICES)
    assert ledger.facts().compositions.on(RECONSTITUTION).event.targets.keys() == {"A", "C"}
    assert ledger.level(LAST) == Decimal("1123.50")  # 1070 x (1 + 22/20) / 2

    ledger.give("prices", closes(LAST, LAST, C=23), reason="the official close")
    assert ledger.level(LAST) == Decimal("1123.50")
    ledger.do(draft_restatement, date.min, "leave", reason="a wrong close of C")
    assert ledger.level(LAST) == Decimal("1150.25")  # 1070 x (1 + 23/20) / 2
