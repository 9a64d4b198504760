"""A command that is being worked out: its events, and what it has to report. Nothing here records them."""

from dataclasses import dataclass, field

from ledger.events import Event
from ledger.events.corrections import Premise
from ledger.records import Entry, Source
from projections.calculation.basket import State
from projections.facts.known import Facts


@dataclass
class Outcome:
    """What a command recorded, or with `dry_run` would record. `first` to `version` are its events."""

    code: str
    version: int
    first: int | None = None
    events: int = 0
    dry_run: bool = False
    proposal: int | None = None
    """The version to approve, where the events wait for a second actor."""
    summary: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_held: bool = False
    """Whether a finding blocked publication, so that the command stopped early."""
    error: str | None = None
    """The fault that stopped the command short, after it recorded the days before."""
    at_once: int = 0
    """How many of the events took effect at once, where the others wait behind `proposal`."""
    batch: str | None = None
    """After a command on many indices, the batch to approve."""
    held_by: list[str] = field(default_factory=list)
    """The indices that this one depends on, and whose stopping stopped it."""


class Draft:
    """A command being worked out. `facts` include the events added so far, at the versions they will get."""

    def __init__(self, facts: Facts, actor: str, reason: str | None, batch: str | None = None) -> None:
        self.facts, self.actor, self.batch = facts, actor, batch
        self.reason = (reason or "").strip() or None
        self.outcome = Outcome(facts.base.code, facts.version)
        self.entries: list[Entry] = []
        self.separable: list[Entry] = []
        """The new facts among the entries, which may take effect while the rest waits for approval."""
        self.premises: list[Premise] = []
        """The waiting proposals that it counts as approved. If there are any, its own events must wait too."""
        self.states: list[State] = []
        """States calculated from the finished facts, to be kept as cached states."""

    def add(self, event: Event, source: Source | None = None, supersedes: tuple[int, ...] = ()) -> None:
        self.entries.append(Entry(event, source, supersedes))
        self.facts = self.facts.plus(event)

    def cut(self, entries: int) -> None:
        """Keeps only the first entries, as when a day cannot be finished."""
        if entries < len(self.entries):
            del self.entries[entries:]
            self.facts = Facts(self.facts.stream, self.facts.recorded_version, [each.event for each in self.entries])
