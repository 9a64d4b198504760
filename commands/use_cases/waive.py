"""`waive`: accepts single findings on the record."""

from collections.abc import Sequence

from commands.use_cases.transaction import carry_out
from ledger.errors import Refused, refusal
from ledger.store.store import Store
from projections.draft import Draft, Outcome
from projections.findings.finding import GAP, waiver_of
from projections.findings.survey import findings
from projections.state_cache import state_cache_of


def waive_findings(
    store: Store, code: str, ids: Sequence[str], actor: str, reason: str, *, dry_run: bool = False
) -> Outcome:
    """Accepts the findings that `check` lists under these ids, and no others."""
    if not reason.strip():
        raise Refused("A waiver needs a reason. Say why the finding is accepted.")

    def work(draft: Draft) -> None:
        facts, problems = draft.facts, []
        known = {finding.id: finding for finding in findings(facts, state_cache=state_cache_of(facts))}
        for name in dict.fromkeys(each.strip().lower() for each in ids):
            finding = known.get(name)
            if finding is None:
                problems.append(f'There is no finding "{name}". `indexledger check {code}` lists them, with their ids.')
            elif finding.kind == GAP:
                problems.append(f"{name} cannot be waived: " + finding.evidence)
            elif not waiver_of(facts, finding):
                draft.add(finding.waiver())
                draft.outcome.summary.append(f"Waived: {finding.day} {finding.kind}: " + finding.evidence)
        if problems:
            raise refusal(problems)

    return carry_out(store, code, work, actor, reason, dry_run=dry_run)
