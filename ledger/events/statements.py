"""What was said to the outside. A statement is held against a replay, and never feeds one."""

from ledger.events.base import Event
from ledger.values import Number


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
