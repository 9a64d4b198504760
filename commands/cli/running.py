"""The daily run."""

from datetime import date

import click

from commands.cli.common import DAY, Context, dry_run_option, example, index_argument, progress_bar, report


@click.command(epilog=example("run DEMO", 'run DEMO --through 2024-03-01 --waive "the exchange confirms no trade"'))
@index_argument
@click.option("--through", type=DAY, help="Stop after this day. Default: the last day with closes.")
@click.option("--waive", metavar="REASON", help="Accept the open findings, on the record, and go on.")
@dry_run_option
@click.pass_obj
def run(context: Context, index: str, through: date | None, waive: str | None, dry_run: bool) -> None:
    """Take the decisions that are due, and publish the levels.

    An open finding holds the run before its day, with status 1.
    """
    from commands.recording.running import run_index

    store = context.store(write=not dry_run)
    with progress_bar() as progress:
        outcome = run_index(store, index, context.actor, through, waive, dry_run=dry_run, progress=progress)
    report(outcome)
