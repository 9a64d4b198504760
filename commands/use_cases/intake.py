"""What `run` and `restate` do first on an index that depends on others: they record those indices' corrections."""

from collections.abc import Callable

from commands.use_cases.transaction import carry_out
from ledger.store.store import Store
from projections.draft import Draft, Outcome
from projections.procedures.intake import add_corrections, intake_of
from projections.procedures.sources import Intake, Sources
from projections.procedures.validation import try_calculation


def carry_out_after_intake(
    store: Store,
    code: str,
    work: Callable[[Draft, Intake], None],
    actor: str,
    reason: str | None = None,
    *,
    dry_run: bool = False,
    sources: Sources | None = None,
) -> Outcome:
    """The corrections are a command of their own, with their own reason. While they wait for approval, so does `work`.

    If the second command is never recorded, the same call finishes it.
    """
    known, has_corrections = sources or Sources(store.stream), False

    def first(draft: Draft) -> None:
        nonlocal has_corrections
        intake = intake_of(draft.facts, known)
        if has_corrections := bool(intake.corrections):
            add_corrections(draft, intake)
            try_calculation(draft)
        else:
            work(draft, intake)

    def second(draft: Draft) -> None:
        intake, own_reason = intake_of(draft.facts, known), draft.reason
        add_corrections(draft, intake)  # Only a dry run still has any.
        draft.reason, draft.outcome.summary = own_reason or draft.reason, []
        work(draft, intake)

    corrected = carry_out(store, code, first, actor, reason, dry_run=dry_run, compare=True)
    if not has_corrections:
        return corrected
    if corrected.proposal or not corrected.events:
        corrected.is_held = True
        corrected.summary.append(f"No second actor approved them at their source, so {code} waits until one does here.")
        return corrected
    outcome = carry_out(store, code, second, actor, reason, dry_run=dry_run, compare=True)
    outcome.summary[:0] = corrected.summary
    if not dry_run:
        outcome.first, outcome.events = corrected.first, corrected.events + outcome.events
    return outcome
