"""One request's view of the ledger: an index at one version, and whether that version is fixed for good."""

import inspect
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fastapi import Request, Response
from starlette.exceptions import HTTPException

from commands.web.load import HEAVY_AT_ONCE, LIGHT_AT_ONCE, Lane, Memory
from ledger.errors import Refused
from ledger.records import Stamp
from ledger.store.store import Store
from ledger.streams import Stream
from projections.facts.known import Facts
from projections.state_cache import StateCache, state_cache_of


class NotFound(Refused):
    """There is no such ledger, index or event."""


@contextmanager
def finding() -> Iterator[None]:
    """Around the look-up of what a path names."""
    try:
        yield
    except Refused as refusal:
        raise NotFound(str(refusal)) from None


@dataclass
class Site:
    """What all requests share. Each opens the database anew, so an idle server holds nothing of it."""

    db: str
    memory: Memory = field(default_factory=Memory)
    heavy: Lane = field(default_factory=lambda: Lane(HEAVY_AT_ONCE))
    light: Lane = field(default_factory=lambda: Lane(LIGHT_AT_ONCE))

    def store(self) -> Store:
        with finding():
            return Store(self.db)


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


def resolved(stream: Stream, known_at: str | None) -> tuple[int, bool]:
    """The version that `known_at` means, and whether it always will.

    A moment does only once a later event stands behind it: until then, a command may still be recorded within it.
    """
    head = stream.head()  # Read first. An event that arrives after the search may lie within the moment.
    version = stream.version_at(known_at)
    return version, known_at is not None and (known_at.strip().isdigit() or version < head)


class Reading:
    def __init__(self, site: Site, store: Store, index: str, known_at: str | None, digest: str | None = None) -> None:
        self.memory, self.store = site.memory, store
        with finding():
            self.stream = store.stream(index)
        self.version, self.is_pinned = resolved(self.stream, known_at)
        if digest and not self.stamp.hash.startswith(digest):
            raise HTTPException(
                409,
                f"This link was made on another record: version {self.version} of {index} has the hash "
                f"{self.stamp.hash}, which does not begin with {digest}. "
                "Check that it is the same ledger, and that known_at is a version.",
            )

    @cached_property
    def stamp(self) -> Stamp:
        return self.stream.record(self.version).stamp

    @cached_property
    def facts(self) -> Facts:
        return Facts(self.stream, self.version)

    @property
    def state_cache(self) -> StateCache | None:
        return state_cache_of(self.facts)

    @property
    def code(self) -> str:
        return self.facts.base.code

    def require(self, version: int) -> None:
        """Refuses an event that does not exist, or was not yet known."""
        with finding():
            self.stream.record(version)
        if version > self.version:
            raise NotFound(f"Version {version} was not yet known at version {self.version}. Leave out known_at.")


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
    """All but the first, which the route supplies."""
    return list(inspect.signature(function).parameters.values())[1:]
