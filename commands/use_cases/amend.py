"""`amend`: records a new edition of a rulebook."""

from commands.readers.rulebooks import GivenRulebook, read_amendment
from commands.use_cases.transaction import carry_out
from ledger.store.store import Store
from ledger.values import Date
from projections.draft import Draft, Outcome
from projections.procedures.editions import draft_amendment
from projections.procedures.intake import check_dependencies
from projections.procedures.sources import Sources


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
        file = read_amendment(rulebook, draft.facts)
        check_dependencies([each.rulebook for each in file.editions], Sources(store.stream), file.source.name)
        draft_amendment(draft, file, effective)

    return carry_out(store, code, work, actor, reason, dry_run=dry_run)
