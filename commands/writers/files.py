"""Writing a delivery. No file takes its place until all are complete."""

import io
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from commands.writers.parts import Delivery
from commands.writers.tables import WRITERS, whole_file
from ledger.errors import Refused
from projections.table import Cell, Table

FORMATS = ("csv", "json", "xlsx")
_OTHER_FILES = ("xls", "tsv", "txt", "jsonl", "parquet", "pdf", "html", "zip", "gz")
"""Endings that show that a file was meant, and no new folder."""


def export(
    delivery: Delivery, output: str | os.PathLike[str] = ".", form: str | None = None, parts: Sequence[str] = ()
) -> list[Path]:
    """`output` is a folder, which is made if need be, or a file whose ending is its format. Gives the files written."""
    target = Path(output)
    ending = target.suffix.lower().removeprefix(".")
    is_file = ending in FORMATS and not target.is_dir()
    form = (form or (ending if is_file else "csv")).lower()
    if form not in FORMATS or (is_file and form != ending):
        raise Refused(
            f'{target} cannot be written as "{form}". Give a folder, or a file ending in one of {", ".join(FORMATS)}.'
        )
    if not is_file and not target.is_dir() and (target.exists() or ending in _OTHER_FILES):
        raise Refused(f"{target} is no folder. Give a folder, or a file ending in one of {', '.join(FORMATS)}.")
    tables, stem = delivery.tables(parts), f"{delivery.code}_{delivery.day}"
    if form == "xlsx":
        contents = {f"{stem}.xlsx": _workbook(delivery, tables)}
    else:
        contents = {f"{stem}_{name}.{form}": _text(table, form) for name, table in tables.items()}
    if is_file and len(contents) > 1:
        raise Refused(f"{target} can hold one part. Name it with --part, or give a folder or an .xlsx file.")
    files = {target if is_file else target / name: content for name, content in contents.items()}
    if folders := [path for path in files if path.is_dir()]:
        raise Refused(f"{folders[0]} is a folder. Move it away, or give another --output.")
    if not is_file:
        try:
            target.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Refused(f"{target} cannot be made: {error.strerror}. Give another folder.") from None
    with ExitStack() as stack:
        for path, content in files.items():
            stack.enter_context(whole_file(path)).write_bytes(content)
    return list(files)


def _text(table: Table, form: str) -> bytes:
    text = io.StringIO()
    WRITERS[form](table, text)
    return text.getvalue().encode()


def _workbook(delivery: Delivery, tables: dict[str, Table]) -> bytes:
    from commands.writers.workbook import workbook

    facts = delivery.facts
    stamp = facts.stream.record(facts.version).stamp
    about: list[Sequence[Cell]] = [
        ("index", delivery.code),
        ("name", facts.rulebook(delivery.day).name),
        ("close of", str(delivery.day)),
        ("known at version", str(facts.version)),
        ("hash", stamp.hash),
        *(("note", note) for note in delivery.notes),
    ]
    return workbook(tables | {"about": Table(("key", "value"), about)}, stamp.recorded_at)
