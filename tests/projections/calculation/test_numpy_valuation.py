"""Sums that are worked out days ahead, or borrowed from another variant, have the digits of the plain ones."""

from decimal import Decimal
from random import Random

import pytest

from ledger.events.market import ClosesRecorded, Quote
from projections.calculation.replay import Replay
from projections.facts.calendars import Calendar
from projections.facts.timeline import DAY
from tests.projections.calculation.markets import DAYS
from tests.projections.calculation.toy import Toy

SESSIONS = list(Calendar("weekdays").sessions(DAYS[0], DAYS[0] + 140 * DAY))


@pytest.fixture(autouse=True)
def on_numpy(monkeypatch):
    monkeypatch.setattr("projections.calculation.replay._WORTH_NUMPY", -1)


def calm_market(random):
    """Long calm stretches, broken by a rebalance, an action, a missing close, or closes of another size."""
    rounding = random.choice([{}, {}, {"price": 2}, {"shares": 6}])
    toy = Toy(random.choice(["divisor", "standard"]), "PR NTR GTR", rounding=rounding).tax("DE", "0.25")
    for name in "ABCD":
        toy.describe(name, currency=random.choice(["USD", "EUR"]), country="DE")
    for day in SESSIONS:
        is_first = day == SESSIONS[0]
        decimals = random.choices([2, 4, 9, 13, 20], [60, 6, 2, 2, 1])[0]
        names = [name for name in "ABCD" if is_first or random.random() < 0.99]
        closes = [Decimal(random.randint(90 * 10**decimals, 110 * 10**decimals)).scaleb(-decimals) for _ in names]
        toy.closes(day, ",".join(f"{name} {close:f}" for name, close in zip(names, closes, strict=True)))
        toy.fx(day, f"EUR/USD 1.{random.randint(100, 200)}")
        if is_first or random.random() < 0.03:
            toy.weights(day, random.choice(["A 0.2, B 0.3, C 0.5", "A 0.25, B 0.25, C 0.25, D 0.25"]))
        if not is_first and random.random() < 0.1:
            kind, terms = random.choice([("dividend", {"amount": 1}), ("split", {"shares": 2})])
            toy.act(day, random.choice("ABCD"), kind, **terms)
    return toy


@pytest.mark.parametrize("seed", range(12))
def test_every_close_of_a_calm_market_has_the_plain_digits(seed):
    facts = calm_market(Random(seed)).facts
    fast, plain = Replay(facts), Replay(facts, plain=True)
    for _ in zip(fast.days(SESSIONS[-1]), plain.days(SESSIONS[-1]), strict=True):
        assert fast.state == plain.state


def test_a_close_that_arrives_during_a_replay_replaces_the_sum_that_was_worked_out_ahead():
    toy = Toy().weights(SESSIONS[0], "A 0.5, B 0.5")
    for day in SESSIONS:
        toy.closes(day, "A 100, B 50")
    facts = toy.facts
    replay = Replay(facts)
    replay.load(SESSIONS[-1])
    for day in SESSIONS[1:]:
        if day.weekday() == 2:
            facts.plus(ClosesRecorded.of(day, {"A": Quote(Decimal(120))}))
        replay.advance()
        assert replay.levels()[0].level == (1100 if day.weekday() == 2 else 1000)


@pytest.mark.parametrize("seed", range(4))
def test_a_replay_takes_over_the_scaled_shares_of_another_only_at_the_same_baskets(seed):
    random = Random(seed)
    facts = calm_market(random).facts
    plain = Replay(facts, plain=True)
    states = [plain.state.copy() for _ in plain.days(SESSIONS[-1])]
    earlier, place = Replay(facts), 0
    for _ in range(60):
        place = random.choice([place + 1, random.randrange(len(states))]) % (len(states) - 1)
        replay = Replay(facts, states[place].copy())
        replay.take_over(earlier)
        replay.advance()
        assert replay.state == states[place + 1]
        earlier = replay
