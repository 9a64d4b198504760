"""The explorer under `indexledger serve`: the cost of a composition request, and many clients beside an import."""

import json
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import httpx

from tests.benchmarks.timing import process, seconds_of
from tests.story import Story

CLIENTS = 20


class Crowd(NamedTuple):
    """`during` counts the answers to requests that were sent while the import ran. `versions` are those seen."""

    answers: int
    during: int
    wrong: int
    versions: int
    slowest_seconds: float


class _Heard(NamedTuple):
    is_during: bool
    is_pinned: bool
    day: str
    version: int
    rows: int
    seconds: float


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


def first_visit_seconds(db, index="BENCH"):
    with served(db) as client:
        url = client.base_url.copy_with(path=f"/indices/{index}")
        return seconds_of(lambda: client.get(url).raise_for_status())


def crowd_during_import(db, days, *import_words, index="BENCH", clients=CLIENTS):
    """Clients ask for the compositions of `days` until an import has ended, and once more. The ledger is changed.

    An answer is right if it is what the command line gives, with no cache, at the version that the answer states, and
    that is the version before the import or the one after it. Import a correction that reaches some of the days.
    """

    def ask(number):
        """Every other client pins the version before the import."""
        heard, pin = [], {"known_at": before} if number % 2 else {}
        while not heard or heard[-1].is_during:
            day = days[(number // 2 + len(heard)) % len(days)]
            is_running, start = importing.poll() is None, time.monotonic()
            answer = _composition(client, index, day, **pin).json()
            rows = hash(str(answer["rows"]))
            heard.append(_Heard(is_running, bool(pin), day, answer["version"], rows, time.monotonic() - start))
        return heard

    ledger = Story(Path(), db)
    ledger.code = index
    before = ledger.version()
    with served(db) as client, ThreadPoolExecutor(clients) as pool:
        _composition(client, index, days[0])
        words = [*map(str, process(db, "import", index, *import_words))]
        with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as importing:
            heard = [answer for answers in pool.map(ask, range(clients)) for answer in answers]
    after = ledger.version()
    assert importing.returncode == 0 and after > before, "the import recorded nothing"
    printed = ("composition", index, "--no-cache", "--format", "json", "--on")
    right = {
        (day, version): hash(str(json.loads(ledger.cli(*printed, day, "--known-at", version).stdout)))
        for day in days
        for version in (before, after)
    }

    def is_right(each):
        due = {before} if each.is_pinned else {before, after} if each.is_during else {after}
        return each.version in due and each.rows == right[each.day, each.version]

    during, wrong = sum(each.is_during for each in heard), sum(not is_right(each) for each in heard)
    return Crowd(len(heard), during, wrong, len({each.version for each in heard}), max(each.seconds for each in heard))
