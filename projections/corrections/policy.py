"""The rulebook's correction policy: which differences must be restated."""

from collections.abc import Iterable

from ledger.rulebook.schema import CorrectionPolicy
from ledger.values import Date, trimmed
from projections.corrections.comparison import Difference
from projections.facts.known import Facts


def policy_of(facts: Facts) -> CorrectionPolicy:
    """The latest edition's. It governs what is done now, whenever the error was made."""
    return facts.rulebook(Date.max).corrections


def days_to_restate(facts: Facts, differences: Iterable[Difference]) -> set[Date]:
    """The days in the window on which a variant is off by the threshold or more, or has lost or gained its level.

    The window counts calendar days back from the last published day, so that the clock has no say.
    """
    policy, latest = policy_of(facts), facts.published_through() or Date.min
    return {
        each.date
        for each in differences
        if (policy.window_days is None or (latest - each.date).days <= policy.window_days)
        and (each.bp is None or abs(each.bp) >= (policy.threshold_bp or 0))
    }


def in_words(policy: CorrectionPolicy) -> str:
    size = f" of {trimmed(policy.threshold_bp)} bp or more" if policy.threshold_bp else ""
    age = "" if policy.window_days is None else f" within {policy.window_days} days of the last published day"
    return f"every difference{size}{age} is restated"
