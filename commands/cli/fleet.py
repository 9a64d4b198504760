"""Naming several indices, summing up what became of each, and asking all of them at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from commands.cli.common import (
    Command,
    Context,
    complain,
    example,
    known_at_option,
    on_option,
    outcome_line,
    progress_bar,
    query,
    say,
    show,
)

if TYPE_CHECKING:
    from commands.fleet.assignment import Result
    from commands.fleet.fleet import Fleet
    from ledger.store.store import Store
    from projections.corrections.file_facts import FileFacts
    from projections.draft import Outcome
    from projections.table import Table
    from projections.views.composition import Moment

_FILE_OPTIONS = {"impact": "--with", "verify": "--pack"}

indices_argument = click.argument("indices", nargs=-1, metavar="INDEX...")


def worker_options(command: Command) -> Command:
    workers = click.option(
        "--workers",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Processes for several indices. Default: the cores.",
    )
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Work on a Dask cluster. Needs PostgreSQL.")
    return workers(scheduler(command))


def fleet_options(command: Command) -> Command:
    """Passes on `every`, `workers` and `scheduler`."""
    return click.option("--all", "every", is_flag=True, help="Every index in the ledger.")(worker_options(command))


def fleet_of(indices: Sequence[str], every: bool, workers: int | None, scheduler: str | None) -> Fleet | None:
    """The indices that were named, apart or between commas. None for one index, to be worked on here."""
    codes = [code.strip() for word in indices for code in word.split(",") if code.strip()]
    for code in codes:
        if "/" in code or ("." in code and Path(code).is_file()):
            option = _FILE_OPTIONS.get(click.get_current_context().info_name or "")
            raise click.UsageError(f"{code} is a path, not an INDEX." + (f" Give {option} {code}." if option else ""))
    if bool(codes) == every:
        raise click.UsageError("Give an INDEX or --all, not both." if every else "Give an INDEX, several, or --all.")
    if workers and scheduler is not None:
        raise click.UsageError("--workers is for this machine, and --scheduler for a cluster. Give one of them.")
    if len(codes) == 1 and list(indices) == codes and scheduler is None:
        return None
    from commands.fleet.fleet import Fleet

    return Fleet(codes or None, workers, scheduler)


def import_each(
    context: Context,
    fleet: Fleet,
    store: Store,
    readings: list[FileFacts],
    reason: str | None,
    members_only: bool,
    dry_run: bool,
) -> None:
    from commands.fleet.jobs import import_into, said_of

    for line in said_of(readings):
        complain(line)
    with progress_bar() as progress:
        results = import_into(
            fleet, store, readings, context.actor, reason, members_only=members_only, dry_run=dry_run, progress=progress
        )
    report_each(results)


def report_each(results: Sequence[Result[Outcome]]) -> None:
    """Says what was recorded on each index, and then which were held or failed."""
    for result in results:
        if outcome := result.value:
            for note in [*outcome.notes, *("Warning: " + warning for warning in outcome.warnings)]:
                complain(f"{result.code}: " + note)
            say(f"{result.code}: {'; '.join(line.rstrip('.') for line in [*outcome.summary, outcome_line(outcome)])}.")
    errors = {each.code: each.value.error for each in results if each.value and each.value.error}
    sum_up(results, {"held by a finding": [each.code for each in results if each.value and each.value.is_held]}, errors)


def sum_up(
    results: Sequence[Result[Any]],
    found: Mapping[str, list[str]] | None = None,
    errors: Mapping[str, str] | None = None,
) -> None:
    """Ends with status 2 if an index failed, else with 1 if a check `found` something in one."""
    failed = {each.code: each.error for each in results if each.error} | dict(errors or {})
    for code, error in failed.items():
        complain(f"{code}: Error: " + error)
    groups = {name: [code for code in codes if code not in failed] for name, codes in (found or {}).items()}
    groups = {name: codes for name, codes in (groups | {"failed": list(failed)}).items() if codes}
    parts = [f"{len(codes):,} {name} ({','.join(codes)})" for name, codes in groups.items()]
    done = len(results) - sum(map(len, groups.values()))
    complain(
        f"{len(results):,} {'index' if len(results) == 1 else 'indices'}: {', '.join([f'{done:,} done', *parts])}."
    )
    if groups:
        click.get_current_context().exit(2 if failed else 1)


def show_each(table: Table, results: Sequence[Result[Any]]) -> Table:
    """For a query on several indices. Where one failed, it prints the others' rows and ends with status 2."""
    if any(result.error for result in results):
        given = click.get_current_context().params
        show(table, given["form"], given["output"])
        sum_up(results)
    return table


@click.command(epilog=example("holders BIRCH --on 2024-03-01", "holders BIRCH --on 2024-03-04 --at open --format csv"))
@click.argument("instrument")
@on_option
@click.option(
    "--at",
    type=click.Choice(["close", "open"], case_sensitive=False),
    default="close",
    help="In the basket of the close (the default), or in that of the morning.",
)
@known_at_option
@worker_options
@query
def holders(
    context: Context,
    instrument: str,
    on: date,
    at: Moment,
    known_at: str | None,
    workers: int | None,
    scheduler: str | None,
) -> Table:
    """List the indices that held an instrument on a day.

    An index that may have held it, but cannot be calculated for that day, is named, and the status is 2.
    """
    from commands.fleet import jobs
    from projections.views.holders import COLUMNS

    fleet = fleet_of((), True, workers, scheduler)
    assert fleet is not None
    with progress_bar() as progress:
        results = jobs.holders(fleet, context.store(), instrument, on, at, known_at, progress)
    return show_each(jobs.joined(results, COLUMNS, f"The indices that held {instrument} at the {at} of {on}"), results)
