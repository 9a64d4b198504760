"""What was said to the outside. A statement is compared with a replay, and never feeds one."""

from ledger.events.base import Event, counted
from ledger.values import Date, Number, Value


class LevelsStated(Event):
    """The closing levels of `date` by variant, and the version of the engine that calculated them."""

    voidable = False
    moves_levels = False

    levels: dict[str, Number]
    divisors: dict[str, Number] = {}  # noqa: RUF012 (pydantic copies defaults)
    engine: str

    def summary(self) -> str:
        return ", ".join(f"{variant} {level:f}" for variant, level in self.levels.items())


class LevelsPublished(LevelsStated):
    topic = "levels_published"


class LevelsRestated(LevelsStated):
    """Levels that stand from now on in place of those published for `date`."""

    topic = "levels_restated"
    needs_reason = True


class LevelsWithdrawn(LevelsStated):
    """`date` has no level after all: it is no calculation day, or its closes were voided."""

    topic = "levels_withdrawn"
    needs_reason = True

    def summary(self) -> str:
        return "no level"


class DifferenceAccepted(Event):
    """The levels of `date` stay as they were stated, although the facts now give `levels`.

    It covers these very levels: a further correction opens the day again.
    """

    topic = "difference_accepted"
    needs_reason = True
    moves_levels = False

    levels: dict[str, Number]

    def summary(self) -> str:
        levels = ", ".join(f"{variant} {level:f}" for variant, level in self.levels.items())
        return f"stays as published; the facts give {levels or 'no level'}"


class NoticedLevel(Value):
    """One line of a notice. A level that is left out does not exist."""

    date: Date
    variant: str
    old: Number | None = None
    new: Number | None = None


class NoticeIssued(Event):
    """What users are told of an error. `date` is the first day that it touched.

    `corrections` are the commands that moved the levels, and `engines` those that had calculated them otherwise.
    """

    topic = "notice_issued"
    needs_reason = True
    voidable = False
    moves_levels = False

    restated: tuple[NoticedLevel, ...] = ()
    accepted: tuple[NoticedLevel, ...] = ()
    corrections: tuple[int, ...] = ()
    engines: tuple[str, ...] = ()
    published_through: Date

    def summary(self) -> str:
        parts = ((self.restated, "restated"), (self.accepted, "corrected forward"))
        return ", ".join(f"{counted(len(levels), 'level')} {what}" for levels, what in parts if levels)
