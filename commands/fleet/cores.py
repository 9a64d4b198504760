"""Working on this machine's cores. A process that dies fails its own index, and no other."""

import gc
import multiprocessing
import os
import signal
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from commands.fleet.assignment import Assignment, Result, T

_DIED = "Its process was killed, perhaps for want of memory. Run the command again, with fewer --workers."


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_cores(assignment: Assignment[T], codes: Sequence[str], workers: int) -> Iterator[Result[T]]:
    """The results as they come. Each process takes the next index when it has finished one."""
    waiting = list(reversed(codes))
    started = [_Worker(assignment) for _ in range(min(workers, len(codes)))]
    idle, busy = list(started), dict[object, tuple[_Worker, str]]()
    try:
        while waiting or busy:
            while waiting and idle:
                worker, code = idle.pop(), waiting.pop()
                worker.give(code)
                busy[worker.pipe] = worker, code
            for pipe in wait([worker.pipe for worker, _ in busy.values()]):
                worker, code = busy.pop(pipe)
                try:
                    result = worker.pipe.recv()
                except (EOFError, OSError):
                    result = Result(code, error=_DIED)
                    started.append(worker := _Worker(assignment))
                idle.append(worker)
                yield result
    finally:
        for worker in started:
            worker.pipe.close()
        for worker in started:
            worker.process.join(0 if busy else 30)
            worker.process.kill()


class _Worker:
    def __init__(self, assignment: Assignment[Any]) -> None:
        # A fork would inherit open connections, which neither database allows.
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, gc.get_threshold()), daemon=True)
        self.process.start()
        theirs.close()
        self._unsent = [assignment]

    def give(self, code: str) -> None:
        # A dead process shows when its answer is read.
        with suppress(OSError):
            if self._unsent:
                self.pipe.send(self._unsent.pop())
            self.pipe.send(code)


def _serve(pipe: Connection, collect_after: tuple[int, int, int]) -> None:
    """Ends when the pipe closes, so also when the command is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(*collect_after)
    with suppress(EOFError, OSError):
        for result in pipe.recv().results(iter(pipe.recv, None)):
            pipe.send(result)
