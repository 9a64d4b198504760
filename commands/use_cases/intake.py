"""What `run` and `restate` do first on an index that depends on others: they record what those give it."""

from collections.abc import Callable, Sequence

from commands.use_cases.transaction import carry_out
from ledger.advice import Call
from ledger.errors import Refused
from ledger.store.store import Store
from projections.draft import Draft, Outcome
from projections.procedures.intake import add_corrections, intake_of, take_delivery, waiting_intake
from projections.procedures.sources import Intake, Sources
from projections.procedures.validation import try_calculation

_MOST_COMMANDS = 8
"""Three are enough, unless another writer keeps changing the index."""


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
    """The corrections, and then a parent's new facts, are commands of their own. While one waits, so does `work`.

    If a later command is never recorded, the same call finishes it.
    """
    known, steps = sources or Sources(store.stream), list[Outcome]()
    stages, is_last = [add_corrections, take_delivery], False

    def command(draft: Draft) -> None:
        nonlocal is_last
        if proposal := waiting_intake(draft.facts):
            draft.outcome.notes.append("Its parent's facts wait for a second actor: " + Call("approve", code, proposal))
            return
        intake, own_reason = intake_of(draft.facts, known), draft.reason
        due = [stage for stage, entries in zip(stages, (intake.corrections, intake.delivery), strict=True) if entries]
        for stage in due[: len(steps) * dry_run]:
            stage(draft, intake)  # A dry run has recorded none of its steps.
        draft.outcome.summary, due = [], due[len(steps) * dry_run :]
        if is_last := not due:
            draft.reason = own_reason or draft.reason
            work(draft, intake._replace(delivery=()))
        else:
            due[0](draft, intake)
            if due[0] is add_corrections:
                try_calculation(draft)

    for _ in range(_MOST_COMMANDS):
        is_last = False
        steps.append(outcome := carry_out(store, code, command, actor, reason, dry_run=dry_run, compare=True))
        if is_last:
            return _in_sum(steps)
        if outcome.proposal or not outcome.events:
            outcome.is_held = True
            outcome.summary.append(f"No second actor approved this at its source, so {code} waits until one does here.")
            return _in_sum(steps)
    raise Refused(
        f"{code} still differs from its sources after taking their facts. " + Call("verify", code) + " may say why."
    )


def _in_sum(steps: Sequence[Outcome]) -> Outcome:
    *earlier, whole = steps
    whole.summary[:0] = [line for each in earlier for line in each.summary]
    if earlier and not whole.dry_run:
        whole.first, whole.events = earlier[0].first, sum(each.events for each in steps)
    return whole
