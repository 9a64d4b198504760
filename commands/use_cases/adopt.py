"""`adopt`: takes the installed library's sessions in place of the recorded ones."""

from collections.abc import Sequence

from commands.use_cases.transaction import carry_out, require_reason
from ledger.store.store import Store
from ledger.values import Date
from projections.draft import Outcome
from projections.procedures.calendars import draft_adoption


def adopt_calendars(
    store: Store,
    code: str,
    exchanges: Sequence[str],
    first: Date | None,
    actor: str,
    reason: str,
    *,
    dry_run: bool = False,
) -> Outcome:
    require_reason(reason, "A change of calendar")
    return carry_out(store, code, lambda draft: draft_adoption(draft, exchanges, first), actor, reason, dry_run=dry_run)
