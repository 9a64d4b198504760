"""A spun-off company whose currency was never given trades in its parent's."""

from typing import NamedTuple

from ledger.events.corporate_action import types_with
from ledger.events.effects import ChildShares, Relisting, Turn
from ledger.values import Date
from projections.facts.known import Facts


class Inherited(NamedTuple):
    currency: str
    until: Date
    """The day from which a description or a listing change gives the child a currency of its own."""


def inherited_currencies(facts: Facts) -> dict[str, Inherited]:
    """By child, where that is not the index currency. A company that the index knew before keeps the one it had."""
    instruments, home = facts.instruments, facts.instruments.currency
    found: dict[str, Inherited] = {}
    if all(each.currency == home for name in instruments.names() for _, each in instruments.history(name)):
        return found
    seen = set()
    for _, action in facts.actions_of(*types_with(ChildShares)):
        child, parent, day = action.mentions()[-1], action.instrument, action.date
        if action.turn is not Turn.SPIN_OFF or child in seen:
            continue
        seen.add(child)
        is_inherited = parent in found and day < found[parent].until
        currency = found[parent].currency if is_inherited else instruments.get(parent, day).currency
        if currency != home and day < (until := _first_given(facts, child)) and not _is_known(facts, child, day):
            found[child] = Inherited(currency, until)
    return found


def _first_given(facts: Facts, name: str) -> Date:
    rows = facts.instruments.rows.get(name, {})
    days = [day if day > min(rows) else Date.min for day, row in rows.items() if "currency" in row.fields]
    if Date.min not in days:
        for _, action in facts.actions_of(*types_with(Relisting)):
            if action.instrument == name and isinstance(new := action.effect(), Relisting) and new.currency:
                days.append(action.date)
    return min(days, default=Date.max)


def _is_known(facts: Facts, name: str, day: Date) -> bool:
    """Whether a composition or a decision named it before a day. A later fact must not change earlier levels."""
    compositions = (each for _, (_, each) in facts.compositions.between())
    changes = (each for _, found in facts.membership_changes.between(last=day) for _, each in found)
    return any(each.fixing_date < day and name in each.targets for each in compositions) or any(
        each.enters == name and each.date < day for each in changes
    )
