"""`reject`: turns a proposal down."""

from commands.use_cases.transaction import carry_out, require_reason
from ledger.store.store import Store
from projections.draft import Outcome
from projections.procedures.approval import draft_rejection


def reject_change(
    store: Store, code: str, version: int, actor: str, reason: str | None, *, dry_run: bool = False
) -> Outcome:
    require_reason(reason, "A rejection")
    return carry_out(store, code, lambda draft: draft_rejection(draft, version), actor, reason, dry_run=dry_run)
