"""One index's part in a restatement of many. What cannot take effect yet is proposed with the rest of its batch."""

from commands.use_cases.restate import Noticed, in_sum, noticed
from commands.use_cases.transaction import carry_out
from ledger.advice import Option
from ledger.store.store import Store
from ledger.values import Date
from projections.corrections.notices import Notice
from projections.corrections.proposals import waiting_for
from projections.draft import Draft, Outcome
from projections.facts.known import Facts
from projections.procedures.intake import add_corrections, add_delivery, intake_of, take_delivery, waiting_intake
from projections.procedures.premises import Prospects, assume, premises_of, waiting_under
from projections.procedures.restatement import Outside, draft_restatement
from projections.procedures.sources import Sources, dependencies
from projections.procedures.validation import try_calculation


def restate_in_cascade(
    store: Store, code: str, actor: str, reason: str, first: Date | None, outside: Outside, dry_run: bool = False
) -> Noticed:
    """Takes the sources' corrections, then those that they have only proposed, and restates on top of both.

    Each step is a command of its own and looks only at the ledger, so the same call finishes what a killed one began.
    """
    in_batch, sources = waiting_under(store.batch), Sources(store.stream)
    prospects, steps, drafted = Prospects(sources, in_batch), list[Outcome](), list[Notice]()
    codes = dependencies(Facts.at(store.stream(code)))
    premises = [premise for each in codes for premise in premises_of(prospects.facts(each))]

    def take(draft: Draft, known: Sources = sources) -> None:
        add_corrections(draft, intake_of(draft.facts, known))
        if draft.entries:
            try_calculation(draft)

    def take_new(draft: Draft) -> None:
        """A parent's new facts may be late for its child."""
        if draft.facts.base.parent_index and not waiting_intake(draft.facts):
            take_delivery(draft, intake_of(draft.facts, sources))

    def take_proposed(draft: Draft) -> None:
        assume(draft, in_batch)
        draft.premises += premises
        take(draft, prospects)

    def restate(draft: Draft) -> None:
        assume(draft, in_batch)
        drafted.clear()
        if waiting := waiting_for(draft.facts, draft.facts.published_through()):
            draft.outcome.warnings += [*waiting, "To restate on top of a proposal, give " + Option("batch", "ID") + "."]
        if (intake := intake_of(draft.facts, prospects)).corrections and not dry_run:
            draft.outcome.is_held = True
            draft.outcome.summary.append("Held until a second actor approves the corrections from its sources.")
            return
        if dry_run:  # It has recorded none of the steps before.
            add_corrections(draft, intake)
            add_delivery(draft, intake)
        draft.reason = reason
        if draft.facts.published_through():
            drafted.extend(filter(None, [draft_restatement(draft, first or Date.min, outside, is_one_of_many=True)]))
        if draft.premises and not drafted:
            draft.outcome.summary[:] = ["There is nothing to restate beyond what waits in the batch."]

    if not dry_run:
        works = [take, take_new] * bool(codes) + [take_proposed] * bool(premises)
        steps += [carry_out(store, code, work, actor) for work in works]
    last = carry_out(store, code, restate, actor, reason, dry_run=dry_run, compare=True)
    if drafted and not last.events:
        last.is_held = True  # The same restatement waits in another batch.
    elif drafted:
        last.summary.append(f"Notice: {drafted[0].event.summary()}.")
    return in_sum([*steps, noticed(store, last, drafted)])
