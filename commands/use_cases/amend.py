"""`amend`: records a new edition of a rulebook."""

from commands.readers.rulebooks import GivenRulebook, read_amendment
from commands.use_cases.transaction import carry_out
from ledger.store.store import Store
from ledger.values import Date
from projections.draft import Draft, Outcome
from projections.procedures.editions import draft_amendment


def amend_rulebook(
    store: Store,
    code: str,
    rulebook: GivenRulebook,
    effective: Date,
    actor: str,
    reason: str | None,
    *,
    dry_run: bool = False,
) -> Outcome:
    def work(draft: Draft) -> None:
        draft_amendment(draft, read_amendment(rulebook, draft.facts), effective)

    return carry_out(store, code, work, actor, reason, dry_run=dry_run)
