"""An invented family of many indices, and a ledger with one of them, for a day's work as whole commands.

INDEXLEDGER_BENCH_INDICES sets the number of indices. The ledgers are SQLite files, and the work is spread over this
machine's cores. With INDEXLEDGER_BENCH_POSTGRES they are schemas on that server, and the workers are a Dask cluster's.
"""

import csv
import io
import os
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from itertools import count
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from commands.fleet.cores import core_count
from commands.readers.files import read_all
from commands.readers.options import ReadOptions
from commands.use_cases.import_ import import_readings
from ledger.events.columns import Column
from ledger.events.market import ClosesRecorded
from ledger.records import Source
from ledger.store.store import Store
from projections.corrections.file_facts import FileFacts
from tests.benchmarks.markets import sessions
from tests.benchmarks.timing import in_turns, process, quietly, seconds_of, whole

INDICES = int(os.environ.get("INDEXLEDGER_BENCH_INDICES", "1000"))
MEMBERS, NAMES, DAYS, FURTHER_DAYS = 100, 3000, 252, 2
CORRECTED_DAYS_AGO = 10
FORMULAS = (
    ("leveraged", "[leveraged]\nfactor = 2\n"),
    ("decrement", "[decrement]\npercent = 5\n"),
    ("leveraged", "[leveraged]\nfactor = -1\n"),
)


