"""Creating an index and importing its facts."""

import datetime

import click

from commands.cli.common import DAY, Context, dry_run_option, example, index_argument, progress_bar, report
from commands.reading.cli_options import reading_options
from commands.reading.options import ReadOptions


@click.command(epilog=example("create rulebook.toml", "create MVRTH --base-date 2024-03-15"))
@click.argument("rulebook")
@click.option("--code", help="Create it under this code, not the rulebook's.")
@click.option("--base-date", type=DAY, help="Start all variants on this day, not the rulebook's.")
@click.pass_obj
def create(context: Context, rulebook: str, code: str | None, base_date: datetime.date | None) -> None:
    """Create an index from a rulebook.

    RULEBOOK is a TOML file, or one of the bundled IBUY, IBUYGRO and MVRTH. The ledger is made if there is none.
    """
    from commands.recording.creating import create_index

    report(create_index(context.db, rulebook, context.actor, code, base_date))


@click.command("import", epilog=example("import DEMO data/", 'import DEMO prices.csv --reason "vendor correction"'))
@index_argument
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@reading_options
@click.option("--reason", metavar="TEXT", help="Why. A different value for a recorded fact needs one.")
@dry_run_option
@click.pass_obj
def import_(
    context: Context, index: str, paths: tuple[str, ...], options: ReadOptions, reason: str | None, dry_run: bool
) -> None:
    """Record the facts in files, whole or not at all.

    A folder brings its files that are named after a kind, and - is standard input. The same file again records
    nothing.
    """
    from commands.reading.files import read_all
    from commands.recording.importing import import_readings

    store = context.store(write=not dry_run)
    store.stream(index)
    with progress_bar("Reading") as progress:
        readings = read_all(paths, options)
        outcome = import_readings(store, index, readings, context.actor, reason, dry_run=dry_run, progress=progress)
    report(outcome)
