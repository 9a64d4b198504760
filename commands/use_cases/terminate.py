"""`terminate`: ends an index."""

from commands.use_cases.transaction import carry_out
from ledger.store.store import Store
from ledger.values import Date
from projections.draft import Outcome
from projections.procedures.editions import draft_termination


def terminate_index(
    store: Store, code: str, last_day: Date, actor: str, reason: str | None, *, dry_run: bool = False
) -> Outcome:
    return carry_out(store, code, lambda draft: draft_termination(draft, last_day), actor, reason, dry_run=dry_run)
