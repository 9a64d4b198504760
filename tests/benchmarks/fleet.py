"""One vendor correction across 200 invented indices: `import --all` and then `impact --all`, as whole commands.

With INDEXLEDGER_TEST_POSTGRES the workers are those of a Dask cluster on loopback. Without it they are processes on a
SQLite file.
"""

import os
import random
import subprocess
import tempfile
from contextlib import ExitStack
from datetime import date, timedelta
from itertools import count
from pathlib import Path

from commands import Ledger
from tests.benchmarks.timing import in_turns, process, seconds_of
from tests.commands.fleet.dask_cluster import Cluster
from tests.ledger.store.databases import own_schema
from tests.story import Story

INDICES, MEMBERS, UNIVERSE, DAYS = 200, 50, 100, 40
CORRECTED_DAYS_AGO = 10

NAMES = [f"S{number:03}" for number in range(UNIVERSE)]
SESSIONS = [day for n in range(2 * DAYS) if (day := date(2024, 1, 2) + timedelta(n)).weekday() < 5][:DAYS]


def command(db, *words):
    return subprocess.run([*map(str, process(db, *words))], check=True, capture_output=True, text=True).stdout


def publish(story, indices):
    """Every index holds the first name, and others of its own."""
    chance, ledger = random.Random(7), Ledger(story.db, actor="bench")
    for number in range(indices):
        ledger.create(story.rulebook(), code=f"I{number}")
        rows = [f"{SESSIONS[0]},{name},{1 / MEMBERS}" for name in [NAMES[0], *chance.sample(NAMES[1:], MEMBERS - 1)]]
        ledger.import_data(f"I{number}", story.files(compositions="\n".join(["date,instrument,weight", *rows])))
    rows = [f"{day},{name},{chance.uniform(98, 102):.2f}" for day in SESSIONS for name in NAMES]
    command(story.db, "import", "--all", story.files(prices="\n".join(["date,instrument,close", *rows])))
    command(story.db, "run", "--all", "--waive", "an invented market")


def correct(story, indices, close, where):
    """The seconds that one correction takes, once it is seen to have moved every index."""
    folder = story.files(prices=f"date,instrument,close\n{SESSIONS[-CORRECTED_DAYS_AGO]},{NAMES[0]},{close}")

    def job():
        command(story.db, "import", "--all", folder, "--reason", "an invented correction", *where)
        assert len(command(story.db, "impact", "--all", "--format", "csv", *where).splitlines()) == 1 + indices

    return seconds_of(job)


def measure(indices=INDICES) -> list[float]:
    """The best seconds with one worker and with two. The first of the rounds also loads the workers' modules."""
    server, closes = os.environ.get("INDEXLEDGER_TEST_POSTGRES"), (104 + turn / 4 for turn in count())
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        story = Story(Path(folder), server and stack.enter_context(own_schema(server)))
        publish(story, indices)

        def with_workers(workers):
            where = ["--workers", workers]
            if server:
                cluster = stack.enter_context(Cluster(tempfile.mkdtemp(dir=folder)))
                cluster.add_workers(workers)
                where = ["--scheduler", cluster.address]
            return lambda: correct(story, indices, next(closes), where)

        return in_turns(with_workers(1), with_workers(2), rounds=4)


if __name__ == "__main__":
    print(measure())
