"""What one intraday quote costs in a small index and in a large one."""

import tempfile
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

from ledger.store.store import Store
from projections.facts.known import Facts
from projections.views.intraday import FeedQuote, ticks
from tests.story import Story

START = datetime(2024, 1, 3, 14, 30, tzinfo=UTC)


@contextmanager
def feed(members, count, quoted=None):
    """The levels of an invented index under ten quotes a second, once its opening basket is ready.

    The quotes go round the first `quoted` members, by default all.
    """
    names = quoted or members
    with tempfile.TemporaryDirectory() as folder:
        rows = "".join(f"\n2024-01-02,S{number},100" for number in range(members))
        story = Story(Path(folder)).create(variants="PR GTR")
        story.give(prices=f"date,instrument,close{rows}", compositions=f"date,instrument,shares{rows}")
        quotes = [
            FeedQuote(n, START + timedelta(seconds=n / 10), f"S{n * 7 % names}", Decimal(10000 + n % 97).scaleb(-2))
            for n in range(count)
        ]
        with Store(story.db) as store:
            levels = ticks(Facts.at(store.stream("T")), quotes, print, print)
            next(levels)
            yield levels


def measure() -> tuple[float, float]:
    """Processor seconds a quote with 50 and with 5,000 members."""
    count, seconds = 50_000, []
    for members in (50, 5000):
        with feed(members, count) as levels:
            start = time.process_time()
            list(levels)
            seconds.append((time.process_time() - start) / count)
    return seconds[0], seconds[1]
