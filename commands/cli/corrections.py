"""Correcting facts, seeing what that does to published levels, and restating them."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Any

import click

from commands.cli.common import (
    DAY,
    Context,
    dry_run_option,
    example,
    from_option,
    index_argument,
    known_at_option,
    no_cache_option,
    progress_bar,
    query,
    reason_option,
    report,
    say,
    show,
    to_option,
    variant_option,
)
from commands.cli.fleet import fleet_of, fleet_options, indices_argument, show_each
from commands.cli.read_options import reading_options
from commands.readers.options import ReadOptions

if TYPE_CHECKING:
    from commands.use_cases.restate import Noticed
    from projections.table import Table

notice_option = click.option("--notice", "notice_file", metavar="FILE", help="Also write the notice to a file.")


@click.command(
    epilog=example(
        'void DEMO 42 --instrument BIRCH --reason "no trade took place"',
        'void DEMO 42 --command --reason "the file of another index"',
    )
)
@index_argument
@click.argument("version", type=int)
@click.option("--instrument", metavar="ID", help="Only this instrument's close, description or universe row.")
@click.option("--command", "whole", is_flag=True, help="Every fact of the event's command, such as a whole import.")
@reason_option
@dry_run_option
@click.pass_obj
def void(
    context: Context, index: str, version: int, instrument: str | None, whole: bool, reason: str, dry_run: bool
) -> None:
    """Withdraw a wrong fact, an import or a proposal.

    The event stays, and what it had superseded applies again. `log` gives the VERSION.
    """
    from commands.use_cases.void import void_facts

    store, actor = context.store(write=not dry_run), context.actor
    report(
        void_facts(store, index, version, actor, reason, instrument=instrument, whole_command=whole, dry_run=dry_run)
    )


@click.command(epilog=example("impact DEMO", "impact DEMO --with prices.csv --by-correction", "impact DEMO --since 42"))
@indices_argument
@click.option("--since", metavar="K", help="Compare with the levels as known at K, not with the published ones.")
@click.option(
    "--with", "files", multiple=True, metavar="PATH", help="Try a file, or an amended rulebook. May be repeated."
)
@click.option("--effective", type=DAY, help="The first day of an amended rulebook. Default: the base date.")
@click.option("--by-correction", is_flag=True, help="What each correction contributes to each level.")
@click.option("--compositions", is_flag=True, help="The holdings that change, in place of the levels.")
@click.option("--accepted", is_flag=True, help="Also the differences that were corrected forward.")
@from_option
@to_option
@variant_option
@known_at_option
@no_cache_option
@fleet_options
@reading_options
@query
def impact(
    context: Context,
    indices: tuple[str, ...],
    files: tuple[str, ...],
    options: ReadOptions,
    effective: date | None,
    by_correction: bool,
    compositions: bool,
    known_at: str | None,
    no_cache: bool,
    every: bool,
    workers: int | None,
    scheduler: str | None,
    **scope: Any,
) -> Table:
    """List the published levels that today's facts would change.

    It records nothing, also with --with.
    """
    from commands.use_cases.impact import View, impact_table

    if by_correction and compositions:
        raise click.UsageError("Give --by-correction or --compositions, not both.")
    view: View = "contributions" if by_correction else "compositions" if compositions else "levels"
    if fleet := fleet_of(indices, every, workers, scheduler):
        from commands.fleet.jobs import impact_on

        scope |= {"use_cache": not no_cache, "effective": effective, "known_at": known_at}
        with progress_bar() as progress:
            table, results = impact_on(fleet, context.store(), view, files, options, progress, **scope)
        return show_each(table, results)
    with progress_bar() as progress:
        scope |= {"use_cache": not no_cache, "progress": progress}
        return impact_table(context.store(), indices[0], view, files, options, effective, known_at, **scope)


@click.command(
    epilog=example(
        'restate DEMO --reason "wrong close of BIRCH" --notice notice.txt',
        'restate DEMO --forward --reason "below the threshold"',
    )
)
@index_argument
@reason_option
@click.option("--from", "first", type=DAY, help="Leave the days before this one as they are.")
@click.option("--forward", is_flag=True, help="Keep the levels outside the policy as published, on the record.")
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
    """Record corrected levels beside the published, with a notice.

    The rulebook's [corrections] table says which differences are restated. With no table, all are.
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

    `proposals` lists what waits, and `void` turns one down.
    """
    from commands.use_cases.approve import approve_change

    store = context.store(write=not dry_run)
    _check_writable(notice_file)
    _report(approve_change(store, index, version, context.actor, reason, dry_run=dry_run), notice_file)


@click.command(epilog=example("proposals DEMO"))
@index_argument
@known_at_option
@query
def proposals(context: Context, index: str, known_at: str | None) -> Table:
    """List the changes that wait for approval."""
    from projections.corrections import proposals as view

    return view.proposals(context.facts(index, known_at))


@click.command(epilog=example("notice DEMO", "notice DEMO 42 --output notice.txt"))
@index_argument
@click.argument("version", type=int, required=False)
@known_at_option
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "csv", "json"], case_sensitive=False),
    help="CSV and JSON give the levels alone. Default: the whole notice, or by the ending of --output.",
)
@click.option("--output", metavar="FILE", help="Write to a file, whole or not at all.")
@click.pass_obj
def notice(
    context: Context, index: str, version: int | None, known_at: str | None, form: str | None, output: str | None
) -> None:
    """Show the notice of a restatement again.

    Without a VERSION, the latest. `log --type notice_issued` lists them.
    """
    from commands.use_cases.restate import notice_text
    from projections.corrections.notices import notice_of

    found = notice_of(context.facts(index, known_at), version)
    if (form or (output or "").rpartition(".")[2].lower()) in ("csv", "json"):
        show(found.table(), form, output)
    elif output and output != "-":
        _write(notice_text(found), output)
    else:
        say(notice_text(found).rstrip())


def _report(outcome: Noticed, notice_file: str | None) -> None:
    if outcome.notice:
        say(outcome.notice)
    report(outcome)
    if outcome.notice and notice_file:
        _write(outcome.notice, notice_file)


def _write(text: str, target: str) -> None:
    from commands.writers.tables import whole_file

    with whole_file(target) as path:
        path.write_text(text, encoding="utf-8")


class _OnlyChecking(Exception):
    """Leaves `whole_file` before it replaces anything."""


def _check_writable(target: str | None) -> None:
    """Refuses a path that cannot take the notice before anything is recorded."""
    from contextlib import suppress
    from pathlib import Path

    from commands.writers.tables import whole_file
    from ledger.errors import Refused

    if target is None:
        return
    if Path(target).is_dir():
        raise Refused(f'"{target}" is a folder. Give --notice the path of a file.')
    with suppress(_OnlyChecking), whole_file(target) as path:
        if not path.exists():
            path.touch()
        raise _OnlyChecking
