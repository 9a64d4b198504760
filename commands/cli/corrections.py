"""The commands that void facts, restate levels and approve changes."""

from __future__ import annotations

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from commands.cli.context import Context
from commands.cli.options import (
    DAY,
    FORMATS,
    dry_run_option,
    example,
    index_argument,
    known_at_option,
    output_option,
    reason_option,
)
from commands.cli.output import (
    destination,
    format_of,
    report,
    say,
    show,
)
from commands.writers.progress import progress_bar
from ledger.errors import Refused

if TYPE_CHECKING:
    from commands.use_cases.restate import Noticed


notice_option = click.option("--notice", "notice_file", metavar="FILE", help="Also write the notice to a file.")


@click.command(
    epilog=example(
        'void DEMO 42 --instrument BIRCH --reason "no trade took place"',
        'void DEMO 42 --command --reason "the file of another index"',
    )
)
@index_argument
@click.argument("version", type=int)
@click.option("--instrument", metavar="ID", help="Void only this instrument's close, description or universe row.")
@click.option(
    "--command", "whole", is_flag=True, help="Void every fact of the event's command, such as a whole import."
)
@reason_option
@dry_run_option
@click.pass_obj
def void(
    context: Context, index: str, version: int, instrument: str | None, whole: bool, reason: str, dry_run: bool
) -> None:
    """Withdraw a wrong fact, an import or a proposal.

    The event stays in the log, and whatever it had superseded applies again. `log` gives the VERSION.
    """
    from commands.use_cases.void import void_facts

    store, actor = context.store(write=not dry_run), context.actor
    report(
        void_facts(store, index, version, actor, reason, instrument=instrument, whole_command=whole, dry_run=dry_run)
    )


@click.command(
    epilog=example(
        'restate DEMO --reason "wrong close of BIRCH" --notice notice.txt',
        'restate DEMO --forward --reason "below the threshold"',
    )
)
@index_argument
@reason_option
@click.option("--from", "first", type=DAY, help="Leave the days before this one as they are.")
@click.option("--forward", is_flag=True, help="Keep the levels outside the policy as published, and record that.")
@click.option("--beyond-policy", is_flag=True, help="Restate the levels outside the policy too.")
@notice_option
@dry_run_option
@click.pass_obj
def restate(
    context: Context,
    index: str,
    reason: str,
    first: date | None,
    forward: bool,
    beyond_policy: bool,
    notice_file: str | None,
    dry_run: bool,
) -> None:
    """Record corrected levels beside the published ones.

    It also issues a notice. The rulebook's [corrections] table says which differences are restated. Without that table,
    all of them are.
    """
    from commands.use_cases.restate import restate_levels
    from projections.procedures.restatement import Outside

    if forward and beyond_policy:
        raise click.UsageError("Give --forward or --beyond-policy, not both.")
    outside: Outside = "forward" if forward else "restate" if beyond_policy else "leave"
    store = context.store(write=not dry_run)
    _check_writable(notice_file)
    with progress_bar() as progress:
        outcome = restate_levels(
            store, index, context.actor, reason, first, outside, dry_run=dry_run, progress=progress
        )
    _report(outcome, notice_file)


@click.command(epilog=example("--actor compliance approve DEMO 42"))
@index_argument
@click.argument("version", type=int)
@click.option("--reason", metavar="TEXT", help="A remark to record with the approval.")
@notice_option
@dry_run_option
@click.pass_obj
def approve(
    context: Context, index: str, version: int, reason: str | None, notice_file: str | None, dry_run: bool
) -> None:
    """Let another actor's proposal take effect.

    `proposals` lists the proposals that wait, and `reject` turns one down.
    """
    from commands.use_cases.approve import approve_change

    store = context.store(write=not dry_run)
    _check_writable(notice_file)
    _report(approve_change(store, index, version, context.actor, reason, dry_run=dry_run), notice_file)


@click.command(epilog=example('--actor compliance reject DEMO 42 --reason "the exchange confirms the old close"'))
@index_argument
@click.argument("version", type=int)
@reason_option
@dry_run_option
@click.pass_obj
def reject(context: Context, index: str, version: int, reason: str, dry_run: bool) -> None:
    """Turn a proposal down, with a reason.

    Its events stay in the log, and never take effect.
    """
    from commands.use_cases.reject import reject_change

    report(reject_change(context.store(write=not dry_run), index, version, context.actor, reason, dry_run=dry_run))


@click.command(epilog=example("notice DEMO", "notice DEMO 42 --output notice.txt"))
@index_argument
@click.argument("version", type=int, required=False)
@known_at_option
@click.option(
    "--format",
    "form",
    type=FORMATS,
    help="CSV and JSON give the levels alone. The default is the whole notice, or what --output's ending names.",
)
@output_option
@click.pass_obj
def notice(
    context: Context, index: str, version: int | None, known_at: str | None, form: str | None, output: str | None
) -> None:
    """Show the notice of a restatement again.

    Without a VERSION, it shows the latest notice. `notices` lists them all.
    """
    from commands.use_cases.restate import notice_text
    from projections.corrections.notices import notice_of

    found = notice_of(context.facts(index, known_at), version)
    if format_of(form, output) != "table":
        show(found.table(), form, output)
    else:
        with destination(output) as out:
            out.write(notice_text(found))


def _report(outcome: Noticed, notice_file: str | None) -> None:
    if outcome.notice:
        say(outcome.notice)
    report(outcome)
    if outcome.notice and notice_file:
        with destination(notice_file) as out:
            out.write(outcome.notice)


class _OnlyChecking(Exception):
    """Leaves `whole_file` before it replaces anything."""


def _check_writable(target: str | None) -> None:
    """Refuses a path that cannot take the notice before anything is recorded."""
    from commands.writers.tables import whole_file

    if target is None:
        return
    if Path(target).is_dir():
        raise Refused(f'"{target}" is a folder. Give --notice the path of a file.')
    with suppress(_OnlyChecking), whole_file(target) as path:
        if not path.exists():
            path.touch()
        raise _OnlyChecking
