"""Approving and rejecting the proposals of many indices."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from commands.fleet.assignment import Result
from commands.fleet.fleet import Fleet
from commands.use_cases.approve import approve_change
from commands.use_cases.reject import reject_change
from commands.use_cases.restate import Noticed, in_sum
from commands.use_cases.transaction import require_reason
from ledger.advice import Call, joined
from ledger.errors import Refused
from ledger.store.store import Store
from projections.batches import Batches
from projections.catalogue import family_of
from projections.facts.known import Facts
from projections.table import Progress, abridged

_MOST_SHOWN = 3

Chosen = Mapping[str, Sequence[int]]
"""The versions of some proposals, by the code of their index."""


def approve_each(
    fleet: Fleet,
    store: Store,
    batch: str | None,
    actor: str,
    reason: str | None = None,
    *,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> list[Result[Noticed]]:
    """Approves a batch, or with None all that waits. All are tried first, and none is approved unless all can be."""
    chosen = _chosen(fleet, store, batch, approving=True)
    fleet, job = replace(fleet, codes=list(chosen)), partial(_approve, chosen=chosen, actor=actor, reason=reason)
    # The trial opens the ledger for writing only so that it has the signer, whose role it checks.
    tried = fleet.each(store, partial(job, dry_run=True, is_brief=not dry_run), write=not dry_run, progress=progress)
    if refused := {each.code: each.error for each in tried if each.error}:
        lines = [f"{code}: " + error for code, error in islice(refused.items(), _MOST_SHOWN)]
        raise Refused(joined("\n", [*lines, f"No proposal was approved, because of {abridged(list(refused), 20)}."]))
    return tried if dry_run else fleet.in_order(store, family_of(store), lambda _: job, write=True, progress=progress)


def reject_each(
    fleet: Fleet,
    store: Store,
    batch: str | None,
    actor: str,
    reason: str | None,
    *,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> list[Result[Noticed]]:
    require_reason(reason, "A rejection")
    chosen = _chosen(fleet, store, batch, approving=False)
    job = partial(_reject, chosen=chosen, actor=actor, reason=reason, dry_run=dry_run)
    return replace(fleet, codes=list(chosen)).each(store, job, write=not dry_run, progress=progress)


def _chosen(fleet: Fleet, store: Store, batch: str | None, *, approving: bool) -> dict[str, list[int]]:
    batches = Batches(store)
    named = None if fleet.codes is None else {Facts.at(store.stream(code)).base.code for code in fleet.codes}
    if batch is None:
        codes = [code for code in sorted(named or store.codes()) if code.upper() in batches.proposers()]
        waiting = [(code, v) for code in codes for v, _ in Facts.at(store.stream(code)).standing.open_proposals]
    else:
        found = batches.named(batch)
        waiting = [(code, version) for code, version in batches.waiting(found) if named is None or code in named]
        # To find it approved already is no error, so that a command that was killed at its end can be run again.
        if not waiting and not all(_is_decided(store, *each, approving) for each in found.members):
            where = "" if named is None else " in these indices"
            raise Refused(f"No proposal of batch {found.id} waits{where}. " + Call("oversight") + " says who decided.")
    chosen: dict[str, list[int]] = {}
    for code, version in waiting:
        chosen.setdefault(code, []).append(version)
    return chosen


def _is_decided(store: Store, code: str, version: int, approving: bool) -> bool:
    standing = Facts.at(store.stream(code)).standing
    return version in (standing.approvals if approving else standing.rejections)


def _approve(
    store: Store,
    code: str,
    chosen: Chosen,
    actor: str,
    reason: str | None,
    dry_run: bool = False,
    is_brief: bool = False,
) -> Noticed:
    outcomes = []
    for version in chosen[code]:
        earlier = {**chosen, code: [each for each in chosen[code] if each < version]} if dry_run else {}
        outcomes.append(
            approve_change(store, code, version, actor, reason, dry_run=dry_run, after=earlier, is_brief=is_brief)
        )
    return in_sum(outcomes)


def _reject(store: Store, code: str, chosen: Chosen, actor: str, reason: str | None, dry_run: bool) -> Noticed:
    return in_sum([reject_change(store, code, version, actor, reason, dry_run=dry_run) for version in chosen[code]])
