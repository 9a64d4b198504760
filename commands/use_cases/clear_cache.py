"""`clear-cache`: deletes what is cached, which changes no answer."""

from ledger.store.raw_tables import clear_all_caches
from ledger.store.store import Store


def clear_cache(store: Store, code: str | None = None) -> None:
    """Deletes the cached values of one index, or of all. No answer changes, and the next `run` builds them anew."""
    if code is None:
        clear_all_caches(store.location)
    else:
        store.stream(code).cache.clear()
