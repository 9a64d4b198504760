"""`import`: records the facts in files, whole or not at all."""

from collections.abc import Collection, Sequence

from commands.use_cases.transaction import carry_out
from ledger.errors import refusal
from ledger.store.store import Store
from projections.corrections.file_facts import FileFacts
from projections.draft import Draft, Outcome
from projections.procedures.imports import draft_import
from projections.table import Progress, abridged


def import_readings(
    store: Store,
    code: str,
    readings: Sequence[FileFacts],
    actor: str,
    reason: str | None = None,
    *,
    dry_run: bool = False,
    progress: Progress | None = None,
    known: Collection[str] | None = None,
) -> Outcome:
    """A caller with many indices asks `known_codes` once, and gives the answer as `known`."""
    warnings = _unknown_indices(known_codes(store, readings) if known is None else known, readings)

    def work(draft: Draft) -> None:
        draft.outcome.warnings += warnings
        draft_import(draft, readings, progress)

    return carry_out(store, code, work, actor, reason, dry_run=dry_run)


def known_codes(store: Store, readings: Sequence[FileFacts]) -> frozenset[str]:
    """The ledger's codes in upper case, if any file has a column `index` to hold against them."""
    return frozenset(map(str.upper, store.codes() if any(each.indices for each in readings) else ()))


def _unknown_indices(known: Collection[str], readings: Sequence[FileFacts]) -> list[str]:
    """Warns of rows whose column `index` names no index of the ledger, and refuses a file that has no others."""
    named = {each.source.name: each.indices for each in readings if each.indices}
    warnings = []
    for file, indices in named.items():
        if unknown := [code for code in indices if code not in known]:
            complaint = f"{file}: its column index names {abridged(unknown, 8)}, and the ledger has no such index."
            if len(unknown) == len(indices):
                raise refusal([f"{complaint} Correct the codes, or rename the column if it means something else."])
            warnings.append(f"{complaint} Those rows were recorded nowhere.")
    return warnings
