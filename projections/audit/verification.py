"""The verification of one stream, from a database or from a pack."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from uuid import UUID

from ledger import merkle
from ledger.advice import Call
from ledger.errors import DamagedLedger
from ledger.records import REASON
from ledger.store.raw_tables import RawTables, StoredRow
from ledger.store.store import Store
from ledger.streams import MemoryStream, Stream
from projections.audit.caches import CacheCheck
from projections.audit.chain import Chain, check_chain, stored_date
from projections.audit.checkpoint import NO_TRUST, Checkpoint, Trust, check_extends
from projections.audit.defects import Defect, Verification
from projections.audit.publications import check_levels, statements_by_version
from projections.audit.rules import check_rules
from projections.audit.sources import check_sources
from projections.table import Progress

UNGUARDED = (
    "The triggers that keep events append-only are missing or disabled, so somebody has altered the database. "
    + Call("pack")
    + " and "
    + Call("restore")
    + " give a guarded copy."
)


def verify_chain(
    name: str,
    chain: Chain,
    cache: CacheCheck | None = None,
    progress: Progress | None = None,
    stream_of: Callable[[str], Stream] | None = None,
) -> Verification:
    """Checks the rules and the levels. Where an event is damaged, the events before it are still checked."""
    result = Verification(chain.code or name, len(chain.records))
    result.add(chain.findings)
    if chain.records:
        stream, statements = MemoryStream(result.code, chain.records), statements_by_version(chain.records)
        result.root, result.statements = merkle.root(chain.leaves()).hex(), sum(map(len, statements.values()))
        check_rules(result, stream)
        check_sources(result, stream, stream_of)
        warn = result.warnings.append
        if cache:
            cache.check_projections(stream)
            latest = max(statements, default=0)
            afresh = latest > 0 and not cache.marks_reach(latest, statements[latest][-1].event.date)
            result.add(
                check_levels(
                    stream, statements, cache.states, cache.check_state, progress, warn=warn, ends_afresh=afresh
                )
            )
            if result.ok:
                cache.check_marks(stream)
        else:
            result.add(check_levels(stream, statements, progress=progress, warn=warn))
    return result


def verify_stream(
    store: Store,
    inspector: RawTables,
    stream: UUID,
    name: str,
    checkpoint: Checkpoint | None = None,
    trust: Trust = NO_TRUST,
    progress: Progress | None = None,
) -> Verification:
    """`name` stands in for the code where the first event does not give it."""
    try:
        listed = inspector.cached(stream)
        rows = list(inspector.rows(stream))
        chain = check_chain(stream, (row.record for row in rows))
        storage = list(_storage_findings(inspector, rows, chain))
        is_readable = not any(row.mistyped for row in rows)
        cache = CacheCheck(store.stream(chain.code), chain, listed) if chain.code and is_readable else None
        result = verify_chain(name, chain, cache, progress, store.stream)
        result.add(storage)
        if cache:
            result.add(cache.findings(lambda: inspector.cached(stream)))
            result.cached = len(listed)
        if listed and not rows:
            result.add([Defect("event", 1, "Every event is missing, though the cache shows that there were some.")])
        if checkpoint:
            check_extends(result, chain, checkpoint, trust)
        if not inspector.is_guarded():
            result.warnings.append(UNGUARDED)
    except DamagedLedger as error:
        return Verification(name, findings=[Defect("database", None, error.message)])
    return result


def _storage_findings(inspector: RawTables, rows: list[StoredRow], chain: Chain) -> Iterator[Defect]:
    """An event can have the right bytes and still be stored so that a query would pass it over."""
    named = {finding.version for finding in chain.findings}
    faults = {row.record.version: f"has its {row.mistyped} stored as the wrong type." for row in rows if row.mistyped}
    if not (faults or chain.findings):
        by_topic = defaultdict(set)
        for before, (record, position, _) in zip([None, *rows], rows, strict=False):
            by_topic[record.topic].add((record.version, stored_date(record)))
            if before and position <= before.position:
                faults[record.version] = "stands ahead of the event before it in the notification log."
        for topic, due in by_topic.items():
            found = inspector.found_by_date(rows[0].record.originator_id, topic)
            # A writer may have appended since the rows were read.
            wrong = (version for version, _ in due ^ found if version <= len(rows))
            faults |= dict.fromkeys(wrong, "is misplaced in the database's index by date, so queries would miss it.")
        reasoned = {row.record.version for row in rows if REASON in row.record.state}
        hidden = reasoned and reasoned - inspector.found_with_reason(rows[0].record.originator_id)
        faults |= dict.fromkeys(hidden, "is missing from the database's index of reasons, so oversight would miss it.")
    for version, fault in faults.items():
        if version not in named:
            yield Defect("event", version, f"Version {version} {fault}")
