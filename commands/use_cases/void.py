"""`void`: withdraws a wrong fact or a proposal."""

from commands.use_cases.transaction import carry_out, require_reason
from ledger.store.store import Store
from projections.draft import Draft, Outcome
from projections.procedures.void import draft_void


def void_facts(
    store: Store,
    code: str,
    version: int,
    actor: str,
    reason: str | None,
    *,
    instrument: str | None = None,
    whole_command: bool = False,
    dry_run: bool = False,
) -> Outcome:
    require_reason(reason, "A void")

    def work(draft: Draft) -> None:
        draft_void(draft, version, instrument, whole_command=whole_command, dry_run=dry_run)

    return carry_out(store, code, work, actor, reason, dry_run=dry_run, compare=True)
