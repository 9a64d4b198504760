"""`create`: makes an index from a rulebook."""

import os

from commands.readers.rulebooks import GivenRulebook, read_rulebook
from ledger.advice import Option
from ledger.errors import refusal
from ledger.index import Index
from ledger.store.store import Overtaken, Store
from ledger.values import Date
from projections.draft import Outcome
from projections.procedures.editions import founding_entries


def create_index(
    db: str | os.PathLike[str],
    rulebook: GivenRulebook,
    actor: str,
    code: str | None = None,
    base_date: Date | None = None,
) -> Outcome:
    """Records the rulebook, its editions and its calendar. The database is made only if they pass their checks."""
    file = read_rulebook(rulebook, code, base_date)
    first, entries = file.editions[0].rulebook, founding_entries(file)
    reason = "the rulebook's own editions" if len(file.editions) > 1 else None
    with Store(db, create=True) as store:
        try:
            index = store.append(Index(code=first.code), entries, actor, reason)
        except Overtaken:
            raise refusal(
                [f"{store.location} already has an index {first.code}. Give another with " + Option("code") + "."]
            ) from None
    summary = [f"Created {first.code} ({first.name}), based on {first.base_date}."]
    return Outcome(first.code, index.version, 1, len(entries), summary=summary)
