"""Exporting many indices into one folder."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from commands.fleet.assignment import Result
from commands.fleet.fleet import Fleet
from commands.fleet.jobs import require_common
from commands.writers.files import export, is_folder
from commands.writers.parts import Delivery
from ledger.advice import Option
from ledger.errors import Refused
from ledger.store.store import Store
from ledger.streams import KnownAt
from ledger.values import Date
from projections.facts.known import Facts
from projections.table import Progress


class Exported(NamedTuple):
    files: list[Path]
    notes: list[str]
    warnings: list[str]


def export_each(
    fleet: Fleet,
    store: Store,
    output: str | os.PathLike[str],
    on: Date | None = None,
    form: str | None = None,
    parts: Sequence[str] = (),
    variant: str | None = None,
    known_at: KnownAt = None,
    progress: Progress | None = None,
) -> list[Result[Exported]]:
    """Each file's name begins with the code of its index."""
    require_common(known_at)
    if os.fspath(output) == "-" or not is_folder(Path(output)):
        raise Refused("Several indices are exported into a folder. Give one as " + Option("output") + ".")
    if fleet.scheduler is not None:
        raise Refused("A cluster would write the files on its own machines. Leave out " + Option("scheduler") + ".")
    job = partial(_export, output=Path(output), on=on, form=form, parts=parts, variant=variant, known_at=known_at)
    return fleet.each(store, job, progress=progress)


def _export(
    store: Store,
    code: str,
    output: Path,
    on: Date | None,
    form: str | None,
    parts: Sequence[str],
    variant: str | None,
    known_at: KnownAt,
) -> Exported:
    delivery = Delivery(Facts.at(store.stream(code), known_at), on, variant)
    return Exported(export(delivery, output, form, parts), delivery.notes, delivery.warnings)
