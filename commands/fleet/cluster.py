"""Working on a Dask cluster. Workers read and write PostgreSQL themselves; only files and results travel."""

import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import cycle
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from commands.fleet.assignment import Assignment, Result, T
from ledger.advice import Option
from ledger.errors import Refused

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 60
_LARGEST_BATCH = 10


def on_cluster(assignment: Assignment[T], codes: Sequence[str], scheduler: str) -> Iterator[Result[T]]:
    """The results as they come. Dask hands a lost worker's indices to another, which records what is missing."""
    with _client(scheduler) as client:
        name = f"indexledger-{uuid4().hex}"
        with warnings.catch_warnings():
            # Scattered data would die with its worker. As a task, the scheduler keeps it and can send it again.
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(_itself, assignment, key=f"{name}-job")
        # A batch shares one connection, and several batches for each thread keep all busy to the end.
        threads = _threads(client)
        size = max(1, min(_LARGEST_BATCH, len(codes) // (8 * len(threads) or 1)))
        batches = {}
        # Left alone, Dask piles tasks on the worker that has their input. It may still move those dealt out here.
        for start, worker in zip(range(0, len(codes), size), cycle(threads or [None])):
            batch, where = codes[start : start + size], {"workers": worker, "allow_other_workers": bool(worker)}
            batches[client.submit(_carry_out, shared, ",".join(batch), key=f"{name}-{start}", **where)] = batch
        for future in _finishing(client, list(batches)):
            batch = batches.pop(future)
            try:
                results = future.result(timeout=WORKERLESS_SECONDS)
            except Exception as error:
                results = _failed(batch, f"The cluster could not finish it ({type(error).__name__}: {error}).")
            yield from results
        for batch in batches.values():
            yield from _failed(batch, f"The cluster at {scheduler} has no workers, or is gone.")


def _client(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise Refused(Option("scheduler") + " needs the cluster extra: pip install 'indexledger[cluster]'.") from None
    try:
        if not scheduler.strip():
            raise ValueError("Without an address, Dask would start a cluster of its own.")
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, RuntimeError, TypeError):
        raise Refused(
            f'No Dask scheduler answers at "{scheduler}". Start `dask scheduler`, and give its tcp://host:port.'
        ) from None


def _finishing(client: Any, futures: list[Any]) -> Iterator[Any]:
    """The futures as they finish, until the cluster has had no worker for too long."""
    finished: SimpleQueue[Any] = SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left, staffed_at = len(futures), time.monotonic()
    while left and time.monotonic() - staffed_at <= WORKERLESS_SECONDS:
        try:
            yield finished.get(timeout=1)
            left, staffed_at = left - 1, time.monotonic()
        except Empty:
            if _threads(client):
                staffed_at = time.monotonic()


def _threads(client: Any) -> list[Any]:
    """The address of each worker, once for each of its threads."""
    with suppress(Exception):
        return [worker for worker, count in client.nthreads().items() for _ in range(count)]
    return []


def _failed(codes: Sequence[str], why: str) -> list[Result[Any]]:
    return [Result(code, error=f"{why} Run the command again: nothing is ever recorded twice.") for code in codes]


def _itself(assignment: Assignment[T]) -> Assignment[T]:
    return assignment


def _carry_out(assignment: Assignment[T], codes: str) -> list[Result[T]]:
    return list(assignment.results(codes.split(",")))
