"""The rules in force on a day."""

from ledger.rulebook.rules import Rules
from ledger.values import Date
from projections.facts.known import Facts


def rules_on(facts: Facts, day: Date) -> Rules:
    return Rules.model_validate(facts.rulebook(day).rules)
