"""`run`: takes the decisions that are due, and publishes levels."""

from commands.use_cases.transaction import carry_out
from ledger.advice import Option
from ledger.errors import Refused
from ledger.store.store import Store
from ledger.values import Date
from projections.corrections.proposals import waiting_for
from projections.draft import Draft, Outcome
from projections.procedures.publication import draft_publication
from projections.table import Progress


def run_index(
    store: Store,
    code: str,
    actor: str,
    through: Date | None = None,
    waive: str | None = None,
    *,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """Running daily, or once at the end, records the same decisions and levels. Running again records nothing."""
    if waive is not None and not waive.strip():
        raise Refused(Option("waive") + " needs a reason. Say why the findings are accepted.")

    def work(draft: Draft) -> None:
        draft_publication(draft, through, waive, dry_run=dry_run, progress=progress)
        draft.outcome.warnings += waiting_for(draft.facts, through)

    return carry_out(store, code, work, actor, dry_run=dry_run, compare=True)
