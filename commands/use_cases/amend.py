"""Amending a rulebook, and ending an index."""

import os

from commands.use_cases.create import read_rulebook
from commands.use_cases.transaction import carry_out
from ledger.events.editions import RulebookAmended
from ledger.store.store import Store
from ledger.values import Date
from projections.draft import Draft, Outcome
from projections.procedures.validation import try_calculation


def amend_rulebook(
    store: Store,
    code: str,
    rulebook: str | os.PathLike[str],
    effective: Date,
    actor: str,
    reason: str | None,
    *,
    dry_run: bool = False,
) -> Outcome:
    def work(draft: Draft) -> None:
        draft_amendment(draft, rulebook, effective)
        if draft.entries:
            _warn_if_published(draft, effective)
            try_calculation(draft)

    return carry_out(store, code, work, actor, reason, dry_run=dry_run)


def draft_amendment(draft: Draft, rulebook: str | os.PathLike[str], effective: Date) -> None:
    """Adds the file's edition for `effective`, and any later ones that it has, unless they stand already."""
    facts = draft.facts
    # The options that the index was created with hold for its amendments too.
    created = facts.stream.record(1).stamp.source
    options = created.reading if created else ""
    code, base_date = (
        facts.base.code if "code=" in options else None,
        facts.base.base_date if "base_date=" in options else None,
    )
    text, source, editions = read_rulebook(rulebook, code, base_date)
    current = [book for number, (day, book) in enumerate(editions) if day <= effective or not number][-1]
    later = [(day, book) for day, book in editions[1:] if day > effective]
    for day, book in [(effective, current), *later]:
        if book != draft.facts.rulebook(day):
            draft.add(RulebookAmended(date=day, rulebook=book.model_dump(mode="json"), text=text), source)
            draft.outcome.summary.append(f"A new edition of {book.code} from {day}.")
    overtaking = [day for day, _, _ in facts.editions if day > effective and day not in dict(later)]
    if draft.entries and overtaking:
        draft.outcome.warnings.append(f"The edition of {overtaking[0]} still stands, and takes over on that day.")
    draft.is_correction = True


def _warn_if_published(draft: Draft, effective: Date) -> None:
    published = draft.facts.published_through()
    if published and effective <= published:
        draft.outcome.warnings.append(
            f"Levels are published through {published}. They stand as they are; `impact` shows what this would change."
        )
