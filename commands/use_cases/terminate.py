"""`terminate`: ends an index."""

from commands.use_cases.transaction import carry_out
from ledger.errors import refusal
from ledger.events.editions import IndexTerminated
from ledger.store.store import Store
from ledger.values import Date
from projections.draft import Draft, Outcome


def terminate_index(
    store: Store, code: str, last_day: Date, actor: str, reason: str | None, *, dry_run: bool = False
) -> Outcome:
    return carry_out(store, code, lambda draft: draft_termination(draft, last_day), actor, reason, dry_run=dry_run)


def draft_termination(draft: Draft, last_day: Date) -> None:
    facts = draft.facts
    stated = facts.statements.back_from(facts.published_through() or Date.min, facts.base.base_date)
    earliest = next((day for day, (_, statement) in stated if statement.levels), facts.base.base_date)
    if last_day < earliest:
        raise refusal([f"{facts.base.code} has a level for {earliest}. Terminate it on that day or later."])
    if facts.terminated_on != last_day:
        draft.add(IndexTerminated(date=last_day))
        draft.outcome.summary.append(f"{facts.base.code} has no level after {last_day}.")
    draft.is_correction = True
