"""Timing commands: inside a fresh process with start-up aside, or as whole processes.

`python -m tests.benchmarks.timing REPEATS WORDS...` runs a command line and prints its seconds and peak MiB.
"""

import contextlib
import gc
import json
import os
import re
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

COMMAND = Path(sys.executable).with_name("indexledger")
_STARTING = ("commands.readers.files", "commands.use_cases.import_", "pyarrow.csv", "exchange_calendars")


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


def seconds_of(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def quietly(db, *words, allowed=(0,)):
    """Runs a command in this process, and discards what it prints."""
    from commands.cli import main

    sys.argv = ["indexledger", "--db", str(db), "--actor", "bench", *map(str, words)]
    with (
        Path(os.devnull).open("w") as nowhere,
        contextlib.redirect_stdout(nowhere),
        contextlib.redirect_stderr(nowhere),
    ):
        try:
            main()
        except SystemExit as end:
            assert end.code in allowed, f"{words} ended with status {end.code}"


def inside(db, *words, repeats=1):
    """The best of some runs of a command in one fresh process, after its modules are imported."""
    arguments = [sys.executable, "-m", __name__, str(repeats), str(db), *map(str, words)]
    return Cost(*json.loads(subprocess.run(arguments, check=True, stdout=subprocess.PIPE).stdout))


def in_turns(*measures, rounds=3):
    """The best cost of each. They take turns, since the speed of a shared machine drifts."""
    return [min(costs) for costs in zip(*([measure() for measure in measures] for _ in range(rounds)), strict=True)]


def processor_seconds_of(job):
    """The user and system time of the processes that a job starts, which other work on the machine hardly changes."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    job()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def whole(*jobs, repeats=7, measure=seconds_of):
    """The best seconds of each job, a list of processes. They take turns, so that all meet the same noise."""

    def run(job, turn):
        for process in job(turn) if callable(job) else job:
            subprocess.run([*map(str, process)], check=True, capture_output=True)

    turns = [[measure(lambda: run(job, turn)) for job in jobs] for turn in range(repeats)]  # noqa: B023
    return [min(seconds) for seconds in zip(*turns, strict=True)]


def process(db, *words, command=COMMAND):
    return [command, "--db", db, "--actor", "bench", *words]


def peak_mebibytes(pid="self"):
    # ru_maxrss would count the parent's memory too, since it survives exec.
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


if __name__ == "__main__":
    from importlib import import_module

    repeats, db, *words = sys.argv[1:]
    quietly(db, "list")
    for module in _STARTING if words[0] == "import" else ():
        import_module(module)
    seconds = []
    for _ in range(int(repeats)):
        gc.collect()  # A command runs once, so what an earlier run left behind is no part of its memory.
        seconds.append(seconds_of(lambda: quietly(db, *words)))
    print(json.dumps([min(seconds), peak_mebibytes()]))
