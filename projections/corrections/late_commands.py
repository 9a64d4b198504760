"""Which recorded commands brought late facts, in either format."""

from bisect import bisect_left

from ledger.events.corrections import PublishedDaysMoved
from ledger.streams import MemoryStream, Stream
from ledger.values import Date
from projections.corrections.late_facts import late_commands_in


def late_commands_between(stream: Stream, after: int, through: int) -> dict[int, PublishedDaysMoved]:
    """By command, the effect of its late facts. Format 1 did not record that, so there it is calculated."""
    found = {
        stream.record(version).stamp.command: mark
        for version, mark in stream.select([PublishedDaysMoved.topic], Date.min, Date.max, through)
        if isinstance(mark, PublishedDaysMoved)
    }
    if after < through and stream.record(after + 1).stamp.format == 1:
        last = bisect_left(range(1, through + 1), 2, key=lambda version: stream.record(version).stamp.format)
        earlier = MemoryStream(stream.code, stream.records(1, last))
        found |= {records[0].version: moved for records, moved in late_commands_in(earlier)}
    return {command: moved for command, moved in found.items() if command > after}
