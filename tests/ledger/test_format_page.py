"""docs/format.md is the promise of what is stored, so it is held against the code."""

import re
from decimal import Decimal
from pathlib import Path

from ledger.events import EVENT_TYPES
from ledger.events.actions import Action
from ledger.events.market import ClosesRecorded, Quote
from ledger.records import Stamp
from ledger.values import Date

PAGE = (Path(__file__).resolve().parents[2] / "docs/format.md").read_text(encoding="utf-8")


def table_under(heading):
    """The names in code type in each cell of a section's table."""
    section = PAGE.partition(f"## {heading}\n")[2].partition("\n## ")[0]
    rows = [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| `")]
    return [[re.findall(r"`(\w+)`", cell) for cell in row] for row in rows]


def test_the_page_lists_every_topic_with_its_fields():
    listed = {topic: fields for (topic,), fields, _ in table_under("Topics")}
    assert listed == {
        topic: [
            name
            for name in kind.model_fields
            if name not in (Action.model_fields if issubclass(kind, Action) else ["date"])
        ]
        for topic, kind in EVENT_TYPES.items()
    }


def test_the_page_lists_the_keys_of_an_event_in_their_order():
    assert [key for keys, _ in table_under("An event") for key in keys] == ["data", *Stamp.model_fields]


def test_the_pages_example_of_packed_closes_is_what_is_stored():
    event = ClosesRecorded.of(Date(2024, 1, 3), {"A": Quote(Decimal("110.5")), "B": Quote(Decimal(50))})
    assert event.model_dump_json(exclude_defaults=True) in PAGE
