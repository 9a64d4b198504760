"""What all requests share: the ledger's address, the limits on concurrent work, and the answers that are kept."""

import inspect
from collections.abc import Awaitable, Callable, Hashable, Iterable
from dataclasses import dataclass, field
from threading import Lock
from typing import Any, TypeVar

from anyio import CapacityLimiter, to_thread
from cachetools import LRUCache, cached
from fastapi import Request, Response
from starlette.exceptions import HTTPException

from commands.queries.declaration import looking_up
from ledger.store.store import Store
from projections.table import Table

T = TypeVar("T")

HEAVY_AT_ONCE, LIGHT_AT_ONCE, MOST_WAITING = 2, 4, 64
MOST_CELLS_KEPT = 2_000_000

Recall = Callable[[Hashable, Callable[[], Table]], Table]
"""Gives the table that is kept under a key, or else works it out and keeps it. Nobody may change that table."""


def kept_answers(most_cells: int = MOST_CELLS_KEPT) -> Recall:
    """Keeps the latest costly answers, so that paging through one does not work it out again."""
    tables: LRUCache[Hashable, Table] = LRUCache(most_cells, lambda table: (len(table.rows) + 10) * len(table.columns))
    return cached(tables, key=lambda key, _: key, lock=Lock())(lambda _, work: work())


class Lane:
    """Runs a few jobs at once. A job that waits uses no thread and no connection."""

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


@dataclass
class Site:
    """Each request opens the database anew, so an idle server keeps no connection to it."""

    db: str
    has_approvals: bool = False
    recall: Recall = field(default_factory=kept_answers)
    heavy: Lane = field(default_factory=lambda: Lane(HEAVY_AT_ONCE))
    light: Lane = field(default_factory=lambda: Lane(LIGHT_AT_ONCE))

    def store(self) -> Store:
        with looking_up():
            return Store(self.db)


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


def endpoint(
    work: Callable[..., Response], own: Iterable[inspect.Parameter] = (), *, heavy: bool = False
) -> Callable[..., Awaitable[Response]]:
    """A route that does `work` in its lane. FastAPI is shown the parameters of `work`, with `own` for its `**`."""

    async def route(request: Request, **values: Any) -> Response:
        site = site_of(request)
        return await (site.heavy if heavy else site.light).run(lambda: work(request, **values))

    request, *named = (p for p in inspect.signature(work).parameters.values() if p.kind != p.VAR_KEYWORD)
    parameters = {p.name: p.replace(kind=p.KEYWORD_ONLY) for p in (request, *own, *named)}
    route.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
    return route


def parameters_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """A function's parameters without the first, which the route supplies."""
    return list(inspect.signature(function).parameters.values())[1:]
