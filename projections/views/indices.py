"""The indices of a ledger."""

from ledger.store.store import Store
from ledger.streams import KnownAt
from projections.catalogue import listings
from projections.table import Table

COLUMNS = (
    *("code", "name", "currency", "formula", "variants", "base_date"),
    *("last_close", "published_through", "terminated_on", "version"),
)


def indices(store: Store, known_at: KnownAt = None) -> Table:
    rows = [tuple(getattr(listing, column) for column in COLUMNS) for listing in listings(store, known_at)]
    return Table(COLUMNS, list(rows), brief=("code", "variants", "last_close", "version", "name"))
