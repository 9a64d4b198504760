"""Writes a delivery. No file takes its place until all are complete.

Advice in a file is worded for the command line, so that the file is the same through every front door.
"""

import io
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from commands.wording import for_command_line, remarks
from commands.writers.parts import Delivery
from commands.writers.tables import WRITERS, whole_file
from ledger.advice import Option
from ledger.errors import Refused
from projections.table import Cell, Table

FORMATS = ("csv", "json", "xlsx")
_OTHER_FILES = ("xls", "tsv", "txt", "jsonl", "parquet", "pdf", "html", "zip", "gz")
"""Endings that show that a file was meant, and no new folder."""


def export(
    delivery: Delivery, output: str | os.PathLike[str] = ".", form: str | None = None, parts: Sequence[str] = ()
) -> list[Path]:
    """Writes to a folder, which is made if need be, or to a file whose ending is its format. Returns the files."""
    target = Path(output)
    ending = target.suffix.lower().removeprefix(".")
    is_file = ending in FORMATS and not target.is_dir()
    form = (form or (ending if is_file else "csv")).lower()
    if form not in FORMATS or (is_file and form != ending):
        raise Refused(
            f'{target} cannot be written as "{form}". Give a folder, or a file ending in one of {", ".join(FORMATS)}.'
        )
    if not (is_file or is_folder(target)):
        raise Refused(f"{target} is not a folder. Give a folder, or a file ending in one of {', '.join(FORMATS)}.")
    tables, stem = delivery.tables(parts), f"{delivery.code}_{delivery.day}"
    if form == "xlsx":
        contents = {f"{stem}.xlsx": _workbook(delivery, tables)}
    else:
        contents = {f"{stem}_{name}.{form}": _text(table, form) for name, table in tables.items()}
    if is_file and len(contents) > 1:
        raise Refused(
            f"{target} can contain only one part. Name it with "
            + Option("parts")
            + ", or give a folder or an .xlsx file."
        )
    files = {target if is_file else target / name: content for name, content in contents.items()}
    if folders := [path for path in files if path.is_dir()]:
        raise Refused(f"{folders[0]} is a folder. Move it away, or give another " + Option("output") + ".")
    if not is_file:
        try:
            target.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Refused(f"{target} cannot be made: {error.strerror}. Give another folder.") from None
    with ExitStack() as stack:
        for path, content in files.items():
            stack.enter_context(whole_file(path)).write_bytes(content)
    return list(files)


def is_folder(target: Path) -> bool:
    """Whether it is a folder, or names a new one."""
    return target.is_dir() or not (target.exists() or target.suffix.lower()[1:] in (*FORMATS, *_OTHER_FILES))


def _text(table: Table, form: str) -> bytes:
    text = io.StringIO()
    WRITERS[form](table.worded(for_command_line), text)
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
        *(("note", note) for note in remarks(delivery.notes, delivery.warnings)),
    ]
    sheets = tables | {"about": Table(("key", "value"), about)}
    return workbook({name: table.worded(for_command_line) for name, table in sheets.items()}, stamp.recorded_at)
