"""How commands print. Data goes to standard output, and everything else to standard error."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

import click

from commands.wording import for_command_line, remarks
from ledger.advice import worded

if TYPE_CHECKING:
    from projections.draft import Outcome
    from projections.table import Table


def say(text: str) -> None:
    from commands.writers.tables import printable

    click.echo(printable(worded(text, for_command_line)))


def complain(text: str) -> None:
    """Prints a note, a warning or an error on standard error."""
    from commands.writers.tables import printable

    click.echo(printable(worded(text, for_command_line)), err=True)


def report(outcome: Outcome) -> None:
    """Says what a command recorded. If a finding blocked it, the exit status is 1."""
    remark(outcome.notes, outcome.warnings)
    for line in [*outcome.summary, outcome_line(outcome)]:
        say(line)
    if outcome.error:
        complain("Error: " + outcome.error)
    if outcome.error or outcome.is_held:
        click.get_current_context().exit(2 if outcome.error else 1)


def outcome_line(outcome: Outcome) -> str:
    events = f"{outcome.events:,} event{'' if outcome.events == 1 else 's'}"
    if outcome.dry_run:
        return f"Dry run: {events} would be recorded. {outcome.code} stays at version {outcome.version}."
    if not outcome.events:
        return f"Nothing new to record. {outcome.code} stays at version {outcome.version}."
    if outcome.proposal:
        rest = f"Recorded {events}, of which {outcome.events - outcome.at_once:,} are only proposed"
        return (
            f"{rest if outcome.at_once else f'Proposed {events}'}. They take effect when a second actor runs: "
            f"indexledger approve {outcome.code} {outcome.proposal}"
        )
    return f"Recorded {events}. {outcome.code} is at version {outcome.version}."


def warn(text: str) -> None:
    remark([], [text])


def remark(notes: Iterable[str], warnings: Iterable[str], prefix: str = "") -> None:
    for line in remarks(notes, warnings):
        complain(prefix + line)


def format_of(form: str | None, output: str | None) -> str:
    """The format that was asked for, else the one that the file's ending names, else a table."""
    ending = (output or "").rpartition(".")[2].lower()
    return form or (ending if ending in ("csv", "json") else "table")


@contextmanager
def destination(output: str | None) -> Iterator[TextIO]:
    """Standard output, or a file that is written whole or not at all."""
    from commands.writers.tables import whole_file

    if output and output != "-":
        with whole_file(output) as path, path.open("w", encoding="utf-8", newline="") as file:
            yield file
    else:
        yield sys.stdout
        sys.stdout.flush()


def show(table: Table, form: str | None = None, output: str | None = None) -> None:
    from commands.writers.tables import WRITERS, write_text

    table, form = table.worded(for_command_line), format_of(form, output)
    with destination(output) as out:
        if form == "table" and out is sys.stdout:
            write_text(table, out, shutil.get_terminal_size().columns)
        else:
            WRITERS[form](table, out)
    remark(table.notes, table.warnings)
