"""Whether an index held an instrument on a day."""

from collections.abc import Sequence

from pydantic_core import to_json

from ledger.values import Date
from projections.catalogue import entrance_topics
from projections.facts.known import Facts
from projections.state_cache import StateCache
from projections.table import Cell, Table
from projections.views.composition import COLUMNS as COMPOSITION_COLUMNS
from projections.views.composition import Moment, composition

COLUMNS = COMPOSITION_COLUMNS
BRIEF = ("date", "shares", "price", "currency", "weight")


def holding(facts: Facts, instrument: str, on: Date, at: Moment, state_cache: StateCache | None) -> Table:
    """The instrument's row of the day's composition, or none. An index that never named it is not calculated."""
    base_date, ended = facts.base.base_date, facts.terminated_on
    exists = (base_date < on or (base_date == on and at == "close")) and on <= (ended or on)
    rows: list[Sequence[Cell]] = []
    if exists and list(facts.stream.containing(to_json(instrument), facts.version, entrance_topics())):
        basket = composition(facts, on, at, None, state_cache)
        rows = [row for row in basket.rows if row[COLUMNS.index("instrument")] == instrument]
    return Table(COLUMNS, rows, version=facts.version, brief=BRIEF)
