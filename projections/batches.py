"""Batches: all that one command proposed, in any index.

The proposals of a command on many indices carry one label. A batch is not known by that label, which a proposer
chooses, but by a digest of all the proposals that have it. So nothing can join a batch after its approver looked at it.
Batches are read from the events, and never from a cache.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

from ledger.advice import Call
from ledger.errors import Refused
from ledger.events.corrections import ChangeProposed
from ledger.records import Record, stream_id
from ledger.store.store import Store
from projections.facts.known import Facts
from projections.procedures.premises import label_in


class BatchMember(NamedTuple):
    """One proposal of a batch."""

    code: str
    version: int


class ProposalBatch(NamedTuple):
    """`members` are in the order in which they were proposed, and may have been decided since."""

    id: str
    label: str
    members: Sequence[BatchMember]


class Batches:
    """The batches of a ledger, as they stand at the first question."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def named(self, identifier: str, *, or_earlier: bool = False) -> ProposalBatch:
        """With `or_earlier`, it also knows a batch by a name that it had before it grew. Never approve by that."""
        wanted = identifier.strip().lower()
        for label, records in self._groups.items():
            sizes = range(
                1 if or_earlier and wanted[:5] == self._by_label[label].id[:5] else len(records), len(records) + 1
            )
            if any(_identifier(label, records[:size]) == wanted for size in sizes):
                return self._by_label[label]
        raise Refused(
            f'There is no batch "{identifier}". A batch gets a new identifier when a proposal joins it. '
            + Call("proposals")
            + " lists what waits, with its batch."
        )

    def labelled(self, label: str) -> ProposalBatch | None:
        return self._by_label.get(label)

    def containing(self, code: str, version: int) -> ProposalBatch:
        """The batch of the proposal at a version."""
        if (code.upper(), version) not in self._by_proposal:
            raise Refused(f"Version {version} of {code} was proposed just now, or is no proposal. Ask again.")
        return self._by_proposal[code.upper(), version]

    def proposers(self) -> set[str]:
        """The codes, in upper case, of the indices that have ever had a proposal."""
        return {code for code, _ in self._by_proposal}

    def waiting(self, batch: ProposalBatch) -> Iterator[BatchMember]:
        """The members that are not yet decided, in an order in which they can be approved."""
        for member in batch.members:
            standing = Facts.at(self._store.stream(member.code)).standing
            if any(each.version == member.version for each in standing.open_proposals):
                yield member

    @cached_property
    def _by_proposal(self) -> dict[tuple[str, int], ProposalBatch]:
        return {(code.upper(), version): each for each in self._by_label.values() for code, version in each.members}

    @cached_property
    def _groups(self) -> dict[str, list[Record]]:
        groups: dict[str, list[Record]] = {}
        for record in self._store.everywhere(ChangeProposed.topic):
            groups.setdefault(label_in(record), []).append(record)
        return groups

    @cached_property
    def _by_label(self) -> dict[str, ProposalBatch]:
        codes = {stream_id(code): code for code in (self._store.codes() if self._groups else ())}
        return {
            label: ProposalBatch(
                _identifier(label, records),
                label,
                [
                    BatchMember(codes[each.originator_id], each.version)
                    for each in records
                    if each.originator_id in codes
                ],
            )
            for label, records in self._groups.items()
        }


def label_of(*particulars: object) -> str:
    """The label of a command. The same command gives the same one, so that running it again completes its batch."""
    return sha256(repr(particulars).encode()).hexdigest()[:16]


def _identifier(label: str, proposals: Sequence[Record]) -> str:
    """Its start stays as the batch grows. The letter keeps a spreadsheet from reading it as a number."""
    digest = sha256("".join(sorted(each.stamp.hash for each in proposals)).encode()).hexdigest()
    return f"b{sha256(label.encode()).hexdigest()[:4]}{digest[:16]}"
