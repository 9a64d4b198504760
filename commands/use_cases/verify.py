"""Verifying the indices of a ledger."""

import os
from dataclasses import replace

from ledger.advice import Call, Option
from ledger.errors import DamagedLedger, Refused, refusal
from ledger.records import Record, stream_id
from ledger.store.location import Location
from ledger.store.raw_tables import NO_STREAM, RawTables
from ledger.store.store import Store
from projections.audit.chain import Chain, check_chain, code_in
from projections.audit.checkpoint import NO_TRUST, Checkpoint, Trust
from projections.audit.defects import Defect, Verification
from projections.audit.verification import verify_stream
from projections.table import Progress


def verify_index(
    store: Store,
    code: str,
    checkpoint: Checkpoint | None = None,
    trust: Trust = NO_TRUST,
    progress: Progress | None = None,
) -> Verification:
    """Checks one index: its chain, its rules, its publications, its cache, and that it extends a checkpoint."""
    if not code.isascii():
        store.stream(code)  # Refuses: no index has such a code.
    require_same_index(code, checkpoint)
    with RawTables(store.location) as inspector:
        result = verify_stream(store, inspector, stream_id(code), code, checkpoint, trust, progress)
        if result.version == 0 or result.ok:
            # Events that were moved off the end of a stream, or all together, leave no gap in it.
            moved = [row.record for row in inspector.first_rows() if _was_moved(row.record, code)]
            result.add(_moved(record) for record in moved)
    if result.ok and not result.version:
        store.stream(code)  # Refuses, and names the indices that there are.
    return result


def verify_ledger(
    db: str | os.PathLike[str],
    code: str | None = None,
    checkpoint: Checkpoint | None = None,
    trust: Trust = NO_TRUST,
    progress: Progress | None = None,
) -> list[Verification]:
    """Checks one index, or every stream. A database that is too damaged to open is a finding too."""
    if trust != NO_TRUST and not checkpoint:
        raise Refused(
            "A public key checks the signature of a checkpoint, and a root certificate its timestamp. Give "
            + Option("checkpoint")
            + " or "
            + Option("pack")
            + " as well."
        )
    try:
        with Store(db) as store:
            if code is not None:
                return [verify_index(store, code, checkpoint, trust, progress)]
            return _verify_all(store, checkpoint, trust, progress)
    except DamagedLedger as error:
        problem: str = error.message
    except UnicodeDecodeError as error:
        # SQLite quotes a damaged table definition in its error, which the driver then fails to decode.
        problem = f"{Location(db)}: {error.object.decode(errors='backslashreplace')[:200]}. Restore it from a pack."
    return [Verification(code or "The ledger", findings=[Defect("database", None, problem)])]


def verify_strays(store: Store) -> list[Verification]:
    """What verifying each of `store.codes()` leaves out: events and cached values that belong to no index."""
    with RawTables(store.location) as inspector:
        cached, firsts = inspector.cached_streams(), [row.record for row in inspector.first_rows()]
        results = [
            Verification("The ledger", findings=[_moved(first)])
            if first.originator_id == NO_STREAM
            else verify_stream(store, inspector, first.originator_id, f"Stream {first.originator_id}")
            for first in firsts
            if not _own_code(first)
        ]
    for stream in sorted(cached - {first.originator_id.hex for first in firsts}):
        problem = (
            f"The cache contains values of the stream {stream}, which has no events: an index may have been deleted."
        )
        results.append(Verification("The ledger", findings=[Defect("cache", None, problem)]))
    return results


def sound_chain(store: Store, code: str) -> Chain:
    """The events of an index, for a checkpoint or a pack. It refuses a damaged chain, and replays no level."""
    stream = store.stream(code).id
    with RawTables(store.location) as inspector:
        chain = check_chain(stream, (row.record for row in inspector.rows(stream)))
    if chain.findings:
        raise refusal([each.problem for each in chain.findings], cure=f"{code} is damaged: see " + Call("verify") + ".")
    return chain


def require_same_index(code: str, checkpoint: Checkpoint | None) -> None:
    if checkpoint and stream_id(checkpoint.index) != stream_id(code):
        raise Refused(f"The checkpoint is of {checkpoint.index}, not of {code}. Give a checkpoint of {code}.")


def _verify_all(
    store: Store, checkpoint: Checkpoint | None, trust: Trust, progress: Progress | None
) -> list[Verification]:
    with RawTables(store.location) as inspector:
        codes = {stream_id(code): code for row in inspector.first_rows() if (code := _own_code(row.record))}
        kept = {stream_id(checkpoint.index): checkpoint} if checkpoint else {}
        codes = {stream: each.index for stream, each in kept.items()} | codes
        results = [
            verify_stream(store, inspector, stream, code, kept.get(stream), trust, progress)
            for stream, code in sorted(codes.items(), key=lambda item: item[1])
        ]
    return results + verify_strays(store)


def _own_code(first: Record) -> str | None:
    """The code of the index whose stream this record rightly begins."""
    code = code_in(first)
    return code if code and stream_id(code) == first.originator_id else None


def _was_moved(record: Record, code: str) -> bool:
    return record.originator_id != stream_id(code) and replace(record, originator_id=stream_id(code)).is_intact()


def _moved(record: Record) -> Defect:
    problem = f"Version {record.version} ({record.topic}) is stored under an identifier that is not its stream's."
    return Defect("event", record.version, problem)
