"""The proposals that wait, each with its batch."""

from collections.abc import Sequence

from ledger.advice import Option
from projections.batches import Batches, ProposalBatch
from projections.corrections import proposals as of_one
from projections.facts.known import Facts
from projections.table import Table, abridged

COLUMNS = (*of_one.COLUMNS, "batch", "index")


def waiting_proposals(indices: Sequence[Facts], batches: Batches, only: ProposalBatch | None = None) -> Table:
    """A batch is named as it stands now, also for an earlier version, because its name serves to approve it."""
    rows, found = [], dict[str, ProposalBatch]()
    for facts in indices:
        for row in of_one.proposals(facts).rows:
            assert isinstance(row[0], int)
            batch = batches.containing(facts.base.code, row[0])
            if only is None or batch.id == only.id:
                found[batch.id] = batch
                rows.append((*row, batch.id, facts.base.code))
    shown, notes = {facts.base.code for facts in indices}, [] if rows else ["Nothing waits for approval."]
    for batch in found.values():
        if others := list(dict.fromkeys(each.code for each in batch.members if each.code not in shown)):
            notes.append(
                f"Batch {batch.id} also has proposals in {abridged(others)}. To list them, give "
                + Option("batch", batch.id)
                + " and no index."
            )
    # A terminal has little room, so a batch that all rows share is named once.
    notes[:0] = [f"This is batch {name}." for name in found if len(found) == 1]
    brief = ["index", "version"] + ["batch"] * (len(found) > 1) + ["actor", "reason", "summary"]
    return Table(COLUMNS, list(rows), "Changes that wait for approval", notes, brief=brief)
