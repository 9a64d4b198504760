"""Answers are the same with caches as without, whatever has happened to the ledger."""

from collections import Counter

import pytest

from tests.ledger.store.faults.simulation import DEEDS, DELIVERIES, Simulation
from tests.story import closes

pytestmark = pytest.mark.slow


def test_every_answer_equals_a_replay_without_caches(tmp_path_factory):
    reached = Counter()
    for seed in (6, 7, 11, 12):
        reached += Simulation(seed, tmp_path_factory.mktemp("ledger")).live(60)
    assert reached.keys() >= {*DELIVERIES, *DEEDS, "crash", "checkpoint of another version", "answer"}


def test_the_same_holds_on_postgres(tmp_path, postgres):
    assert Simulation(14, tmp_path, postgres).live(30)["checkpoint of another version"]


@pytest.mark.parametrize("withdrawn", [False, True])
def test_a_holiday_after_a_checkpoint_moves_a_postponed_removal(story, withdrawn):
    """Announced on Wednesday with two days' notice, B leaves on Monday; with Friday closed, on Tuesday."""
    story.create().give(
        prices=closes(jan02="A 100, B 50", jan03="A 100, B 50", jan04="A 100, B 50"),
        compositions="date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5",
        actions="ex_date,instrument,type,announcement_date\n2024-01-04,B,delisting,2024-01-03",
    )
    holiday = story.give(holidays="date,exchange,status\n2024-01-05,weekdays,closed").version()
    if withdrawn:
        story.cli("void", "T", holiday, "--reason", "the exchange opens after all")
    story.give(prices=closes(jan08="A 100, B 40"))
    assert story.level("2024-01-08") == (1000 if withdrawn else 5 * 100 + 10 * 40)
