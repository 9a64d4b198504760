from datetime import UTC, datetime

from commands.readers.files import read_all
from commands.readers.options import ReadOptions
from commands.readers.rulebooks import read_rulebook
from ledger.events import EVENT_TYPES
from ledger.records import NO_HASH
from ledger.streams import MemoryStream
from ledger.values import Date
from projections.procedures.sources import Sources
from projections.research.backtest import simulate
from tests.projections.research.market import RULEBOOK, market


def test_records_that_are_sealed_on_demand_form_a_chain_of_the_events_that_were_read():
    data = read_all(list(market().values()), ReadOptions())
    stream = simulate(read_rulebook(RULEBOOK), data, Sources(None, {}), datetime.now(UTC)).facts.stream
    assert stream.record(40).version == 40
    records, head = list(stream.records()), stream.head()
    assert all(record.is_intact() for record in records)
    assert [record.stamp.previous for record in records] == [NO_HASH, *(each.stamp.hash for each in records[:-1])]
    decoded = MemoryStream(stream.code, records)
    for ask in (
        lambda each: list(each.select(EVENT_TYPES, Date.min, Date.max, head)),
        lambda each: each.earliest_dates(40, head - 3),
        lambda each: list(each.containing(b"S3", head - 40, ["selection_made"])),
    ):
        assert ask(stream) == ask(decoded) and ask(stream)
