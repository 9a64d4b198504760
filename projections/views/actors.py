"""The registered actors of an index, with every key that they have had."""

from ledger.actors import Actors
from ledger.events.actors import ActorAdded, ActorChange, ActorRevoked
from ledger.streams import Fact
from projections.facts.known import Facts
from projections.table import Cell, Table

COLUMNS = (
    *("name", "roles", "status", "kind", "public_key"),
    *("version", "recorded_at", "added_by", "approved_by", "credential"),
)
_BRIEF = ("name", "roles", "status", "credential")
"""A passkey's owner knows it by its fingerprint and address, which `credential` gives."""


def actors(facts: Facts) -> Table:
    """One row for each key. Its status is `active`, `replaced`, `revoked`, or `waiting` for approval."""
    standing, stream = facts.standing, facts.stream
    changes: list[Fact[ActorChange]] = facts.recorded(ActorAdded, ActorRevoked)
    registry, entries, status = Actors(), dict[str, Fact[ActorAdded]](), dict[str, str]()
    for version, change in standing.in_force(changes):
        registry = registry.after(change)
        if isinstance(change, ActorAdded):
            entries[change.credential.public_key] = Fact(version, change)
        for key in entries.keys() - status.keys():
            if not registry.credential(key):
                status[key] = "replaced" if isinstance(change, ActorAdded) else "revoked"
    listed = [(fact, status.get(key, "active")) for key, fact in entries.items()]
    waiting = [fact for fact in changes if fact.version - 1 in dict(standing.open_proposals)]
    listed += [(Fact(version, event), "waiting") for version, event in waiting if isinstance(event, ActorAdded)]
    rows: list[tuple[Cell, ...]] = []
    for (version, entry), state in sorted(listed, key=lambda each: (each[0].event.name, each[0].version)):
        stamp, approval = stream.record(version).stamp, standing.approvals.get(version - 1)
        roles = registry.active[entry.name].roles if state == "active" else entry.roles
        key_cells = entry.credential.kind, entry.credential.public_key
        by_whom = stamp.actor, stream.record(approval).stamp.actor if approval else None
        origin = version, stamp.recorded_at, *by_whom
        rows.append((entry.name, " ".join(roles), state, *key_cells, *origin, entry.credential.summary()))
    notes = [
        f"The revocation of {event.name} waits for approval, at version {version - 1}."
        for version, event in waiting
        if isinstance(event, ActorRevoked)
    ]
    if not rows:
        notes.append("No actor is registered, so names are recorded as they are asserted.")
    title = f"{facts.base.code} actors at version {facts.version}"
    return Table(COLUMNS, list(rows), title, notes, facts.version, _BRIEF)
