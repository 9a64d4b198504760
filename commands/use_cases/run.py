"""`run`: takes the decisions that are due, and publishes levels."""

from commands.use_cases.intake import carry_out_after_intake
from ledger.advice import Option
from ledger.errors import Refused
from ledger.store.store import Store
from ledger.values import Date
from projections.corrections.proposals import waiting_for
from projections.draft import Draft, Outcome
from projections.procedures.intake import add_new_days
from projections.procedures.publication import draft_publication
from projections.procedures.sources import Intake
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

    def work(draft: Draft, intake: Intake) -> None:
        add_new_days(draft, intake)
        draft_publication(draft, through, waive, dry_run=dry_run, progress=progress)
        draft.outcome.warnings += waiting_for(draft.facts, through)

    return carry_out_after_intake(store, code, work, actor, dry_run=dry_run)
