"""`approve`: lets another actor's proposal take effect."""

from collections.abc import Mapping, Sequence

from commands.use_cases.restate import Noticed, notice_text
from commands.use_cases.transaction import carry_out
from ledger.store.store import Store
from projections.corrections.notices import notice_of
from projections.draft import Draft
from projections.facts.known import Facts
from projections.procedures.approval import draft_approval
from projections.procedures.premises import Prospects, assume
from projections.procedures.sources import Sources


def approve_change(
    store: Store,
    code: str,
    version: int,
    actor: str,
    reason: str | None = None,
    *,
    dry_run: bool = False,
    after: Mapping[str, Sequence[int]] | None = None,
    is_brief: bool = False,
) -> Noticed:
    """Lets the proposal that contains `version` take effect. Its proposer cannot approve it.

    A dry run counts the proposals in `after` as approved, by index and version. If it `is_brief`, it only checks.
    """
    assert dry_run or not after
    is_restatement = False

    def earlier(facts: Facts) -> Sequence[int]:
        return (after or {}).get(facts.base.code, ())

    def work(draft: Draft) -> None:
        nonlocal is_restatement
        assume(draft, earlier)
        sources = Prospects(Sources(store.stream), earlier)
        is_restatement = draft_approval(draft, version, sources, with_impact=dry_run and not is_brief)

    outcome = carry_out(store, code, work, actor, reason, dry_run=dry_run, compare=not is_brief)
    if dry_run or not is_restatement:
        return Noticed(**vars(outcome))
    return Noticed(**vars(outcome), notice=notice_text(notice_of(Facts(store.stream(code), outcome.version), version)))
