"""The daily run."""

from datetime import date
from typing import Any

import click

from commands.cli.common import DAY, Context, dry_run_option, example, progress_bar, report
from commands.cli.fleet import fleet_of, fleet_options, indices_argument, report_each


@click.command(epilog=example("run DEMO", 'run DEMO --through 2024-03-01 --waive "the exchange confirms no trade"'))
@indices_argument
@click.option("--through", type=DAY, help="Stop after this day. Default: the last day with closes.")
@click.option("--waive", metavar="REASON", help="Accept the open findings, on the record, and go on.")
@dry_run_option
@fleet_options
@click.pass_obj
def run(
    context: Context, /, indices: tuple[str, ...], through: date | None, waive: str | None, dry_run: bool, **where: Any
) -> None:
    """Take the decisions that are due, and publish the levels.

    An open finding holds the run before its day, with status 1.
    """
    from commands.use_cases.run import run_index

    fleet, store = fleet_of(indices, **where), context.store(write=not dry_run)
    if fleet:
        from commands.fleet.jobs import run_each

        with progress_bar() as progress:
            results = run_each(fleet, store, context.actor, through, waive, dry_run=dry_run, progress=progress)
        report_each(results)
        return
    with progress_bar() as progress:
        outcome = run_index(store, indices[0], context.actor, through, waive, dry_run=dry_run, progress=progress)
    report(outcome)
