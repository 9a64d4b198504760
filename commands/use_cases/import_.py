"""`import`: records the facts in files, whole or not at all."""

from collections.abc import Sequence

from commands.use_cases.transaction import carry_out
from ledger.store.store import Store
from projections.corrections.file_facts import FileFacts
from projections.draft import Draft, Outcome
from projections.procedures.imports import draft_import
from projections.table import Progress


def import_readings(
    store: Store,
    code: str,
    readings: Sequence[FileFacts],
    actor: str,
    reason: str | None = None,
    *,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    def work(draft: Draft) -> None:
        draft_import(draft, readings, progress)

    return carry_out(store, code, work, actor, reason, dry_run=dry_run)
