"""The explorer under `indexledger serve`: the cost of a composition request, and many clients beside an import."""

import json
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import httpx

from tests.benchmarks.timing import process, seconds_of

CLIENTS = 20


class Crowd(NamedTuple):
    """`during` counts the answers to requests that were sent while the import ran. `versions` are those seen."""

    answers: int
    during: int
    wrong: int
    versions: int
    slowest_seconds: float


@contextmanager
def served(db):
    """A client of the installed command, which listens on a free port of loopback."""
    with subprocess.Popen([*map(str, process(db, "serve", "--port", 0))], stdout=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http://\S+", server.stdout.readline())[0]
            with httpx.Client(base_url=f"{url}api/v1/indices", trust_env=False, timeout=120) as client:
                yield client
        finally:
            server.terminate()


def _composition(client, index, day, **more):
    return client.get(f"/{index}/composition", params={"on": day, "limit": 10_000, **more}).raise_for_status()


def composition_seconds(*cases, index="BENCH", repeats=25):
    """The best seconds of a composition request for each `(ledger, day)`. They take turns, to meet the same noise.

    The server remembers no composition, so each request works it out.
    """
    with ExitStack() as servers:
        asks = [(servers.enter_context(served(db)), index, day) for db, day in cases]
        turns = [[seconds_of(lambda ask=ask: _composition(*ask)) for ask in asks] for _ in range(repeats)]
    return [min(seconds) for seconds in zip(*turns, strict=True)]


def crowd_during_import(db, days, *import_words, index="BENCH", clients=CLIENTS):
    """Clients ask for the compositions of `days` until an import has ended, and once more. The ledger is changed.

    An answer is right if it is what the command line gives, with no cache, at the version that the answer states, and
    that is the version before the import or the one after it. Import a correction that reaches some of the days.
    """

    def cli(*words):
        return json.loads(subprocess.run([*map(str, process(db, *words))], check=True, capture_output=True).stdout)

    def head():
        return next(row["version"] for row in cli("list", "--format", "json") if row["code"] == index)

    def ask(number):
        """Every other client pins the version before the import."""
        heard, pin = [], {"known_at": before} if number % 2 else {}
        while not heard or heard[-1][0]:
            is_running, day, start = (
                importing.poll() is None,
                days[(number // 2 + len(heard)) % len(days)],
                time.monotonic(),
            )
            answer = _composition(client, index, day, **pin).json()
            due = {before} if pin else {before, None} if is_running else {None}
            heard.append((is_running, time.monotonic() - start, day, answer["version"], due, hash(str(answer["rows"]))))
        return heard

    before = head()
    with served(db) as client, ThreadPoolExecutor(clients) as pool:
        _composition(client, index, days[0])
        words = [*map(str, process(db, "import", index, *import_words))]
        with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as importing:
            heard = [answer for answers in pool.map(ask, range(clients)) for answer in answers]
    after = head()
    assert importing.returncode == 0 and after > before, "the import recorded nothing"
    right = {
        (day, version): hash(
            str(cli("composition", index, "--on", day, "--known-at", version, "--no-cache", "--format", "json"))
        )
        for day in days
        for version in (before, after)
    }
    wrong = sum(
        version not in {each or after for each in due} or rows != right[day, version]
        for _, _, day, version, due, rows in heard
    )
    during, seconds, _, versions, *_ = zip(*heard, strict=True)
    return Crowd(len(heard), sum(during), wrong, len(set(versions)), max(seconds))
