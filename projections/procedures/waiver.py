"""Accepting single findings on the record."""

from collections.abc import Sequence

from ledger.advice import Call
from ledger.errors import refusal
from projections.draft import Draft
from projections.findings.finding import GAP, waiver_of
from projections.findings.survey import findings
from projections.state_cache import state_cache_of


def draft_waivers(draft: Draft, ids: Sequence[str]) -> None:
    """Accepts the findings that `check` lists under these ids, and no others."""
    facts, problems = draft.facts, list[str]()
    known = {finding.id: finding for finding in findings(facts, state_cache=state_cache_of(facts))}
    for name in dict.fromkeys(each.strip().lower() for each in ids):
        finding = known.get(name)
        if finding is None:
            problems.append(
                f'There is no finding "{name}". ' + Call("check", facts.base.code) + " lists them, with their ids."
            )
        elif finding.kind == GAP:
            problems.append(f"{name} cannot be waived: " + finding.evidence)
        elif not waiver_of(facts, finding):
            draft.add(finding.waiver())
            draft.outcome.summary.append(f"Waived: {finding.day} {finding.kind}: " + finding.evidence)
    if problems:
        raise refusal(problems)
