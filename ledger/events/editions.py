"""The life of an index and of its rulebook."""

from typing import Any

from ledger.events.base import Event


class Edition(Event):
    """A rulebook in force from `date`.

    `rulebook` has every default written out, so that a later release cannot change what it means.
    `text` is the TOML as it was given.
    """

    rulebook: dict[str, Any]
    text: str

    def summary(self) -> str:
        return f"{self.rulebook['code']}: {self.rulebook['name']}"


class IndexCreated(Edition):
    """`date` is the base date."""

    topic = "index_created"
    voidable = False


class RulebookAmended(Edition):
    topic = "rulebook_amended"
    needs_reason = True


class IndexTerminated(Event):
    """`date` is the last day that has a level."""

    topic = "index_terminated"
    needs_reason = True

    def summary(self) -> str:
        return f"no level after {self.date}"
