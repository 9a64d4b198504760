"""Running and restating a family in order of dependence."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeVar

from commands.fleet.assignment import Result
from commands.fleet.fleet import Fleet
from commands.use_cases.cascade import restate_in_cascade
from commands.use_cases.restate import Noticed
from commands.use_cases.run import run_index
from commands.use_cases.transaction import require_reason
from ledger.advice import Call
from ledger.store.store import Store
from ledger.values import Date
from projections.batches import Batches
from projections.catalogue import family_of
from projections.draft import Outcome
from projections.facts.known import Facts
from projections.procedures.restatement import Outside
from projections.procedures.sources import dependencies
from projections.table import Progress

AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)
Stopped = frozenset[str]
"""The codes, in upper case, of the indices that were held or failed."""


def run_each(
    fleet: Fleet,
    store: Store,
    actor: str,
    through: Date | None = None,
    waive: str | None = None,
    *,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> list[Result[Outcome]]:
    """An index goes no further than a source that stopped short."""
    job = partial(_run, actor=actor, through=through, waive=waive, dry_run=dry_run)
    return _in_order(fleet.proposing("run", actor, through, waive), store, job, dry_run, progress)


def restate_each(
    fleet: Fleet,
    store: Store,
    actor: str,
    reason: str,
    first: Date | None = None,
    outside: Outside = "leave",
    *,
    batch: str | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> list[Result[Noticed]]:
    """With `batch`, it counts that batch as approved, and adds its own proposals to it."""
    require_reason(reason, "A restatement")
    if batch is None:
        fleet = fleet.proposing("restate", actor, reason, first, outside)
    else:
        fleet = replace(fleet, batch=Batches(store).named(batch, or_earlier=True).label)
    job = partial(_restate, actor=actor, reason=reason, first=first, outside=outside, dry_run=dry_run)
    return _in_order(fleet, store, job, dry_run, progress)


def _in_order(
    fleet: Fleet, store: Store, job: Callable[..., AnyOutcome], dry_run: bool, progress: Progress | None
) -> list[Result[AnyOutcome]]:
    def job_after(sources: Mapping[str, Result[AnyOutcome]]) -> Callable[[Store, str], AnyOutcome]:
        stopped = (code for code, each in sources.items() if not each.value or each.value.is_held or each.value.error)
        return partial(job, stopped=frozenset(stopped))

    family = family_of(store)
    results = fleet.in_order(store, family, job_after, write=not dry_run, progress=progress)
    fleet.name_batch(store, results)
    reached = set(family.descendants(each.code for each in results if each.value and each.value.events))
    for result in results if dry_run else ():
        if result.value and result.value.code in reached:
            result.value.notes.append(
                "A dry run leaves out what its sources would record first. " + Call("impact") + " shows it all."
            )
    return results


def _run(
    store: Store, code: str, stopped: Stopped, actor: str, through: Date | None, waive: str | None, dry_run: bool
) -> Outcome:
    holders = _holders(store, code, stopped)
    limit = min((Facts.at(store.stream(each)).published_through() or Date.min for each in holders), default=None)
    if limit is None:
        return run_index(store, code, actor, through, waive, dry_run=dry_run)
    facts = Facts.at(store.stream(code))
    if limit < facts.base.base_date:
        outcome = Outcome(facts.base.code, facts.version, dry_run=dry_run)
    else:
        outcome = run_index(store, code, actor, min(limit, through or limit), waive, dry_run=dry_run)
    if facts.terminated_on and facts.terminated_on <= limit:
        return outcome
    return _held(outcome, holders, "which has published nothing" if limit == Date.min else f"published through {limit}")


def _restate(
    store: Store,
    code: str,
    stopped: Stopped,
    actor: str,
    reason: str,
    first: Date | None,
    outside: Outside,
    dry_run: bool,
) -> Noticed:
    if holders := _holders(store, code, stopped):
        facts = Facts.at(store.stream(code))
        return _held(Noticed(facts.base.code, facts.version, dry_run=dry_run), holders, "which must be restated first")
    return restate_in_cascade(store, code, actor, reason, first, outside, dry_run)


def _holders(store: Store, code: str, stopped: Stopped) -> list[str]:
    return [each for each in dependencies(Facts.at(store.stream(code))) if each.upper() in stopped] if stopped else []


def _held(outcome: AnyOutcome, holders: list[str], why: str) -> AnyOutcome:
    outcome.is_held, outcome.held_by = True, holders
    outcome.summary.append(f"Held by {' and '.join(holders)}, {why}.")
    return outcome