class Market:
    """Every third index is derived from the one before it. The others weight their members equally, each quarter."""

    def __init__(self, folder):
        self.folder, self.dates = folder, sessions()[-600:][: DAYS + FURTHER_DAYS]
        random = np.random.default_rng(7)
        steps = random.normal(0.0002, 0.012, (len(self.dates), NAMES))
        self.prices = (random.uniform(40, 200, NAMES) * np.exp(steps.cumsum(axis=0))).round(4)
        self.corrected = int(self.members(0)[0])

    @staticmethod
    def members(number):
        return np.sort(np.random.default_rng(number).choice(NAMES, MEMBERS, replace=False))

    def reached(self, indices):
        """The codes of the indices that hold the corrected name, and of those that follow one that does."""
        return {code_of(each) for each in range(indices) if self.corrected in self.members(each - is_derived(each))}

    def closes(self, path, days, names, factor=1):
        with path.open("w") as file:
            file.write("date,instrument,close\n")
            for t in days:
                day, closes = self.dates[t], (self.prices[t, names] * factor).tolist()
                file.writelines(f"{day},S{name:04},{close:.4f}\n" for name, close in zip(names, closes, strict=True))
        return path

    def record(self, db, number):
        """Creates an index, with its year of data."""
        code, folder = code_of(number), self.folder / code_of(number)
        folder.mkdir()
        text = f'code = "{code}"\nname = "Invented"\ncurrency = "USD"\nbase_date = {self.dates[0]}\nbase_level = 1000\n'
        text += 'calendar = "XNYS"\n'
        if is_derived(number):
            formula, table = FORMULAS[number // 3 % len(FORMULAS)]
            text += f'formula = "{formula}"\n[[underlying]]\nindex = "{code_of(number - 1)}"\n{table}'
        (folder / "rulebook.toml").write_text(text)
        quietly(db, "create", folder / "rulebook.toml")
        if not is_derived(number):
            names = self.members(number).tolist()
            rows = (f"{day},S{name:04},{1 / MEMBERS}\n" for day in self.dates[:DAYS:63] for name in names)
            (folder / "compositions.csv").write_text("date,instrument,weight\n" + "".join(rows))
            readings = [*read_all([folder / "compositions.csv"], ReadOptions()), self.year_of(names)]
            with Store(db, write=True) as store:
                import_readings(store, code, readings, "bench")
        shutil.rmtree(folder)

    def year_of(self, names):
        """The closes as they would be read from a file. Writing and reading one would take most of the time."""
        listed, integers = ",".join(f"S{name:04}" for name in names), (self.prices[:DAYS, names] * 10_000).round()
        events = [
            ClosesRecorded(date=day, instruments=listed, closes=Column.of_bytes(row.tobytes(), 4, 4))
            for day, row in zip(self.dates, integers.astype("<i4"), strict=False)
        ]
        source = Source(name="prices.csv", sha256=sha256(integers.tobytes()).hexdigest())
        return FileFacts(source, "prices", events, {}, integers.size, [], [])


def code_of(number):
    return f"I{number:05}"


def is_derived(number):
    return number % 3 == 2


@dataclass
class Desk:
    """The commands on one ledger."""

    market: Market
    db: str | Path
    indices: int
    where: tuple[str, ...] = ()

    @property
    def which(self):
        return "--all" if self.indices > 1 else code_of(0)

    def command(self, *words):
        done = subprocess.run([*map(str, process(self.db, *words))], check=False, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-2000:]
        return done.stdout

    def rows(self, *words):
        return list(csv.DictReader(io.StringIO(self.command(*words, "--format", "csv"))))

    def publish_a_year(self):
        record, numbers = partial(self.market.record, self.db), range(1, self.indices)
        record(0)
        with ProcessPoolExecutor(core_count(), get_context("spawn")) as pool:
            for derived in (False, True):
                list(pool.map(record, [each for each in numbers if is_derived(each) == derived], chunksize=20))
        self.command("run", self.which, *self.where)
        return self

    def one_day(self, turn):
        """The vendor's file has every name, and each index takes its members from it."""
        market, output = self.market, self.market.folder / f"files-{self.indices}-{turn}"
        closes = market.closes(market.folder / "day.csv", [DAYS + turn], range(NAMES))
        self.command("import", self.which, closes, "--members-only", *self.where)
        self.command("run", self.which, *self.where)
        self.command("export", self.which, "--output", f"{output}/")
        day = market.dates[DAYS + turn]
        assert len({path.name[:6] for path in output.iterdir() if day in path.name}) == self.indices

    def one_correction(self, turn):
        market, reason = self.market, ("--reason", "an invented correction")
        path = market.closes(market.folder / "late.csv", [DAYS - CORRECTED_DAYS_AGO - turn], [market.corrected], 1.04)
        self.command("import", self.which, path, "--members-only", *reason, *self.where)
        self.command("restate", self.which, *reason, *self.where)

    def having(self, *query):
        return {row["index"] for row in self.rows(*query)}


@contextmanager
def desks(folder, indices=INDICES):
    """The family and the single index, each with a published year."""
    folder.mkdir()
    market, server = Market(folder), os.environ.get("INDEXLEDGER_BENCH_POSTGRES")
    with ExitStack() as stack:
        many, one, where = folder / "many.db", folder / "one.db", ()
        if server:
            from tests.commands.fleet.dask_cluster import Cluster
            from tests.ledger.store.databases import own_schema

            many, one = (stack.enter_context(own_schema(server)) for _ in range(2))
            cluster = stack.enter_context(Cluster(folder))
            cluster.add_workers(core_count())
            where = ("--scheduler", cluster.address)
        yield Desk(market, many, indices, where).publish_a_year(), Desk(market, one, 1).publish_a_year()


def measure(folder, indices=INDICES):
    """What was measured, its best seconds, those of its baseline, and the largest ratio allowed."""

    def both(job, rounds):
        turns = [(desk, count()) for desk in (many, one)]
        return in_turns(*(partial(_next_turn, job, *each) for each in turns), rounds=rounds)

    def asking(*queries):
        small = ("composition", code_of(0), "--on", market.dates[DAYS])
        jobs = [[process(many.db, *query, "--format", "csv")] for query in queries]
        *seconds, baseline = whole(*jobs, [process(one.db, *small, "--format", "csv")], repeats=5)
        return [(each, baseline, 2) for each in seconds]

    with desks(folder, indices) as (many, one):
        market = many.market
        yield "a day's import, run and export", *both(Desk.one_day, FURTHER_DAYS), 25

        holders = ("holders", f"S{market.corrected:04}", "--on", market.dates[DAYS])
        assert len(many.having("status")) == indices
        assert many.having(*holders) == {code for code in market.reached(indices) if not is_derived(int(code[1:]))}
        names = ("status", "holders", "oversight, with nothing to list")
        for name, costs in zip(names, asking(["status"], holders, ["oversight"]), strict=True):
            yield name, *costs

        yield "a corrected close, to the last restatement", *both(Desk.one_correction, 1), 25
        restated = many.having("oversight", "--kind", "restatement")
        assert restated == market.reached(indices)
        yield f"oversight, with {len(restated)} restated", *asking(["oversight"])[0]


def _next_turn(job, desk, turns):
    return seconds_of(partial(job, desk, next(turns)))
