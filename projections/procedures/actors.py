"""Registering and revoking actors. The aggregate says whether the change is allowed, and whether it must wait."""

from ledger.events.actors import ActorAdded, ActorRevoked
from ledger.index import actors_of
from projections.draft import Draft


def draft_actor_change(draft: Draft, change: ActorAdded | ActorRevoked) -> None:
    """Adds the change, unless it is already so."""
    before = actors_of(draft.facts.stream, draft.facts.recorded_version)
    after = before.after(change)
    if after == before and change.name in before.owners.values():
        return
    draft.add(change)
    is_added = isinstance(change, ActorAdded)
    draft.outcome.summary.append(f"{'Registration of' if is_added else 'Revocation:'} {change.summary()}.")
    approvers = after.having("approver")
    if len(approvers) == 1 and approvers != before.having("approver"):
        draft.outcome.warnings.append(
            f"{min(approvers)} would be the only approver. If that key is lost, no change can be approved, not even "
            "a new key. Register a second approver."
        )
