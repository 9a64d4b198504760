"""What a finding is, and how its figures are written."""

import hashlib
import json
from decimal import Decimal
from typing import NamedTuple

from ledger.advice import Message, Option
from ledger.events.waivers import FindingWaived
from ledger.streams import Fact
from ledger.values import Date, trimmed
from projections.facts.known import Facts

GAP = "gap"
"""The kind of a fault that stops the calculation. No waiver can stand in for what is missing."""

CORRECT = "import the right one with " + Option("reason")

_ID_LETTERS = "bcdfghjkmnpqrstvwxyz"


class Finding(NamedTuple):
    """A recorded fact that is probably wrong.

    `subject` is an instrument, a currency, a pair of currencies, or empty. `values` are the recorded values at
    fault. `evidence` and `cure` may contain advice, so join them with `+`.
    """

    day: Date
    kind: str
    subject: str
    values: tuple[str, ...]
    evidence: str
    cure: str
    blocks: bool = True
    """Whether it blocks publication. Otherwise it is only listed for review."""

    @property
    def id(self) -> str:
        """A short name that stays the same for as long as the values do."""
        digest = hashlib.sha256(json.dumps([str(self.day), self.kind, self.subject, self.values]).encode()).digest()
        return "".join(_ID_LETTERS[byte % len(_ID_LETTERS)] for byte in digest[:8])

    def waiver(self) -> FindingWaived:
        return FindingWaived(
            date=self.day, kind=self.kind, subject=self.subject, values=self.values, evidence=self.evidence
        )

    @property
    def message(self) -> Message:
        """The finding on one line, with its advice as data."""
        return Message(f"{self.day} {self.kind} [{self.id}]: ", self.evidence, " ", self.cure)


def waiver_of(facts: Facts, finding: Finding) -> Fact[FindingWaived] | None:
    for fact in facts.timeline(FindingWaived).on(finding.day) or ():
        version, waiver = fact
        is_same = (waiver.kind, waiver.subject, waiver.values) == (finding.kind, finding.subject, finding.values)
        if is_same and waiver.subject not in facts.standing.voided_names(version):
            return fact
    return None


def values(*numbers: Decimal) -> tuple[str, ...]:
    """Numbers as a key: 10.50 and 10.5 are one value."""
    return tuple(map(trimmed, numbers))


def about(number: float | Decimal) -> str:
    """A derived figure to six digits, with no exponent."""
    return trimmed(Decimal(f"{float(number):.6g}"))


def change(ratio: float) -> str:
    return f"{ratio - 1:+.1%}" if ratio < 3 else f"{about(round(ratio, 1))} times"


def size(ratio: float) -> float:
    """How large a move is, whichever way it goes: halving and doubling are both 2."""
    return max(ratio, 1 / ratio)


def is_hundredfold(ratio: float, within: Decimal) -> bool:
    return size(size(ratio) / 100) <= within
