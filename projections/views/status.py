"""Where an index stands: its last level, its last publication, and what waits for a person."""

from ledger.errors import Refused
from ledger.events.statements import LevelsPublished
from ledger.values import Date
from projections.calculation.errors import CalculationError
from projections.corrections.impact import Impact
from projections.facts.known import Facts
from projections.findings.survey import check
from projections.methodology.horizon import calculation_day, horizon, levels_at
from projections.state_cache import state_cache_of
from projections.table import Cell, Table

COLUMNS = (
    *("code", "name", "currency", "variant", "date", "level", "published_level", "published_through", "published_at"),
    *("open_findings", "pending_restatements", "proposals", "terminated_on", "version", "problem"),
)


def status(facts: Facts, on: Date | None = None, findings_from: Date | None = None) -> Table:
    """One row. The level is the first variant's, on a day or else the last. `problem` says why there is none.

    `pending_restatements` counts the published days that the facts now give otherwise.
    """
    book, published, state_cache = facts.rulebook(Date.max), facts.published_through(), state_cache_of(facts)
    close: tuple[Cell, ...] = (None, None, None)
    problem = None
    try:
        day = calculation_day(facts, min(on or Date.max, horizon(facts).day))
        level, stated = levels_at(facts, day, state_cache).levels()[0], facts.statements.on(day)
        close = day, level.level, stated.event.levels.get(level.variant) if stated else None
    except (Refused, CalculationError) as error:
        problem = error.message
    publications = facts.recorded(LevelsPublished, first=published, last=published) if published else []
    moment = facts.stream.record(publications[-1].version).stamp.recorded_at if publications else None
    waiting = (
        len(check(facts, findings_from, state_cache=state_cache).rows),
        len({each.date for each in Impact(facts).differences}),
        len(facts.standing.open_proposals),
    )
    names = book.code, book.name, book.currency, book.variants[0]
    row = (*names, *close, published, moment, *waiting, facts.terminated_on, facts.version, problem)
    return Table(COLUMNS, [row], f"{book.code}, as known at version {facts.version}", [], facts.version)
