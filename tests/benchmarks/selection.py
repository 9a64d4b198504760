"""How the cost of a selection grows with its candidates: MVRTH's rules on an invented market."""

import gc
import random
import time
from statistics import mean

from ledger.events.columns import Column, join_names
from ledger.events.editions import IndexCreated
from ledger.events.market import ClosesRecorded
from ledger.events.reference import Description, InstrumentsDescribed, UniverseRecorded
from ledger.rulebook.parser import bundled_rulebooks, parse_rulebook
from ledger.streams import MemoryStream
from ledger.values import ALWAYS, Date
from projections.facts.calendars import Calendar
from projections.facts.known import Facts
from projections.methodology.decision import Decider
from projections.methodology.occasions import Occasions

BASE_DATE, SELECTION_DAY, HISTORY_FROM = Date(2024, 3, 15), Date(2024, 2, 29), Date(2023, 3, 1)


def market(count):
    """A year of closes and volumes, which the liquidity screens read, and one universe."""
    chance = random.Random(count)
    names = [f"N{number:05}" for number in range(count)]
    text = bundled_rulebooks()["MVRTH"]
    overrides = {"base_date": BASE_DATE, "variant_base_dates": {}, "calendar": "weekdays"}
    rulebook = parse_rulebook(text, "MVRTH", overrides)[0].rulebook
    rows = {
        name: {
            "shares_outstanding": str(chance.randrange(10**6, 10**9)),
            "retail_revenue_share": f"0.{chance.randrange(3, 10)}",
        }
        for name in names
    }
    roster = join_names(names)
    closes, volumes = (
        [Column.of_integers([chance.randrange(*span) for _ in names], scale) for _ in range(7)]
        for span, scale in (((500, 50_000), 2), ((10**4, 10**7), 0))
    )
    return [
        IndexCreated(date=BASE_DATE, rulebook=rulebook.model_dump(mode="json"), text=text),
        InstrumentsDescribed(date=ALWAYS, rows=dict.fromkeys(names, Description(exchange="XNYS", country="US"))),
        UniverseRecorded(date=SELECTION_DAY, rows=rows),
        *(
            ClosesRecorded(date=day, instruments=roster, closes=chance.choice(closes), volumes=chance.choice(volumes))
            for day in Calendar("weekdays").sessions(HISTORY_FROM, BASE_DATE)
        ),
    ]


def seconds(events):
    """Processor time from the events to the composition: screens, ranks, weights and the verdicts to record."""
    gc.collect()
    start = time.process_time()
    occasions = Occasions(Facts(MemoryStream("MVRTH", []), 0, events))
    decider = Decider(occasions, occasions.first_basket())
    _, composition = decider.weigh(None, decider.select(None))
    assert len(composition.targets) == 25
    return time.process_time() - start


def measure() -> tuple[float, float]:
    """Mean seconds for 1,000 and for 10,000 candidates, with the command line's collector.

    Ten small selections surround each large one. Both sizes thus meet a busy machine for equally long, where
    the best of a few runs would favour the short one.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000, 50, 100)
    try:
        small, large = market(1_000), market(10_000)
        seconds(small)  # It builds the schemas.
        times = [(events is large, seconds(events)) for events in [*[small] * 5, large, *[small] * 5] * 4]
    finally:
        gc.set_threshold(*thresholds)
    return mean(t for is_large, t in times if not is_large), mean(t for is_large, t in times if is_large)
