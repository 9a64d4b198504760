"""The cost of rules that read history: a template's decisions, each quarter, on an invented market."""

import gc
import time
from decimal import Decimal

import numpy as np

from ledger.events.actions import ACTION_TYPES
from ledger.events.columns import Column, join_names
from ledger.events.editions import IndexCreated
from ledger.events.market import ClosesRecorded
from ledger.events.reference import UniverseRecorded
from ledger.rulebook.parser import bundled_rulebooks, parse_rulebook
from ledger.streams import MemoryStream
from ledger.values import Date
from projections.facts.calendars import Calendar
from projections.facts.known import Facts
from projections.methodology.decision import Decider
from projections.methodology.occasions import Occasions

BASE_DATE = Date(2005, 3, 18)


def market(count, years):
    """Random walks from four years before the base date, and a dividend each quarter that grows each year."""
    chance, names = np.random.default_rng(count), [f"N{number:05}" for number in range(count)]
    days = list(Calendar("weekdays").sessions(Date(2001, 1, 1), BASE_DATE.replace(year=BASE_DATE.year + years)))
    prices = (1e6 * np.exp(chance.normal(0, 0.01, (len(days), count)).cumsum(axis=0))).astype("<i4")
    rows, roster = (
        {name: {"shares_outstanding": str(chance.integers(10**6, 10**9))} for name in names},
        join_names(names),
    )
    events = [UniverseRecorded(date=days[0], rows=rows)]
    for number, (day, row) in enumerate(zip(days, prices, strict=True)):
        events.append(ClosesRecorded(date=day, instruments=roster, closes=Column.of_bytes(row.tobytes(), 4, 4)))
        amount = Decimal(day.year - 2000) / 100
        events += [ACTION_TYPES["dividend"](date=day, instrument=n, amount=amount) for n in names[number % 65 :: 65]]
    return events


def seconds(template, events):
    """Mean processor time of one selection with its weighting, and the number of them."""
    text = bundled_rulebooks()[template.upper()]
    rulebook = parse_rulebook(text, template, {"base_date": BASE_DATE})[0].rulebook
    created = IndexCreated(date=BASE_DATE, rulebook=rulebook.model_dump(mode="json"), text=text)
    occasions = Occasions(Facts(MemoryStream(rulebook.code, []), 0, [created, *events]))
    due = occasions.between(BASE_DATE, events[-1].date)
    gc.collect()
    gc.freeze()
    start = time.process_time()
    for occasion in due:
        decider = Decider(occasions, occasion)
        assert decider.weigh(None, decider.select(None))[1]
    gc.unfreeze()
    return (time.process_time() - start) / len(due), len(due)


if __name__ == "__main__":
    for size in ((500, 20), (5_000, 1)):
        made = market(*size)
        for each in ("low-volatility", "momentum", "dividend-growers"):
            mean, decisions = seconds(each, made)
            print(
                f"{each}, {size[0]:,} candidates: {decisions} decisions in {mean * decisions:.1f} s, {mean:.3f} s each"
            )
