import random
from datetime import date, timedelta
from decimal import Decimal

from ledger.events.market import ClosesRecorded, Quote
from ledger.rulebook.checks import Checks
from ledger.standing import Standing
from projections.facts.closes import DayCloses
from projections.findings.numpy_scan import NumpyScan
from projections.findings.suspects import PlainScan


def test_numpy_picks_the_same_suspects_as_the_plain_pass():
    chance, day, checks = random.Random(1), date(2024, 1, 2), Checks(stale_days=2, repeated_day_names=3)
    plain, fast, closes, picked = PlainScan(), NumpyScan(), dict.fromkeys("ABCDE", Decimal(100)), []
    for _ in range(300):
        day += timedelta(chance.choice([1, 1, 3, 4, 5]))
        for name in chance.sample("ABCDE", chance.randint(0, 3)):
            closes[name] = Decimal(chance.choice(["100", "101.5", "150", "50", "0", "1e-9", "1e15"]))
        event = ClosesRecorded.of(day, {name: Quote(closes[name]) for name in chance.sample("ABCDE", 4)})
        picked.append(plain.take(day, DayCloses(event, [], Standing([])), checks))
        assert fast.take(day, DayCloses(event, [], Standing([])), checks) == picked[-1]
        assert repr(fast.last_close("A")) == repr(plain.last_close("A"))
    assert all(map(any, zip(*picked, strict=True)))
