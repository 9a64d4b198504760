"""`decide`: records a person's judgement."""

from decimal import Decimal

from commands.use_cases.transaction import carry_out, require_reason
from ledger.errors import Refused
from ledger.store.store import Store
from projections.draft import Draft, Outcome
from projections.procedures.judgement import Judgement, draft_judgement


def record_judgement(
    store: Store, code: str, judgement: Judgement, actor: str, reason: str | None, *, dry_run: bool = False
) -> Outcome:
    require_reason(reason, "A judgement")

    def work(draft: Draft) -> None:
        draft_judgement(draft, judgement, dry_run=dry_run)

    return carry_out(store, code, work, actor, reason, dry_run=dry_run, compare=True)


def read_list(source: object) -> tuple[list[str], dict[str, Decimal]]:
    """Reads a list of instruments, with their weights if it has any, from a file or a DataFrame."""
    from commands.readers.cells import identifier
    from commands.readers.tables import read_table
    from commands.readers.vocabulary import Schema

    schema = Schema("list", {"instrument": "ticker symbol isin", "weight": "weights"}, required=("instrument",))
    rows = [row for _, row in read_table(source, schema, {"instrument": identifier, "weight": "fraction"})]
    if not rows:
        raise Refused("The list names no instrument. Give a column `instrument`, and `weight` if you have weights.")
    return [row["instrument"] for row in rows], {row["instrument"]: row["weight"] for row in rows if "weight" in row}
