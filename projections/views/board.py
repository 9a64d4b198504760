"""The morning's board: how far each index is published, and whether it needs a person."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ledger.errors import DamagedEvent, LedgerError, StoreError
from ledger.rulebook.schema import WEEKDAYS
from ledger.values import Date
from projections.catalogue import Affairs
from projections.corrections.impact import Impact
from projections.draft import Draft
from projections.facts.calendars import Calendar
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.family import Family
from projections.procedures.outlook import Outlook, outlook_of
from projections.procedures.sources import Sources
from projections.state_cache import state_cache_of
from projections.table import Cell, Table, abridged

COLUMNS = (
    *("index", "published_through", "held", "waiting", "differing_days", "late_days", "needs_person", "held_by"),
    *("next_decision", "decision", "calendar_ends", "calendar", "problem"),
)


@dataclass
class BoardLine:
    """One index by itself. `held` counts its blocking findings, and a fault that stops its run counts as one."""

    code: str
    published_through: Date | None
    waiting: int
    outlook: Outlook = field(default_factory=Outlook)
    held: int = 0
    differing_days: int = 0
    late_days: int = 0
    problem: str | None = None


def settled_lines(affairs: Mapping[str, Affairs], heads: Mapping[str, int], due: Date | None) -> dict[str, BoardLine]:
    """The lines that need no calculation: the last command settled the index, and no source has moved on since."""
    return {
        code: BoardLine(code, each.published_through, each.waiting, each.outlook)
        for code, each in affairs.items()
        if each.outlook is not None
        and (each.published_through or Date.min) >= (due or Date.min)
        and all(each.taken.get(source.upper(), 0) == heads.get(source.upper()) for source in each.sources)
    }


def board_line(facts: Facts, sources: Sources, due: Date | None = None) -> BoardLine:
    """Drafts the next run, with what it would take from the sources, and records nothing."""
    line = BoardLine(facts.base.code, facts.published_through(), len(facts.standing.open_proposals))
    try:
        line.outlook = outlook_of(facts)
        _try_the_next_run(line, Draft(facts, "status", None), sources, due)
    except (StoreError, DamagedEvent):
        raise
    except LedgerError as error:
        line.problem = error.message
    line.held = max(line.held, bool(line.problem))
    return line


def _try_the_next_run(line: BoardLine, draft: Draft, sources: Sources, due: Date | None) -> None:
    # These are slow to import, and a settled ledger needs none of them.
    from projections.findings.finding import GAP, waiver_of
    from projections.findings.survey import findings
    from projections.procedures.intake import add_corrections, add_new_days, intake_of
    from projections.procedures.publication import draft_publication

    intake, published = intake_of(draft.facts, sources), line.published_through
    add_corrections(draft, intake)
    add_new_days(draft, intake)
    line.differing_days = len({each.date for each in Impact(draft.facts).differences})
    first = published + DAY if published else draft.facts.base.base_date
    doubted = min(first, draft.facts.first_day_moved_since_run(draft.facts.version))
    last = draft.facts.last_day()
    end = min(due or last or Date.min, draft.facts.terminated_on or Date.max)
    line.late_days = sum(1 for _ in _calendar(draft.facts, sources, is_ahead=bool(due)).sessions(first, end))
    if last is None or doubted > last:
        return
    if first <= last:
        draft_publication(draft, dry_run=True)
    facts, line.problem = draft.facts, draft.outcome.error
    found = findings(facts, doubted, last, state_cache_of(facts))
    blocking = [e for e in found if e.blocks and e.kind != GAP and e.day <= last and not waiver_of(facts, e)]
    line.held = max(len(blocking), draft.outcome.is_held)


def _calendar(facts: Facts, sources: Sources, *, is_ahead: bool) -> Calendar:
    """The days of an underlying are not known ahead, so its own calendar says which are due, or else the weekdays."""
    if not (is_ahead and facts.base.derived and facts.base.calendar == "underlying"):
        return facts.calendar()
    index = facts.base.derived.underlying[0].index
    return _calendar(sources.facts(index), sources, is_ahead=True) if index else facts.calendar(WEEKDAYS)


def board(codes: Sequence[str], lines: Mapping[str, BoardLine], family: Family, due: Date | None = None) -> Table:
    """`lines` are by upper-case code, and include the sources, whose findings also hold their dependants."""
    rows: list[Sequence[Cell]] = []
    for line in (lines[code.upper()] for code in codes if code.upper() in lines):
        above = (lines.get(each.upper()) for each in family.ancestors([line.code]))
        holders = [each for each in above if each and each.held]
        held, ahead = line.held + sum(each.held for each in holders), line.outlook
        needs_person = bool(held or line.waiting or line.differing_days or (due and line.late_days))
        counts = held, line.waiting, line.differing_days, line.late_days
        coming = ahead.next_decision, ahead.decision, ahead.calendar_ends, ahead.calendar
        held_by = " ".join(each.code for each in holders) or None
        rows.append((line.code, line.published_through, *counts, needs_person, held_by, *coming, line.problem))
    table = Table(COLUMNS, rows, "Where each index stands")
    records = table.records()
    table.brief = [*COLUMNS[:6], *(name for name in ("held_by", "next_decision") if any(r[name] for r in records))]
    table.notes = [f"{line.code}: " + line.problem for line in lines.values() if line.problem]
    needy = [str(row["index"]) for row in records if row["needs_person"]]
    verdict = f"A person is needed for {abridged(needy, 12)}." if needy else "None needs a person."
    table.notes.append(f"{len(rows):,} {'index' if len(rows) == 1 else 'indices'}. {verdict}")
    ends: dict[tuple[Cell, Cell], list[str]] = {}
    for row in (row for row in records if row["calendar"]):
        ends.setdefault((row["calendar"], row["calendar_ends"]), []).append(str(row["index"]))
    for (name, day), users in ends.items():
        ending = f"ends on {day}" if day else "is not known"
        table.warnings.append(f"The {name} calendar of {abridged(users)} {ending}. Import its holidays.")
    return table
