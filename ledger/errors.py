"""The errors that a user can mend. Each message names the place and the cure."""

from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher, get_close_matches

from ledger.advice import Message, joined

MOST_PROBLEMS_SHOWN = 20


class LedgerError(Exception):
    """Base of every error that is the input's fault or the environment's, not the program's."""

    @property
    def message(self) -> Message:
        """The error's text, with its advice as data."""
        return Message(*self.args[:1])

    def __str__(self) -> str:
        return str(self.message)


class Refused(LedgerError):
    """A command or query was not carried out, and nothing was recorded."""


class NoLedger(Refused):
    """The file or the database has no ledger yet."""


class StoreError(LedgerError):
    """The database could not be opened, read or written."""


class DamagedEvent(StoreError):
    """A stored event cannot be decoded."""


class Overtaken(StoreError):
    """Another command was recorded on the index meanwhile, so this one must be worked out again."""


class DamagedLedger(LedgerError):
    """The database cannot be read because of what it contains, and not because of a lock, a right or a network."""


class CorruptDatabase(DamagedLedger, StoreError):
    """The database itself reports damage."""


class MissingTables(DamagedLedger, Refused):
    """The database has only some of a ledger's tables."""


def refusal(problems: Sequence[str], total: int | None = None, cure: str = "") -> Refused:
    """One refusal for many problems, so that a file is mended in one pass."""
    lines = list(problems[:MOST_PROBLEMS_SHOWN])
    more = (total or len(problems)) - len(lines)
    if more > 0:
        lines.append(f"... and {more:,} more.")
    lines.append(cure + " Nothing was recorded." if cure else "Nothing was recorded.")
    return Refused(joined("\n", lines))


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the known word closest to a mistyped one, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    typed = word.lower()
    matches = get_close_matches(typed, by_lower_case, n=8)
    if not matches:
        return ""
    best = max(matches, key=lambda m: (SequenceMatcher(None, m, typed).ratio(), m[:3] == typed[:3]))
    return f' Did you mean "{by_lower_case[best]}"?'
