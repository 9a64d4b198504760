"""`check`: lists the data that looks wrong. It records nothing."""

from ledger.values import Date
from projections.corrections.proposals import waiting_for
from projections.facts.known import Facts
from projections.findings.survey import check
from projections.state_cache import state_cache_of
from projections.table import Progress, Table


def findings_table(
    facts: Facts,
    first: Date | None = None,
    last: Date | None = None,
    instrument: str | None = None,
    waived: bool = False,
    progress: Progress | None = None,
) -> Table:
    table = check(facts, first, last, instrument, waived=waived, state_cache=state_cache_of(facts), progress=progress)
    table.warnings.extend(waiting_for(facts, last))
    return table
