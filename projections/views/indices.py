"""The indices of a ledger."""

from contextlib import suppress

from ledger.errors import Refused
from ledger.store.store import Store
from ledger.streams import KnownAt, NotYetKnown
from ledger.values import Date
from projections.facts.known import Facts
from projections.table import Cell, Table

COLUMNS = (
    *("code", "name", "currency", "formula", "variants", "base_date"),
    *("last_close", "published_through", "terminated_on", "version"),
)


def indices(store: Store, known_at: KnownAt = None) -> Table:
    if str(known_at).strip().isdigit():
        raise Refused("A version belongs to one index. To list the indices as they were, give a date or a moment.")
    known = []
    for code in store.codes():
        with suppress(NotYetKnown):
            known.append(Facts.at(store.stream(code), known_at))
    rows: list[tuple[Cell, ...]] = [
        (
            *(book.code, book.name, book.currency, book.formula, " ".join(book.variants), book.base_date),
            *(facts.last_day(), facts.published_through(), facts.terminated_on, facts.version),
        )
        for facts in known
        for book in [facts.rulebook(Date.max)]
    ]
    return Table(COLUMNS, list(rows), brief=("code", "variants", "last_close", "version", "name"))
