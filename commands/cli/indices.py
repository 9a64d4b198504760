"""The commands that create an index, record its facts and end it."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from commands.cli.context import Context
from commands.cli.fleet import fleet_of, fleet_options, import_each
from commands.cli.options import (
    DAY,
    dry_run_option,
    example,
    index_argument,
    reason_option,
)
from commands.cli.output import report, say, show
from commands.cli.read_options import reading_options
from commands.readers.options import ReadOptions
from commands.writers.progress import progress_bar

if TYPE_CHECKING:
    pass


@click.command(epilog=example("demo", "demo /tmp/try-indexledger"))
@click.argument("folder", metavar="[DIR]", default="indexledger-demo", type=click.Path(path_type=Path))
def demo(folder: Path) -> None:
    """Show the product at work on an invented market.

    The demo leaves its rulebook, its files and its own ledger in DIR, which is ./indexledger-demo by default.
    """
    from commands.demo.tour import tour

    for part in tour(folder):
        if isinstance(part, str):
            say(part)
        else:
            show(part)


@click.command(epilog=example("create rulebook.toml", "create MVRTH --base-date 2024-03-15"))
@click.argument("rulebooks", nargs=-1, required=True, metavar="RULEBOOK...")
@click.option("--code", help="Create it under this code, not the rulebook's.")
@click.option("--base-date", type=DAY, help="Start all variants on this day, not the rulebook's.")
@click.pass_obj
def create(context: Context, rulebooks: tuple[str, ...], code: str | None, base_date: date | None) -> None:
    """Create an index from a rulebook.

    RULEBOOK is a TOML file, or a bundled index or template, which `rulebook` lists. The ledger is made if there is
    none. Several rulebooks may depend on each other, and come in any order.
    """
    from commands.use_cases.create import create_indices

    outcomes = create_indices(context.db, rulebooks, context.actor, code, base_date)
    if len(rulebooks) == 1:
        report(outcomes[0])
        return
    for outcome in outcomes:
        say(" ".join(outcome.summary))


@click.command("import", epilog=example("import DEMO data/", 'import DEMO prices.csv --reason "vendor correction"'))
@click.argument("words", nargs=-1, metavar="INDEX PATH...")
@reading_options
@click.option("--reason", metavar="TEXT", help="The reason, which is needed to change a recorded fact.")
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

    From a folder, the files that are named after a kind of fact are read. The path - is standard input. Importing the
    same file again records nothing. For several indices, write A,B,C as the INDEX, or give --all and no INDEX.
    """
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
            from commands.fleet.members import for_members  # It loads the whole schema of the selection rules.

            readings = for_members(Facts.at(stream), readings)
        outcome = import_readings(store, index, readings, context.actor, reason, dry_run=dry_run, progress=progress)
    report(outcome)


@click.command(epilog=example('terminate DEMO --on 2024-12-31 --reason "no product tracks it"'))
@index_argument
@click.option("--on", type=DAY, required=True, help="The last day with a level.")
@reason_option
@dry_run_option
@click.pass_obj
def terminate(context: Context, index: str, on: date, reason: str, dry_run: bool) -> None:
    """End an index.

    It can still be queried and audited afterwards.
    """
    from commands.use_cases.terminate import terminate_index

    report(terminate_index(context.store(write=not dry_run), index, on, context.actor, reason, dry_run=dry_run))
