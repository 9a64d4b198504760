"""What every event has: an effective date and a stable topic."""

from typing import Any, ClassVar

from ledger.values import Date, Value

EVENT_TYPES: dict[str, type["Event"]] = {}


class Event(Value):
    """Something that happened to an index, effective on `date`.

    Field types say what can be decoded, and never get stricter: stored events must open for good.
    `problems` says what may be recorded. `verify` asks it too, so it must pass whatever a release has recorded.
    """

    topic: ClassVar[str]
    """The stored name. It is part of the format."""
    needs_reason: ClassVar[bool] = False
    """True where a person changes the record. The aggregate then also asks for approval, if the rulebook does."""
    voidable: ClassVar[bool] = True
    moves_levels: ClassVar[bool] = True
    """False where the event can never change a calculation, so that it leaves cached states valid."""

    date: Date

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "topic" in cls.__dict__:
            EVENT_TYPES[cls.topic] = cls

    def problems(self) -> list[str]:
        """What is wrong with the event in itself, each with its cure."""
        return []

    def mentions(self) -> tuple[str, ...]:
        """The instruments that the event is about."""
        return ()

    def summary(self) -> str:
        """One line for the log."""
        fields = self.model_dump(mode="json", exclude={"date"}, exclude_defaults=True)
        return ", ".join(f"{name} {value}" for name, value in fields.items())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
