"""`waive`: accepts single findings on the record."""

from collections.abc import Sequence

from commands.use_cases.transaction import carry_out
from ledger.errors import Refused
from ledger.store.store import Store
from projections.draft import Outcome
from projections.procedures.waiver import draft_waivers


def waive_findings(
    store: Store, code: str, ids: Sequence[str], actor: str, reason: str, *, dry_run: bool = False
) -> Outcome:
    if not reason.strip():
        raise Refused("A waiver needs a reason. Say why the finding is accepted.")
    return carry_out(store, code, lambda draft: draft_waivers(draft, ids), actor, reason, dry_run=dry_run)
