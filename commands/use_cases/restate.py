"""`restate`: restates published levels, and gives the notice."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

from commands.use_cases.intake import carry_out_after_intake
from commands.use_cases.transaction import require_reason
from commands.writers.tables import printable, write_text
from ledger.advice import Option
from ledger.errors import Refused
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


def outside_of(forward: bool, beyond_policy: bool) -> Outside:
    if forward and beyond_policy:
        raise Refused("Give " + Option("forward", True) + " or " + Option("beyond_policy", True) + ", not both.")
    return "forward" if forward else "restate" if beyond_policy else "leave"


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

    return noticed(store, carry_out_after_intake(store, code, work, actor, reason, dry_run=dry_run), drafted)


def noticed(store: Store, outcome: Outcome, drafted: Sequence[Notice]) -> Noticed:
    if not (outcome.events and drafted):
        return Noticed(**vars(outcome))
    if outcome.dry_run:
        return Noticed(**vars(outcome), notice=notice_text(drafted[0]))
    return Noticed(**vars(outcome), notice=notice_text(notice_of(Facts(store.stream(outcome.code), outcome.version))))


def in_sum(outcomes: Sequence[Outcome]) -> Noticed:
    """One outcome for several commands on an index. Only the last one's warnings still hold."""
    whole = Noticed(**vars(outcomes[-1]))
    whole.first = next((each.first for each in outcomes if each.first), None)
    whole.proposal = next((each.proposal for each in outcomes if each.proposal), None)
    whole.events = sum(each.events for each in outcomes)
    whole.at_once = sum(each.events for each in outcomes if whole.proposal and not each.proposal)
    whole.summary = [line for each in outcomes for line in each.summary]
    whole.notes = list(dict.fromkeys(line for each in outcomes for line in each.notes))
    whole.notice = "\n".join(each.notice for each in outcomes if isinstance(each, Noticed) and each.notice) or None
    return whole


def notice_text(notice: Notice) -> str:
    text = io.StringIO()
    text.write(printable(notice.heading()) + "\n\n")
    write_text(notice.table(), text, width=120)
    return text.getvalue()
