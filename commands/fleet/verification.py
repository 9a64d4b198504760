"""Verifying many indices."""

from contextlib import suppress
from dataclasses import replace

from commands.fleet.assignment import Result
from commands.fleet.fleet import Fleet
from commands.use_cases.verify import verify_index, verify_ledger, verify_strays
from ledger.errors import LedgerError
from ledger.records import stream_id
from ledger.store.raw_tables import RawTables
from ledger.store.store import Store
from projections.audit.defects import Verification
from projections.audit.verification import verify_stream
from projections.table import Progress


def verify_each(fleet: Fleet, db: str, progress: Progress | None = None) -> list[Result[Verification]]:
    """With all indices, it also looks for what belongs to none."""
    if fleet.codes is not None:
        with Store(db) as store:
            return fleet.each(store, verify_index, progress=progress)
    codes = _sound_codes(db)
    if codes is None:
        # Where the indices cannot even be listed, one pass over the whole database says what is wrong.
        return [Result(each.code, each) for each in verify_ledger(db, progress=progress)]
    with Store(db) as store:
        results = replace(fleet, codes=codes).each(store, _verify, progress=progress)
        return [*results, *(Result(each.code, each) for each in verify_strays(store))]


def _sound_codes(db: str) -> list[str] | None:
    with suppress(LedgerError, ValueError), Store(db) as store:
        streams = store.streams()
        if all(isinstance(code, str) and str(stream_id(code)) == stream for stream, code in streams.items()):
            return sorted(filter(None, streams.values()))
    return None


def _verify(store: Store, code: str) -> Verification:
    with RawTables(store.location) as inspector:
        return verify_stream(store, inspector, stream_id(code), code)
