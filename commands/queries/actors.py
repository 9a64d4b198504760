"""The query about who may act on an index."""

from functools import partial
from typing import TYPE_CHECKING

from commands.queries import parameters as p
from commands.queries.declaration import FrontDoor, query

if TYPE_CHECKING:
    from ledger.store.store import Store
    from ledger.streams import KnownAt
    from projections.table import Table


class ActorQueries:
    @query(columns="name,roles,status,kind,public_key", command=None, route=None)
    def actors(door: FrontDoor, index: p.Indices, *, known_at: p.KnownAt = None) -> "Table":
        """List the registered actors, with every key they have had."""
        from commands.fleet.jobs import joined, require_common
        from projections.views.actors import COLUMNS

        if isinstance(index, str):
            return _actors(door.store(), index, known_at)
        require_common(known_at)
        results = door.fleet(index).each(door.store(), partial(_actors, known_at=known_at))
        door.settle(results)
        return joined(results, COLUMNS, "Actors")


def _actors(store: "Store", code: str, known_at: "KnownAt") -> "Table":
    from projections.facts.known import Facts
    from projections.views.actors import actors

    return actors(Facts.at(store.stream(code), known_at))
