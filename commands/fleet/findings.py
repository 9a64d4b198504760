"""Checking many indices, and accepting a finding in all that have it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from commands.fleet.assignment import Result
from commands.fleet.fleet import Fleet
from commands.fleet.jobs import joined, require_common
from commands.use_cases.check import findings_table
from commands.use_cases.transaction import require_reason
from commands.use_cases.waive import waive_findings
from ledger.advice import Call
from ledger.errors import refusal
from ledger.store.store import Store
from ledger.streams import KnownAt, NotYetKnown, moment_of
from projections.draft import Outcome
from projections.facts.known import Facts
from projections.findings.survey import COLUMNS
from projections.table import Progress, Table


def check_each(
    fleet: Fleet, store: Store, known_at: KnownAt = None, progress: Progress | None = None, **scope: Any
) -> tuple[Table, list[Result[Table]]]:
    """Every index's findings as one table, and what became of each. `scope` is that of `findings_table`."""
    require_common(known_at)
    moment_of(known_at)
    results = fleet.each(store, partial(_check, known_at=known_at, **scope), progress=progress)
    found = sum(bool(result.value and result.value.rows) for result in results)
    return joined(results, COLUMNS, f"Indices with findings: {found:,} of {len(results):,}"), results


def _check(store: Store, code: str, known_at: KnownAt, **scope: Any) -> Table:
    with suppress(NotYetKnown):
        return findings_table(Facts.at(store.stream(code), known_at), **scope)
    return Table(COLUMNS, [])


def waive_each(
    fleet: Fleet,
    store: Store,
    ids: Sequence[str],
    actor: str,
    reason: str,
    *,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> list[Result[Outcome]]:
    """A finding has the same id in every index that has those values. An id that none of them has refuses all."""
    require_reason(reason, "A waiver")
    wanted = list(dict.fromkeys(each.strip().lower() for each in ids))
    table, checked = check_each(fleet, store, progress=progress, waived=True)
    held: dict[str, list[str]] = {}
    for row in table.records():
        if row["id"] in wanted:
            held.setdefault(str(row["index"]), []).append(str(row["id"]))
    failures = [Result[Outcome](each.code, error=each.error) for each in checked if each.error]
    if unknown := [name for name in wanted if not any(name in own for own in held.values())]:
        problems = [f'None of these indices has a finding "{name}".' for name in unknown]
        problems += [f"{each.code}: " + each.error for each in failures if each.error]
        raise refusal(problems, cure=Call("check") + " lists the findings, with their ids.")
    fleet = replace(fleet.proposing("waive", actor, reason, sorted(wanted)), codes=list(held))
    job = partial(_waive, held=held, actor=actor, reason=reason, dry_run=dry_run)
    results = fleet.each(store, job, write=not dry_run, progress=progress)
    fleet.name_batch(store, results)
    return results + failures


def _waive(
    store: Store, code: str, held: Mapping[str, Sequence[str]], actor: str, reason: str, dry_run: bool
) -> Outcome:
    return waive_findings(store, code, held[code], actor, reason, dry_run=dry_run)
