"""Working on this machine's cores. A process that dies fails its own index, and no other.

A `ProcessPoolExecutor` fails all its tasks when one of its processes dies, so each process has its own executor.
"""

import gc
import multiprocessing
import os
import signal
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from threading import Thread
from typing import Any

from commands.fleet.assignment import Assignment, Result, T
from ledger.advice import Option

STARTING_SECONDS = 1.0
"""About how long a worker takes to start."""
_DIED = (
    "Its process was killed, perhaps for want of memory. Run the command again, with fewer " + Option("workers") + "."
)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_cores_if_slow(assignment: Assignment[T], codes: Sequence[str], workers: int) -> Iterator[Result[T]]:
    """Works in this process, until the pace shows that the rest is worth starting others for."""
    start, rest = time.monotonic(), list(reversed(codes))

    def while_quick() -> Iterator[str]:
        while rest:
            spent, done = time.monotonic() - start, len(codes) - len(rest)
            if spent > STARTING_SECONDS and spent * len(rest) > 3 * STARTING_SECONDS * done:
                return
            yield rest.pop()

    yield from assignment.results(while_quick())
    yield from on_cores(assignment, rest[::-1], workers)


def on_cores(assignment: Assignment[T], codes: Sequence[str], workers: int) -> Iterator[Result[T]]:
    """The results as they come. Each process takes the next index when it has finished one."""
    # A fork would inherit open connections, which neither database allows.
    context, waiting = multiprocessing.get_context("spawn"), list(reversed(codes))
    lifeline, our_end = context.Pipe(duplex=False)
    busy: dict[Future[Result[T]], tuple[ProcessPoolExecutor, str]] = {}

    def give(executor: ProcessPoolExecutor | None) -> None:
        code, future = waiting.pop(), None
        with suppress(BrokenExecutor):
            future = executor.submit(_carry_out, code) if executor else None
        if executor is None or future is None:
            executor = ProcessPoolExecutor(1, context, _start, (lifeline, gc.get_threshold()))
            future = executors.enter_context(executor).submit(_carry_out, code, assignment)
        busy[future] = executor, code

    with lifeline, our_end, ExitStack() as executors:
        try:
            for _ in range(min(workers, len(codes))):
                give(None)
            while busy:
                for future in wait(busy, return_when=FIRST_COMPLETED).done:
                    executor, code = busy.pop(future)
                    if waiting:
                        give(executor)
                    else:
                        with suppress(BrokenExecutor):
                            executor.submit(_finish)
                    yield (
                        Result(code, error=_DIED) if isinstance(future.exception(), BrokenExecutor) else future.result()
                    )
        except BaseException:
            our_end.close()
            raise


_codes: list[str] = []
_results: Iterator[Result[Any]] = iter(())
"""In a worker, the results of the codes that are put into `_codes`. They share one open ledger."""


def _start(lifeline: Connection, collect_after: tuple[int, int, int]) -> None:
    """Prepares a worker. It ends when the lifeline closes, which happens if the command is interrupted or killed."""

    def end_with_the_command() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(*collect_after)
    Thread(target=end_with_the_command, daemon=True).start()


def _carry_out(code: str, assignment: Assignment[Any] | None = None) -> Result[Any]:
    """The assignment may contain large files, so it comes only with a worker's first index."""
    global _results
    if assignment:
        _results = assignment.results(iter(lambda: _codes.pop() if _codes else None, None))
    _codes.append(code)
    return next(_results)


def _finish() -> None:
    """Lets the assignment find that no code is left, so that it closes the ledger."""
    next(_results, None)
