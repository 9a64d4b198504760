"""`make bench`, or `make bench ONLY="replay daily"`: every speed and memory target, on invented markets."""

import csv
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from commands import Ledger
from tests.benchmarks.dialects import DIALECTS, write_dialect
from tests.benchmarks.markets import Market, sessions
from tests.benchmarks.timing import Cost, in_turns, inside, process, processor_seconds_of, quietly, seconds_of, whole

PEERS = Path(".venv-peers/bin/python")
RELEASE = Path(".venv-release/bin/indexledger")
FURTHER_DAYS = 7
WAIVE = ("--waive", "an invented market")
REPLAY = ("levels", "BENCH", "--no-cache", "--format", "csv")


class Bench:
    def __init__(self, folder):
        self.folder, self.missed = folder, []

    def hold(self, what, ours, theirs, target, unit="s"):
        """Prints one measure against its yardstick."""
        ratio = ours / theirs
        verdict = "" if target is None else f"target {round(target, 2):g}  {'met' if ratio <= target else 'MISSED'}"
        print(f"  {what:<58}{ours:9.3f} /{theirs:9.3f} {unit:<3} = {ratio:5.2f}  {verdict}", flush=True)
        if target is not None and ratio > target:
            self.missed.append(what)

    def imported(self, name, further_days=0, **size):
        market = Market(self.folder / name, **size).write(further_days)
        market.db = market.folder / "ledger.db"
        quietly(market.db, "create", market.rulebook)
        # The closes come last, so that their import has members to calculate and to check.
        closes = market.data / "prices.csv"
        quietly(market.db, "import", "BENCH", *sorted({*market.data.iterdir()} - {closes}))
        market.before_closes = shutil.copy(market.db, market.folder / "before-closes.db")
        market.importing = inside(market.db, "import", "BENCH", closes)
        return market

    @cached_property
    def simple(self):
        return self.imported("simple", FURTHER_DAYS)

    @cached_property
    def eventful(self):
        return self.imported("busy", busy=True)

    def replaying(self):
        return inside(self.simple.db, *REPLAY, repeats=4)

    def plain_loop(self):
        return self.peer("plain loop")

    @cached_property
    def published(self):
        """The simple ledger, published in one run but for its last year, which is published day by day."""
        db, dates = shutil.copy(self.simple.db, self.folder / "published.db"), self.simple.dates
        for day in dates[-251:]:
            quietly(db, "run", "BENCH", "--through", day, *WAIVE)
        return db

    @cached_property
    def two_days(self):
        return self.young("two-days", 2)

    def young(self, name, days):
        market = self.imported(name, FURTHER_DAYS, days=days)
        quietly(market.db, "run", "BENCH", *WAIVE)
        market.before_days = shutil.copy(market.db, market.folder / "before-days.db")
        return market

    def peer(self, name):
        """A peer's cost, once its levels are seen to be ours."""
        market, closes, levels = self.simple, self.folder / "market.npz", self.folder / "levels.npy"
        np.savez(closes, prices=market.prices[: market.days], dates=market.dates, rebalances=market.rebalances)
        script = Path(__file__).with_name("peers.py")
        printed = subprocess.run([PEERS, "-P", script, name, closes, levels], check=True, stdout=subprocess.PIPE).stdout
        ours = Ledger(market.db).levels("BENCH")["level"].astype(float).to_numpy()
        assert np.abs(np.load(levels) - ours).max() <= 0.00501, f"the levels of {name} are not ours"
        return Cost(*map(float, printed.split()[-2:]))

    def replay(self):
        """Full replay of 500 names over 5,040 days from the database, against others with the closes in memory"""
        ours, plain = in_turns(self.replaying, self.plain_loop)
        for name, target in {"plain loop": 0.35, "vectorbt": 0.1, "bt": 0.1, "py-beacon-kit": None}.items():
            theirs = plain if name == "plain loop" else self.peer(name)
            self.hold(f"against {name} (peak {theirs.mebibytes:.0f} MiB)", ours.seconds, theirs.seconds, target)
        print(f"  the NumPy floor takes {self.peer('NumPy floor').seconds:.4f} s")
        self.hold("peak memory", ours.mebibytes, 300, 1, "MiB")

    def busy(self):
        """The same with 40,000 dividends, 500 other actions, 5 currencies and 3 variants"""
        market = self.eventful
        ours, plain = in_turns(lambda: inside(market.db, *REPLAY, repeats=3), self.plain_loop)
        self.hold("replay, against the plain loop on the simple job", ours.seconds, plain.seconds, 0.5)
        self.hold("database, against the CSV files", market.db.stat().st_size / 1e6, market.csv_bytes() / 1e6, 1, "MB")

    def importing(self):
        """Import of 2.5 million closes, findings included"""
        market = self.simple

        def read_dicts():
            """The quickest way with this module: `csv.DictReader` takes over twice as long."""
            closes = defaultdict(dict)
            with (market.data / "prices.csv").open(newline="") as file:
                for day, name, close in csv.reader(file):
                    closes[day][name] = close

        def import_again(path):
            for stale in self.folder.glob("again.db*"):
                stale.unlink()
            return inside(shutil.copy(market.before_closes, again), "import", "BENCH", path).seconds

        plain, again, levels = market.data / "prices.csv", self.folder / "again.db", Ledger(market.db).levels("BENCH")
        costs = in_turns(partial(import_again, plain), partial(seconds_of, read_dicts))
        self.hold("against reading it into dicts with the csv module", *costs, 1)
        for dialect in DIALECTS:
            path = write_dialect(dialect, plain, self.folder / "dialect.csv")
            theirs, ours = in_turns(partial(import_again, plain), partial(import_again, path), rounds=2)
            assert Ledger(again).levels("BENCH")["level"].equals(levels["level"]), f"{dialect} changed the levels"
            self.hold(f"with {dialect}, against the plain file", ours, theirs, 2)
        self.hold("peak memory", market.importing.mebibytes, 1024, 1, "MiB")
        self.hold("database, against the CSV files", market.db.stat().st_size / 1e6, market.csv_bytes() / 1e6, 1, "MB")

    def daily(self):
        """A day's work in year 20, against the same on a two-day ledger, as whole processes"""
        old, young = shutil.copy(self.published, self.folder / "daily.db"), self.two_days
        day, version = self.simple.dates[-30], Ledger(old).indices()["version"][0] - 20
        ask = ("composition", "BENCH", "--format", "csv", "--on")
        now, then, small, start_up = whole(
            [process(old, *ask, day)],
            [process(old, *ask, day, "--known-at", version)],
            [process(young.db, *ask, young.dates[1])],
            [[sys.executable, "-c", "import eventsourcing_sqlalchemy.factory, pydantic.main, click"]],
        )
        self.hold("composition --on", now, small, 1.3)
        self.hold("composition --on --known-at", then, small, 1.3)
        self.hold("the small query, against importing the libraries", small, start_up, 1.3)
        within = [inside(db, *ask, on, repeats=9).seconds for db, on in ((old, day), (young.db, young.dates[1]))]
        self.hold("composition --on, start-up aside", *within, None)

        def one_more_day(db, market):
            return lambda turn: [
                process(db, "import", "BENCH", market.folder / f"day{turn}.csv"),
                process(db, "run", "BENCH", *WAIVE),
            ]

        costs = whole(one_more_day(old, self.simple), one_more_day(young.db, young), repeats=FURTHER_DAYS)
        self.hold("one more day's import and run", *costs, 1.3)
        self.correct(old, self.simple.days - 8)
        costs = whole([process(old, "impact", "BENCH", "--format", "csv")], [process(old, *ask, day)])
        self.hold("impact of a correction last month, against the query", *costs, 1.5)

    def derived(self):
        """A day's run of a derived index in year 20, against the same on its day 3, as whole processes"""
        from tests.benchmarks.derived import day_seconds, publish

        dates, short = self.simple.dates, self.young("three-months", 66)
        # A volatility needs some history, so its underlying cannot be on day 3 as well.
        for formula, young, start in (("leveraged", self.two_days, 0), ("risk_control", short, 64)):
            ledgers = [
                (shutil.copy(db, self.folder / f"{formula}-{market.days}.db"), market)
                for db, market in ((self.published, self.simple), (young.before_days, young))
            ]
            for db, _ in ledgers:
                publish(db, self.folder, formula, dates[start])
            self.hold(formula, *day_seconds(formula, *ledgers, days=FURTHER_DAYS), 1.3)

    def signed(self):
        """A day's import and run by a registered actor, unsigned, and in the last release, in processor time"""
        market, key = self.imported("signed", FURTHER_DAYS, days=60), self.folder / "bench.key"
        quietly(market.db, "run", "BENCH", *WAIVE)
        db, roles = shutil.copy(market.db, self.folder / "signed.db"), ("--role", "administrator", "--role", "operator")
        quietly(db, "keygen", key)
        registration = ("actor", "add", "BENCH", "bench", "--public-key", f"{key}.pub", *roles, "--reason", "invented")
        quietly(db, "--identity", key, *registration)

        old = self.folder / "released.db"
        for words in (("create", market.rulebook), ("import", "BENCH", market.data), ("run", "BENCH", *WAIVE)):
            subprocess.run(process(old, *words, command=RELEASE), check=True, capture_output=True)

        def one_more_day(*ledger, **which):
            return lambda turn: [
                process(*ledger, "import", "BENCH", market.folder / f"day{turn}.csv", **which),
                process(*ledger, "run", "BENCH", *WAIVE, **which),
            ]

        days = one_more_day(db, "--identity", key), one_more_day(market.db), one_more_day(old, command=RELEASE)
        signed, unsigned, released = whole(*days, repeats=FURTHER_DAYS, measure=processor_seconds_of)
        self.hold("an unsigned day against one in the last release", unsigned, released, 1)
        self.hold("a signed day against an unsigned one", signed, unsigned, 1.2)

    def correction(self, t):
        path, close = self.folder / "correction.csv", self.simple.prices[t, 0] * 1.04
        path.write_text(f"date,instrument,close\n{sessions()[t]},{self.simple.ids[0]},{close:.4f}\n")
        return path

    def correct(self, db, t):
        quietly(db, "import", "BENCH", self.correction(t), "--reason", "an invented correction")

    def audit(self):
        """After a year of daily publications and a correction in year 1, against one replay"""
        db = shutil.copy(self.published, self.folder / "audit.db")
        self.correct(db, self.simple.rebalances[1])
        verify, impact, replay = in_turns(
            lambda: inside(db, "verify", "BENCH", repeats=3),
            lambda: inside(db, "impact", "BENCH", "--format", "csv", repeats=3),
            self.replaying,
        )
        self.hold("verify", verify.seconds, replay.seconds, 5)
        self.hold("impact", impact.seconds, replay.seconds, 5)

    def large(self):
        """5,000 names against 500"""
        market = self.imported("large", names=5000)
        replays = in_turns(lambda: inside(market.db, *REPLAY, repeats=2), self.replaying, rounds=2)
        for what, ten, one in (
            ("import", market.importing, self.simple.importing),
            ("replay", *replays),
        ):
            self.hold(what, ten.seconds, one.seconds, 12)
            self.hold(f"{what}, peak memory", ten.mebibytes, 1024, 1, "MiB")
        shutil.rmtree(market.folder)

    def selection(self):
        """A selection"""
        from tests.benchmarks.selection import measure

        self.hold("10,000 candidates against 1,000", *reversed(measure()), 12)

    def backtest(self):
        """`backtest` of low-volatility over 20 years, from a DataFrame"""
        from tests.benchmarks.backtest import bt, ours

        small, theirs = in_turns(lambda: ours(500, self.folder), lambda: bt(500, self.folder, PEERS))
        large = ours(5000, self.folder)
        self.hold("500 candidates, against bt", small.seconds, theirs.seconds, 0.2)
        self.hold("5,000 candidates against 500", large.seconds, small.seconds, 12)
        self.hold("peak memory with 5,000 candidates", large.mebibytes, 2048, 1, "MiB")

    def intraday(self):
        """One intraday quote"""
        from tests.benchmarks.intraday import measure

        self.hold("5,000 members against 50", *(seconds * 1e6 for seconds in reversed(measure())), None, "us")

    def fleet(self):
        """One correction across 200 indices: on Dask and PostgreSQL with INDEXLEDGER_TEST_POSTGRES, else on SQLite"""
        from tests.benchmarks.fleet import measure

        self.hold("two workers against one", *reversed(measure()), 1 / 1.5)

    def family(self):
        """A family of 1,000 indices, or of INDEXLEDGER_BENCH_INDICES, against one index, as whole processes"""
        from tests.benchmarks.family import INDICES, measure

        for what, ours, theirs, target in measure(self.folder / "family"):
            self.hold(f"{INDICES:,} indices: {what}", ours, theirs, target if INDICES <= 1000 else None)

    def explorer(self):
        """The JSON API"""
        from tests.benchmarks.explorer import CLIENTS, composition_seconds, crowd_during_import

        old, young, dates = shutil.copy(self.published, self.folder / "served.db"), self.two_days, self.simple.dates
        costs = composition_seconds((old, dates[-30]), (young.db, young.dates[1]))
        self.hold("a composition in year 20, against a two-day ledger", *costs, 1.5)
        correction = self.correction(self.simple.days - 8)
        crowd = crowd_during_import(old, [dates[-30], dates[-8], dates[-1]], correction, "--reason", "invented")
        print(f"  {CLIENTS} clients beside an import: {crowd.answers} answers, {crowd.wrong} of them wrong")
        assert crowd.during and not crowd.wrong, crowd

    def overview(self):
        """The explorer's first visit to the busy job's overview, on a server that has just started"""
        from tests.benchmarks.explorer import first_visit_seconds

        ours, plain = in_turns(lambda: first_visit_seconds(self.eventful.db), lambda: self.plain_loop().seconds)
        self.hold("against the plain loop on the simple job", ours, plain, 1)


PARTS = (
    "replay",
    "busy",
    "importing",
    "daily",
    "derived",
    "signed",
    "audit",
    "large",
    "selection",
    "backtest",
    "intraday",
    "fleet",
    "family",
    "explorer",
    "overview",
)


def main(names):
    print(f"Python {platform.python_version()}, {platform.system()} {platform.machine()}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        for name in names or PARTS:
            if name not in PARTS:
                sys.exit(f'There is no benchmark "{name}". Choose from: {" ".join(PARTS)}.')
            part = getattr(bench, name)
            print(f"\n{part.__doc__}", flush=True)
            part()
    sys.exit(f"\nMissed: {'; '.join(bench.missed)}" if bench.missed else 0)


if __name__ == "__main__":
    main(sys.argv[1:])
