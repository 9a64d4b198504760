"""Compares the ledger's gross level with the holder's, in memory or by the way that an operator takes."""

import tempfile
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from decimal import Decimal
from pathlib import Path

from commands import Ledger
from ledger.errors import LedgerError
from projections.calculation.replay import Replay
from projections.state_cache import MemoryStateCache
from projections.views.intraday import Board, FeedQuote
from tests.holder.events import facts_of
from tests.holder.exchange import market_of
from tests.holder.holder import Holder
from tests.holder.script import invent

TOLERANCE = Decimal("1e-9")
MOST_STOPS = Decimal("0.02")


@dataclass
class Verdict:
    """`kind` is "agrees", "differs" or "stops". `day` is the first that differs."""

    kind: str
    detail: str = ""
    day: date | None = None


def published_levels(market):
    """Imports the files, and publishes in three runs, so that the later ones start from cached states."""
    code = market.rulebook["code"]
    days = sorted(day for day in market.by("prices") if day > market.rulebook["base_date"])
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        market.write(folder / "files")
        ledger = Ledger(folder / "ledger.db", actor="holder")
        ledger.create(folder / "files" / "rulebook.toml")
        ledger.import_data(code, folder / "files")
        ledger.levels(code)  # A run would only be held by what stops the calculation.
        for through in (*days[len(days) // 3 :: len(days) // 3 + 1], None):
            ledger.run(code, through=through, waive="The market is invented.")
        levels = ledger.levels(code, published=True)
    return dict(zip(levels["date"], levels["level"], strict=True))


def replayed_levels(market):
    facts = facts_of(market)
    replay, levels = Replay(facts), {}
    for day in replay.days(facts.last_day()):
        levels[day] = replay.levels()[0].level
    return levels


def intraday_levels(market):
    """The level that `intraday` gives once it has been quoted each day's closes and rates."""
    facts, closes, rates = facts_of(market), market.by("prices"), market.by("fx")
    replay, levels, states = Replay(facts), {}, MemoryStateCache()
    for day in replay.days(facts.last_day()):
        levels[day] = replay.levels()[0].level
        # A child with no price counts as nothing at a close, and during the day as what its parent has lost.
        if day > facts.base.base_date and all(replay.state.first.carried.values()):
            board, moment = Board(facts, day, state_cache=states), datetime.combine(day, time(12), UTC)
            quotes = [(row["instrument"], row["close"]) for row in closes[day]]
            for name, price in quotes + [(f"{row['base']}/{row['quote']}", row["rate"]) for row in rates[day]]:
                if take := board.prepare(FeedQuote(0, moment, name, price)):
                    take()
            levels[day] = board.levels(moment)[0].level
        states.save(facts.version, [replay.state.copy()])
    return levels


def route_of(seed):
    """Files, a database and the checks cost many times as much as the calculation, so few markets take that way."""
    return published_levels if seed % 100 == 0 else intraday_levels if seed % 25 == 1 else replayed_levels


def compare(market, expected, route=replayed_levels):
    try:
        levels = route(market)
    except LedgerError as error:
        return Verdict("stops", str(error))
    for day in sorted(expected | levels):
        ours, theirs = expected.get(day), levels.get(day)
        if ours is None or theirs is None or abs(theirs - ours) > TOLERANCE * ours + Decimal("1e-8"):
            return Verdict(
                "differs", f"On {day} the ledger has {theirs} and the holder {ours and round(ours, 8)}.", day
            )
    return Verdict("agrees")


def verdict_on(script):
    market = market_of(script)
    return compare(market, Holder(market).levels(), route_of(script.seed))


@dataclass
class Tally:
    """What a run of markets found. Only the days of markets that agree are counted."""

    markets: int = 0
    days: int = 0
    differences: dict = field(default_factory=dict)
    stops: dict = field(default_factory=dict)
    situations: Counter = field(default_factory=Counter)

    def check(self, seed, features):
        market = market_of(invent(seed, features))
        holder = Holder(market)
        expected = holder.levels()
        verdict = compare(market, expected, route_of(seed))
        self.markets += 1
        self.situations += holder.situations
        if verdict.kind == "agrees":
            self.days += len(expected)
        else:
            (self.stops if verdict.kind == "stops" else self.differences)[seed] = verdict.detail
        return len(expected)

    def passes(self):
        """A stop is no wrong level, but a ledger that stops often has not been checked."""
        return not self.differences and len(self.stops) <= MOST_STOPS * self.markets
