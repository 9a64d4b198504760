"""Faults that show only when a day is calculated. The days before can still be queried."""

from ledger.advice import Call, Message
from ledger.errors import LedgerError
from ledger.values import Date


class CalculationError(LedgerError):
    """`day` is the first day that has no level, and `version` the event at fault, where there is one."""

    def __init__(self, problem: str, day: Date | None = None, version: int | None = None) -> None:
        super().__init__(problem)
        self.problem, self.day, self.version = problem, day, version

    @property
    def message(self) -> Message:
        event = f" (version {self.version})" if self.version else ""
        return Message(f"{self.day} cannot be calculated{event}: " if self.day else "", self.problem)


class NoComposition(CalculationError):
    """The index has no basket on its base date."""


class LastMemberRemoved(CalculationError):
    """An action would leave the index with nothing."""


class EligibilityUndecided(CalculationError):
    """The rulebook asks whether `instrument` qualifies, and no decision is recorded yet."""

    def __init__(self, instrument: str, day: Date | None = None, version: int | None = None) -> None:
        super().__init__(
            f"it is not yet decided whether {instrument} qualifies. Use " + Call("run") + ".", day, version
        )
        self.instrument = instrument
