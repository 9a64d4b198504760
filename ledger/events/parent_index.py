"""What a child index records about its parent index, beside the facts that it copies from there."""

from decimal import Decimal

from ledger.events.base import Event, counted
from ledger.events.columns import Column, split_names


class ParentMembersRecorded(Event):
    """The parent's members at the close of `date`, and their `weights` in its first variant, without any cash.

    On a day whose members differ from those of the day before, `opening_weights` are those after its morning.
    """

    topic = "parent_members_recorded"

    instruments: str
    weights: Column
    opening_weights: Column | None = None

    def mentions(self) -> tuple[str, ...]:
        return split_names(self.instruments)

    def by_name(self, *, at_open: bool = False) -> dict[str, Decimal]:
        column = (self.opening_weights if at_open else None) or self.weights
        return {name: weight or Decimal(0) for name, weight in zip(self.mentions(), column.numbers(), strict=True)}

    def summary(self) -> str:
        return counted(len(self.mentions()), "member")


class ParentFactsTaken(Event):
    """The child now has all that its parent knew at the source's version, with closes and rates through `date`.

    `currency` is that in which the parent counts an instrument that has none of its own.
    """

    topic = "parent_facts_taken"
    voidable = False
    moves_levels = False

    currency: str
    engine: str

    def summary(self) -> str:
        return f"the parent's days through {self.date}"


class ParentChangesTaken(Event):
    """The child follows the commands by which its parent's record was changed. `date` is the last day it had taken.

    Each of `commands` is the first version of such a command, which for an approved one is its proposal.
    """

    topic = "parent_changes_taken"
    needs_reason = True
    voidable = False
    moves_levels = False

    commands: tuple[int, ...]
    engine: str

    def summary(self) -> str:
        return f"the parent's {'changes at versions' if self.commands[1:] else 'change at version'} " + ", ".join(
            map(str, self.commands)
        )
