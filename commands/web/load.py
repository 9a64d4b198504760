"""Bounding the server's work: how many requests run at once, how many wait, and which answers are remembered."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from starlette.exceptions import HTTPException

from projections.table import Table

T = TypeVar("T")

HEAVY_AT_ONCE, LIGHT_AT_ONCE, MOST_WAITING = 2, 4, 64
MOST_CELLS_KEPT = 2_000_000


class Lane:
    """Runs a few jobs at once. A job that waits holds no thread and no connection."""

    def __init__(self, at_once: int, most_waiting: int = MOST_WAITING) -> None:
        self._limiter, self._room = CapacityLimiter(at_once), at_once + most_waiting

    async def run(self, job: Callable[[], T]) -> T:
        if not self._room:
            raise HTTPException(429, "Too many requests are waiting. Ask again in a moment.", {"Retry-After": "5"})
        self._room -= 1
        try:
            return await to_thread.run_sync(job, limiter=self._limiter)
        finally:
            self._room += 1


class Memory:
    """The latest costly answers, so that paging through one does not work it out again. Nobody may change them."""

    def __init__(self, most_cells: int = MOST_CELLS_KEPT) -> None:
        self._tables: OrderedDict[Hashable, Table] = OrderedDict()
        self._room, self._most, self._lock = most_cells, most_cells, Lock()

    def recall(self, key: Hashable, work: Callable[[], Table]) -> Table:
        with self._lock:
            if key in self._tables:
                self._tables.move_to_end(key)
                return self._tables[key]
        table = work()
        with self._lock:
            if key not in self._tables and _size(table) <= self._most:
                self._tables[key] = table
                self._room -= _size(table)
                while self._room < 0:
                    self._room += _size(self._tables.popitem(last=False)[1])
        return table


def _size(table: Table) -> int:
    return (len(table.rows) + 10) * len(table.columns)
