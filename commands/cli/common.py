"""What the commands share: their options, the open ledger, and how they print."""

from __future__ import annotations

import datetime
import functools
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from commands.defaults import default_actor, default_db
from commands.wording import for_command_line
from ledger.advice import worded

if TYPE_CHECKING:
    from ledger.store.store import Store
    from projections.draft import Outcome
    from projections.facts.known import Facts
    from projections.table import Progress, Table

Command = Callable[..., Any]


class Context:
    """The options given before the command."""

    def __init__(self, db: str | None, actor: str | None) -> None:
        self.db, self._actor = db or default_db(), actor

    @property
    def actor(self) -> str:
        return default_actor() if self._actor is None else self._actor

    def store(self, *, write: bool = False) -> Store:
        """The ledger, open until the command ends."""
        from ledger.store.store import Store

        return click.get_current_context().with_resource(Store(self.db, write=write))

    def facts(self, index: str, known_at: str | None) -> Facts:
        from projections.facts.known import Facts

        return Facts.at(self.store().stream(index), known_at)


class _Day(click.ParamType[datetime.date]):
    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> datetime.date:
        from commands.defaults import day_of
        from ledger.errors import Refused

        try:
            return day_of(value)
        except Refused as error:
            self.fail(str(error), param, ctx)


DAY = _Day()

index_argument = click.argument("index")
on_option = click.option("--on", type=DAY, required=True, help="The day.")
from_option = click.option("--from", "first", type=DAY, help="The first day.")
to_option = click.option("--to", "last", type=DAY, help="The last day.")
variant_option = click.option("--variant", metavar="V", help="PR, NTR, GTR or AR.")
instrument_option = click.option("--instrument", metavar="ID", help="Only this instrument.")
known_at_option = click.option(
    "--known-at", metavar="K", help="As known at a version, an ISO timestamp or the end of a date (UTC). Default: now."
)
no_cache_option = click.option("--no-cache", is_flag=True, help="Replay from the events alone.")
reason_option = click.option("--reason", metavar="TEXT", required=True, help="Why. It is recorded with the events.")
dry_run_option = click.option("--dry-run", is_flag=True, help="Say what would be recorded, and record nothing.")


def example(*lines: str) -> str:
    """The end of a command's help."""
    return "\b\nExample:\n" + "\n".join(f"  indexledger {line}" for line in lines)


def query(command: Callable[..., Table]) -> Command:
    """Gives a command the Context, `--format` and `--output`, and prints the table that it returns."""

    @click.option(
        "--format",
        "form",
        type=click.Choice(["table", "csv", "json"], case_sensitive=False),
        help="Default: table, or by the ending of --output.",
    )
    @click.option("--output", metavar="FILE", help="Write to a file, whole or not at all.")
    @click.pass_obj
    @functools.wraps(command)
    def printing(context: Context, /, form: str | None, output: str | None, **options: Any) -> None:
        show(command(context, **options), form, output)

    return printing


def show(table: Table, form: str | None = None, output: str | None = None) -> None:
    """Data goes to standard output or a file, and notes to standard error."""
    from commands.writers.tables import WRITERS, whole_file, write_text

    table = table.worded(for_command_line)
    ending = (output or "").rpartition(".")[2].lower()
    form = form or (ending if ending in WRITERS else "table")
    if output and output != "-":
        with whole_file(output) as path, path.open("w", encoding="utf-8", newline="") as file:
            WRITERS[form](table, file)
    elif form == "table":
        write_text(table, sys.stdout, shutil.get_terminal_size().columns)
    else:
        WRITERS[form](table, sys.stdout)
    sys.stdout.flush()
    for note in table.notes:
        complain(note)


def say(text: str) -> None:
    from commands.writers.tables import printable

    click.echo(printable(worded(text, for_command_line)))


def complain(text: str) -> None:
    """Notes, warnings and errors, which go to standard error."""
    from commands.writers.tables import printable

    click.echo(printable(worded(text, for_command_line)), err=True)


def report(outcome: Outcome) -> None:
    """Says what a command recorded. One that a finding held ends with status 1."""
    for note in outcome.notes:
        complain(note)
    for warning in outcome.warnings:
        complain("Warning: " + warning)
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
        return (
            f"Proposed {events}. They take effect when a second actor runs: "
            f"indexledger approve {outcome.code} {outcome.proposal}"
        )
    return f"Recorded {events}. {outcome.code} is at version {outcome.version}."


@contextmanager
def progress_bar(doing: str = "Working") -> Iterator[Progress | None]:
    """A bar on standard error if that is a terminal, and otherwise nothing."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(doing, total=None)
        yield lambda stage, part: bar.update(task, description=stage, total=1, completed=part)
