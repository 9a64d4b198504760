"""`restate`: restates published levels, and gives the notice."""

import io
from dataclasses import dataclass

from commands.use_cases.intake import carry_out_after_intake
from commands.use_cases.transaction import require_reason
from commands.writers.tables import printable, write_text
from ledger.store.store import Store
from ledger.values import Date
from projections.corrections.notices import Notice, notice_of
from projections.draft import Draft, Outcome
from projections.facts.known import Facts
from projections.procedures.restatement import (
    Outside,
    draft_restatement,
)
from projections.procedures.sources import Intake
from projections.table import Progress


@dataclass
class Noticed(Outcome):
    """An outcome with the text of its notice, if it has one."""

    notice: str | None = None


def restate_levels(
    store: Store,
    code: str,
    actor: str,
    reason: str | None,
    first: Date | None = None,
    outside: Outside = "leave",
    *,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> Noticed:
    """Restates the differences from `first` on that the policy covers. With no policy, that is all of them."""
    require_reason(reason, "A restatement")
    drafted: list[Notice] = []

    def work(draft: Draft, _: Intake) -> None:
        drafted[:] = filter(None, [draft_restatement(draft, first or Date.min, outside, progress)])

    outcome = carry_out_after_intake(store, code, work, actor, reason, dry_run=dry_run)
    if not (outcome.events and drafted):
        return Noticed(**vars(outcome))
    if dry_run:
        return Noticed(**vars(outcome), notice=notice_text(drafted[0]))
    return Noticed(**vars(outcome), notice=notice_text(notice_of(Facts(store.stream(code), outcome.version))))


def notice_text(notice: Notice) -> str:
    text = io.StringIO()
    text.write(printable(notice.heading()) + "\n\n")
    write_text(notice.table(), text, width=120)
    return text.getvalue()
