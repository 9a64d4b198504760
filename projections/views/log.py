"""The events of a stream, one row each."""

from ledger.records import Record
from projections.facts.known import Facts
from projections.views.table import Cell, Table, dated

COLUMNS = (
    *("version", "recorded_at", "date", "type", "summary", "actor", "reason"),
    *("source", "source_sha256", "command", "previous_hash", "hash"),
)


def log(facts: Facts) -> Table:
    rows = [row_of(record) for record in facts.stream.records(1, facts.recorded_version)]
    title = f"{facts.base.code} events through version {facts.version}"
    return Table(COLUMNS, list(rows), title, [], facts.version, ("version", "date", "type", "actor", "summary"))


def row_of(record: Record) -> tuple[Cell, ...]:
    event, stamp = record.event, record.stamp
    source = (stamp.source.name, stamp.source.sha256) if stamp.source else (None, None)
    return (
        *(record.version, stamp.recorded_at, dated(event.date), record.topic, event.summary()),
        *(stamp.actor, stamp.reason, *source, stamp.command, stamp.previous, stamp.hash),
    )
