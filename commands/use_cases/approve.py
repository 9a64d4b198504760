"""`approve`: lets another actor's proposal take effect."""

from commands.use_cases.restate import Noticed, notice_text
from commands.use_cases.transaction import carry_out
from ledger.store.store import Store
from projections.corrections.notices import notice_of
from projections.draft import Draft
from projections.facts.known import Facts
from projections.procedures.approval import draft_approval


def approve_change(
    store: Store, code: str, version: int, actor: str, reason: str | None = None, *, dry_run: bool = False
) -> Noticed:
    """Lets the proposal that contains `version` take effect. Its proposer cannot approve it."""
    is_restatement = False

    def work(draft: Draft) -> None:
        nonlocal is_restatement
        is_restatement = draft_approval(draft, version, dry_run=dry_run)

    outcome = carry_out(store, code, work, actor, reason, dry_run=dry_run, compare=True)
    if dry_run or not is_restatement:
        return Noticed(**vars(outcome))
    return Noticed(**vars(outcome), notice=notice_text(notice_of(Facts(store.stream(code), outcome.version), version)))
