"""What was put right: the facts that were corrected, the levels that were restated, and the notices of them."""

from collections.abc import Iterator, Sequence

from ledger.advice import Call
from ledger.events.corrections import FactsVoided
from ledger.events.market import ClosesRecorded
from ledger.events.statements import LevelsPublished, LevelsRestated, LevelsStated, LevelsWithdrawn, NoticeIssued
from ledger.records import Record
from ledger.streams import Fact
from ledger.values import Date
from projections.corrections.causes import effective_date
from projections.corrections.comparison import basis_points
from projections.corrections.impact import Impact
from projections.corrections.notices import notice_of
from projections.facts.known import Facts
from projections.table import Cell, Table, dated, span
from projections.views import history
from projections.views.log import status_of

_SIGNATURES = ("recorded_at", "actor", "approved_by", "reason")
LEVEL_COLUMNS = (
    *("date", "variant", "published_level", "restated_level", "difference_bp", "published_version", "version"),
    *(*_SIGNATURES, "notice"),
)
FACT_COLUMNS = ("version", "date", "type", "summary", "supersedes", "status", *_SIGNATURES, "source")
NOTICE_COLUMNS = ("version", "date", "summary", "status", *_SIGNATURES, "corrections")

_RESTATING = (LevelsRestated, LevelsWithdrawn)


def restatements(facts: Facts, first: Date | None = None, last: Date | None = None) -> Table:
    """Each level as first published, beside its latest restatement. An empty level is one that does not exist."""
    first, last = span(first, last)
    rows: list[Sequence[Cell]] = []
    for day, restated in facts.timeline(*_RESTATING).between(first, last):
        stated = facts.statements.recorded_on(day)
        original = next((fact for fact in stated if isinstance(fact.event, LevelsPublished)), None)
        (version, event), before = restated[-1], original.event.levels if original else {}
        record = facts.stream.record(version)
        notices = (v for v in _notice_versions(facts, day) if record.stamp.command <= v <= record.stamp.command_end)
        origin = original.version if original else None, version, *_signatures(facts, record), next(notices, None)
        for variant in facts.base.variants:
            old, new = before.get(variant), event.levels.get(variant)
            if any(fact.event.levels.get(variant) != old for fact in restated):
                rows.append((day, variant, old, new, basis_points(old, new), *origin))
    return _table(facts, LEVEL_COLUMNS, rows, "restated levels", "No level has been restated.")


def statement_of(facts: Facts, day: Date, variant: str) -> Fact[LevelsStated] | None:
    """The statement that gave a variant its level. A restatement repeats the day's other variants unchanged."""
    latest, found = facts.statements.on(day), None
    for fact in reversed(facts.standing.in_force(facts.statements.recorded_on(day))) if latest else ():
        if latest and fact.event.levels.get(variant) != latest.event.levels.get(variant):
            break
        found = fact
    return found


def corrected_facts(facts: Facts, first: Date | None = None, last: Date | None = None) -> Table:
    """Every event that supersedes or voids a fact or a decision."""
    first, last = span(first, last)
    rows: list[Sequence[Cell]] = []
    for record in _corrections(facts):
        if first <= effective_date(record) <= last:
            event, stamp = record.event, record.stamp
            what = record.version, dated(event.date), record.topic, event.summary()
            fate = " ".join(map(str, stamp.supersedes)) or None, status_of(record.version, event, facts.standing)
            rows.append((*what, *fate, *_signatures(facts, record), stamp.source.name if stamp.source else None))
    return _table(facts, FACT_COLUMNS, rows, "corrections", "No fact has been corrected.")


def corrected_closes(facts: Facts, instrument: str) -> Table:
    """Every value that an instrument's close has had, on the days on which it had more than one or was voided."""
    days = {
        record.event.date
        for correction in _corrections(facts)
        for record in _reached_by(facts, correction, instrument)
        if isinstance(record.event, ClosesRecorded) and instrument in record.event.mentions()
    }
    histories = (history.history(facts, "prices", day, instrument).rows for day in sorted(days))
    rows = [row for values in histories if len(values) > 1 for row in values]
    return _table(facts, history.COLUMNS, rows, f"corrected closes of {instrument}", "No close has been corrected.")


def notices(facts: Facts) -> Table:
    """`date` is the first day that a notice touches, and `corrections` are the commands that moved its levels."""
    rows: list[Sequence[Cell]] = []
    for version, event in facts.recorded(NoticeIssued):
        what = version, event.date, event.summary(), status_of(version, event, facts.standing)
        causes = " ".join(map(str, event.corrections)) or None
        rows.append((*what, *_signatures(facts, facts.stream.record(version)), causes))
    return _table(facts, NOTICE_COLUMNS, rows, "notices", "No notice has been issued.")


def shares_in_notice(facts: Facts, version: int | None = None) -> Table:
    """What each correction contributed to a notice's levels: the impact just before the notice was drafted."""
    notice = notice_of(facts, version)
    assert notice.stamp is not None
    told = {(each.date, each.variant): each.new for each in (*notice.event.restated, *notice.event.accepted)}
    days = [day for day, _ in told]
    before = Facts(facts.stream, notice.stamp.command - 1)
    parts = Impact(before, first=min(days), last=max(days), accepted=True).contributions()
    rows = [row for row in parts.rows if tuple(row[:2]) in told]
    table = _table(facts, parts.columns, rows, f"corrections behind the notice of version {notice.version}", "")
    reached: dict[tuple[Cell, Cell], Cell] = {(row[0], row[1]): row[3] for row in rows}
    table.notes = (
        [] if reached == told else ["This engine does not give the notice's levels. See " + Call("verify") + "."]
    )
    return table


def _notice_versions(facts: Facts, day: Date) -> Iterator[int]:
    return (version for _, found in facts.timeline(NoticeIssued).between(last=day) for version, _ in found)


def _corrections(facts: Facts) -> list[Record]:
    stream, known, stating = facts.stream, facts.recorded_version, {kind.topic for kind in _RESTATING}
    found = [r for r in stream.containing(b'"supersedes":[', known) if r.stamp.supersedes and r.topic not in stating]
    found += [r for r in stream.containing(b"", known, [FactsVoided.topic]) if not r.stamp.supersedes]
    return sorted(found, key=lambda record: record.version)


def _reached_by(facts: Facts, correction: Record, instrument: str) -> Iterator[Record]:
    event = correction.event
    if not isinstance(event, FactsVoided):
        yield correction
    elif event.instrument in (None, instrument):
        yield from facts.stream.records(event.first, event.last)


def _signatures(facts: Facts, record: Record) -> tuple[Cell, ...]:
    """An event that needed approval took effect at its approval's version, and not at its own."""
    stamp, effective = record.stamp, facts.standing.effective_version(record.version)
    approver = facts.stream.record(effective).stamp.actor if effective and effective != record.version else None
    return stamp.recorded_at, stamp.actor, approver, stamp.reason


def _table(facts: Facts, columns: Sequence[str], rows: list[Sequence[Cell]], what: str, if_none: str) -> Table:
    title = f"{facts.base.code} {what}, as known at version {facts.version}"
    return Table(columns, rows, title, [] if rows else [if_none], facts.version)
