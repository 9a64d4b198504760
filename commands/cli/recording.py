"""Creating an index and importing its facts."""

import datetime
from typing import Any

import click

from commands.cli.common import DAY, Context, dry_run_option, example, progress_bar, report
from commands.cli.fleet import fleet_of, fleet_options, import_each
from commands.cli.read_options import reading_options
from commands.readers.options import ReadOptions


@click.command(epilog=example("create rulebook.toml", "create MVRTH --base-date 2024-03-15"))
@click.argument("rulebook")
@click.option("--code", help="Create it under this code, not the rulebook's.")
@click.option("--base-date", type=DAY, help="Start all variants on this day, not the rulebook's.")
@click.pass_obj
def create(context: Context, rulebook: str, code: str | None, base_date: datetime.date | None) -> None:
    """Create an index from a rulebook.

    RULEBOOK is a TOML file, or one of the bundled IBUY, IBUYGRO and MVRTH. The ledger is made if there is none.
    """
    from commands.use_cases.create import create_index

    report(create_index(context.db, rulebook, context.actor, code, base_date))


@click.command("import", epilog=example("import DEMO data/", 'import DEMO prices.csv --reason "vendor correction"'))
@click.argument("words", nargs=-1, metavar="INDEX PATH...")
@reading_options
@click.option("--reason", metavar="TEXT", help="Why. A different value for a recorded fact needs one.")
@click.option("--members-only", is_flag=True, help="Leave out instruments that are neither members nor candidates.")
@dry_run_option
@fleet_options
@click.pass_obj
def import_(
    context: Context,
    /,
    words: tuple[str, ...],
    options: ReadOptions,
    reason: str | None,
    members_only: bool,
    dry_run: bool,
    **where: Any,
) -> None:
    """Record the facts in files, whole or not at all.

    A folder brings its files that are named after a kind, and - is standard input. The same file again records
    nothing. For several indices, write A,B,C as the INDEX, or give --all and no INDEX.
    """
    from commands.fleet.members import for_members
    from commands.readers.files import read_all
    from commands.use_cases.import_ import import_readings
    from projections.facts.known import Facts

    indices, paths = ((), words) if where["every"] else (words[:1], words[1:])
    if not paths:
        raise click.UsageError("Give an INDEX (or --all), and then a file or a folder.")
    fleet, store = fleet_of(indices, **where), context.store(write=not dry_run)
    if fleet:
        import_each(context, fleet, store, read_all(paths, options), reason, members_only, dry_run)
        return
    index = indices[0]
    stream = store.stream(index)
    with progress_bar("Reading") as progress:
        readings = read_all(paths, options)
        if members_only:
            readings = for_members(Facts.at(stream), readings)
        outcome = import_readings(store, index, readings, context.actor, reason, dry_run=dry_run, progress=progress)
    report(outcome)
