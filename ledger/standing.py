"""Which events are in force at a version, once voids and approvals are counted."""

from collections import defaultdict
from collections.abc import Iterable
from operator import itemgetter

from ledger.events import Event
from ledger.events.corrections import ChangeApproved, ChangeProposed, ChangeRejected, FactsVoided
from ledger.streams import E, Fact

STANDING_TYPES = (FactsVoided, ChangeProposed, ChangeApproved, ChangeRejected)

_VERSION = itemgetter(0)


class Standing:
    def __init__(self, facts: Iterable[Fact[Event]]) -> None:
        known = sorted(facts, key=lambda fact: fact.version)
        self.approvals = approvals = {e.proposal: version for version, e in known if isinstance(e, ChangeApproved)}
        self.rejections = {e.proposal: version for version, e in known if isinstance(e, ChangeRejected)}
        """By proposal, the version that rejected it. Such a proposal counts as voided."""
        proposals = [(version, e) for version, e in known if isinstance(e, ChangeProposed)]
        self._held = [(range(version + 1, e.last + 1), approvals.get(version)) for version, e in proposals]
        self._voided = [range(proposal, proposal + 1) for proposal in self.rejections]
        self._voided_names: defaultdict[int, set[str]] = defaultdict(set)
        for version, event in known:
            if isinstance(event, FactsVoided) and self.effective_version(version) is not None:
                versions = range(event.first, event.last + 1)
                if event.instrument is None:
                    self._voided.append(versions)
                else:
                    for target in versions:
                        self._voided_names[target].add(event.instrument)
        self.open_proposals = [
            Fact(version, e) for version, e in proposals if version not in approvals and not self.is_voided(version)
        ]

    def effective_version(self, version: int) -> int | None:
        """The version at which an event took effect: its own, or its approval's. None while it waits."""
        for versions, approval in self._held:
            if version in versions:
                return approval
        return version

    def proposal_of(self, version: int) -> int | None:
        """The proposal behind which an event was recorded."""
        return next((versions.start - 1 for versions, _ in self._held if version in versions), None)

    @property
    def has_voids(self) -> bool:
        return bool(self._voided or self._voided_names)

    def is_voided(self, version: int) -> bool:
        return any(version in versions for versions in self._voided)

    def voided_names(self, version: int) -> set[str]:
        """The instruments that were withdrawn from an event that otherwise stands."""
        return self._voided_names.get(version) or set()

    def in_force(self, facts: Iterable[Fact[E]]) -> list[Fact[E]]:
        """The events that stand, in the order in which they took effect: a later one supersedes."""
        if not (self._held or self._voided):
            return sorted(facts, key=_VERSION)
        ranked = ((self.effective_version(fact.version), fact) for fact in facts)
        standing = [
            (rank, fact.version, fact)
            for rank, fact in ranked
            if rank is not None and not (fact.event.voidable and self.is_voided(fact.version))
        ]
        return [fact for _, _, fact in sorted(standing, key=lambda entry: entry[:2])]
