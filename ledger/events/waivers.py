"""Accepting a finding on the record."""

from ledger.events.base import Event


class FindingWaived(Event):
    """The finding of this `date`, `kind`, `subject` and `values` is waived. Other values are another finding.

    `subject` is an instrument, a currency or a pair, or empty for the whole day. `evidence` is what the actor was told.
    """

    topic = "finding_waived"
    moves_levels = False
    needs_reason = True

    kind: str
    subject: str
    values: tuple[str, ...]
    evidence: str

    def mentions(self) -> tuple[str, ...]:
        return (self.subject,) if self.subject else ()

    def summary(self) -> str:
        return f"{self.kind}: {self.evidence}"
