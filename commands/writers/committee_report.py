"""The interventions of a period as one file for an oversight committee: a workbook, or a report to print."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from commands.writers.tables import cell_text
from projections.audit import markup
from projections.calculation.arithmetic import half_up
from projections.table import Cell, Table
from projections.views.oversight import KINDS

_EXPLANATIONS = (
    "Times and days of recording are UTC.",
    "The largest effect is on a level that was already published, in basis points. "
    "For a change that waits, or that was rejected or withdrawn, it is the effect that an approval would have had.",
    "This file is derived from the ledger, and proves nothing by itself. The audit pack of each index does.",
)


def as_workbook(entries: Table, coverage: Table) -> bytes:
    from commands.writers.workbook import workbook

    about = Table(("about",), [(each,) for each in (entries.title, *_EXPLANATIONS)])
    sheets = {"Summary": totals(entries), "Interventions": entries, "Indices": coverage, "About": about}
    moments = (row[0] for row in entries.rows if isinstance(row[0], datetime))
    return workbook(sheets, max(moments, default=datetime(2000, 1, 1, tzinfo=UTC)))


def as_html(entries: Table, coverage: Table) -> bytes:
    rows = entries.records()
    heads = ("Kind", "Interventions", "Approved by a second person", "Waiting", "Largest effect, bp")
    sections = {
        "Summary": markup.table(heads, ((_heading(row[0]), *row[1:4], _bp(row[4])) for row in totals(entries).rows)),
        **{_heading(kind): _listed(own) for kind in KINDS if (own := [row for row in rows if row["kind"] == kind])},
        "Indices that were read": markup.table(("Index", "Version", "Interventions", "Hash"), coverage.rows),
    }
    return markup.document(entries.title, (f"<p>{each}</p>" for each in _EXPLANATIONS), sections).encode()


WRITERS: dict[str, Callable[[Table, Table], bytes]] = {".xlsx": as_workbook, ".html": as_html}


def totals(entries: Table) -> Table:
    """One row for each kind. The largest effect is among the interventions that took effect."""
    rows: list[Sequence[Cell]] = []
    records: list[dict[str, Any]] = entries.records()
    for kind in KINDS:
        own = [row for row in records if row["kind"] == kind]
        sizes = (row["largest_effect_bp"] for row in own if row["status"] not in ("waiting", "rejected", "withdrawn"))
        counts = sum(bool(row["approved_by"]) for row in own), sum(row["status"] == "waiting" for row in own)
        rows.append((kind, len(own), *counts, max((s for s in sizes if s is not None), key=abs, default=None)))
    return Table(("kind", "interventions", "approved", "waiting", "largest_effect_bp"), rows)


def _listed(rows: list[dict[str, Cell]]) -> Iterator[str]:
    heads = ("Recorded", "Index", "Version", "Actor", "Status", "Effect, bp", "What and why")
    return markup.table(heads, map(_line, rows))


def _line(row: dict[str, Cell]) -> Sequence[Cell]:
    status = f"{row['status']} by {row['decided_by']}" if row["decided_by"] else row["status"]
    if row["approved_by"] and row["status"] != "approved":
        status = f"approved by {row['approved_by']}, then {row['status']}"
    why = f"{row['summary']}\nReason: {row['reason'] or 'none given'}"
    why += f"\nReason for the decision: {row['decision_reason']}" if row["decision_reason"] else ""
    when = cell_text(row["recorded_at"])[:16].replace("T", " ")
    return when, row["index"], row["version"], row["actor"], status, _bp(row["largest_effect_bp"]), why


def _bp(size: Cell) -> str | None:
    return f"{half_up(size, 2 if abs(size) >= 1 else 4):+f}" if isinstance(size, Decimal) and size else cell_text(size)


def _heading(kind: Cell) -> str:
    return "Changes of actors" if kind == "actor" else f"{kind}s".replace("_", " ").capitalize()
