"""An index at the one version that a request reads."""

from functools import cached_property
from typing import Any

from starlette.exceptions import HTTPException

from commands.queries.declaration import QUERIES, NotFound, OpenLedger, looking_up
from commands.web.site import Site
from ledger.advice import Option
from ledger.records import Stamp
from ledger.store.store import Store
from ledger.streams import KnownAt, Stream
from projections.facts.known import Facts
from projections.table import Table


def resolved(stream: Stream, known_at: str | None) -> tuple[int, bool]:
    """The version that `known_at` means, and whether it will always mean that one.

    A moment is settled only once a later event exists. Until then, a command may still be recorded within it.
    """
    head = stream.head()  # Read first. An event that arrives after the search may lie within the moment.
    version = stream.version_at(known_at)
    return version, known_at is not None and (known_at.strip().isdigit() or version < head)


class IndexVersion(OpenLedger):
    """`is_pinned` says whether no later event can change the answers that were given."""

    def __init__(self, site: Site, store: Store, index: str, known_at: str | None, digest: str | None = None) -> None:
        super().__init__(store, is_server=True)
        self._recall = site.recall
        with looking_up():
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
    def known(self) -> Facts:
        return Facts(self.stream, self.version)

    @property
    def code(self) -> str:
        return self.known.base.code

    def require(self, version: int) -> None:
        """Refuses an event that does not exist, or was not yet known."""
        with looking_up():
            self.stream.record(version)
        if version > self.version:
            cure = "Leave out " + Option("known_at") + "."
            raise NotFound(f"Version {version} was not yet known at version {self.version}. " + cure)

    def facts(self, index: str, known_at: KnownAt) -> Facts:
        is_this = (index, known_at) == (self.stream.code, self.version)
        return self.known if is_this else super().facts(index, known_at)

    def ask(self, name: str, /, **values: Any) -> Table:
        """Answers a query about this version. A costly answer is kept if no later event can change it."""
        query, given = QUERIES[name], []
        assert query.route is not None
        is_kept = query.route.is_heavy and query.route.is_lasting
        self.is_pinned &= query.route.is_lasting
        for each, parameter in query.parameters:
            if each.name in ("index", "known_at"):
                continue
            given.append(value := values.get(each.name, each.default))
            if parameter.kind == "version" and value is not None:
                self.require(value)
            if parameter.kind == "known_at" and value is not None:
                self.is_pinned, is_kept = self.is_pinned and resolved(self.stream, value)[1], False
        values |= {"index": self.stream.code, "known_at": self.version}
        if not is_kept:
            return query.answer(self, values)
        # The hash stands for every event up to the version, even if the file is replaced under the server.
        return self._recall((self.stamp.hash, name, *given), lambda: query.answer(self, values))
