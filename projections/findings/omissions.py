"""The findings that the calculation itself reports: what was recorded, and could not be followed."""

from projections.calculation.basket import State
from projections.findings.finding import Finding


def omission_findings(state: State) -> list[Finding]:
    """The findings of the morning before a close. What several variants report is one finding."""
    omissions = dict.fromkeys(each for basket in state.baskets.values() for each in basket.omissions)
    return [
        Finding(state.day, kind, instrument, (problem,), problem, cure, blocks)
        for kind, instrument, problem, cure, blocks in omissions
    ]
