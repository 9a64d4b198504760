"""The commands that publish levels and send them out."""

from __future__ import annotations

from datetime import date
from itertools import takewhile
from typing import Any

import click

from commands.cli.context import Context
from commands.cli.fleet import fleet_of, fleet_options, indices_argument, remark_on_each, report_each, sum_up
from commands.cli.options import (
    DAY,
    dry_run_option,
    example,
    format_option,
    index_argument,
    known_at_option,
    output_option,
    reason_option,
    variant_option,
)
from commands.cli.output import (
    complain,
    destination,
    format_of,
    remark,
    report,
    say,
    show,
    warn,
)
from commands.wording import remarks
from commands.writers.progress import progress_bar


@click.command(epilog=example("run DEMO", 'run DEMO --through 2024-03-01 --waive "the exchange confirms no trade"'))
@indices_argument
@click.option("--through", type=DAY, help="Stop after this day. The default is the last day with closes.")
@click.option(
    "--waive", metavar="REASON", help="Accept the open findings for this reason, which is recorded, and go on."
)
@dry_run_option
@fleet_options
@click.pass_obj
def run(
    context: Context, /, indices: tuple[str, ...], through: date | None, waive: str | None, dry_run: bool, **where: Any
) -> None:
    """Take the decisions that are due, and publish the levels.

    An open finding blocks publication from its day on, and the exit status is then 1.
    """
    from commands.use_cases.run import run_index

    fleet, store = fleet_of(indices, **where), context.store(write=not dry_run)
    if fleet:
        from commands.fleet.cascade import run_each

        with progress_bar() as progress:
            results = run_each(fleet, store, context.actor, through, waive, dry_run=dry_run, progress=progress)
        report_each(results)
        return
    with progress_bar() as progress:
        outcome = run_index(store, indices[0], context.actor, through, waive, dry_run=dry_run, progress=progress)
    report(outcome)


@click.command(epilog=example('waive DEMO bkqtzmwd --reason "a profit warning; two vendors agree"'))
@click.argument("index", required=False)
@click.argument("ids", nargs=-1, metavar="ID...")
@reason_option
@dry_run_option
@fleet_options
@click.pass_obj
def waive(
    context: Context, /, index: str | None, ids: tuple[str, ...], reason: str, dry_run: bool, **where: Any
) -> None:
    """Accept single findings, and record why.

    `check` gives each ID. A waiver covers those values on that day, and nothing else. With A,B,C as the INDEX, or with
    --all and no INDEX, a finding is accepted in each index that has it.
    """
    from commands.use_cases.waive import waive_findings

    words = [*filter(None, [index]), *ids]
    if len(words) < 2 - where["every"]:
        raise click.UsageError("Give an INDEX (or --all), and then the ID of a finding.")
    store = context.store(write=not dry_run)
    indices = [] if where["every"] else [words[0], *takewhile(store.has, words[1:-1])]
    fleet, names = fleet_of(indices, **where), words[len(indices) :]
    if fleet is None:
        report(waive_findings(store, indices[0], names, context.actor, reason, dry_run=dry_run))
        return
    from commands.fleet.findings import waive_each

    with progress_bar() as progress:
        results = waive_each(fleet, store, names, context.actor, reason, dry_run=dry_run, progress=progress)
    report_each(results)


@click.command(epilog=example('adopt DEMO XNYS --reason "the exchange has announced its holidays"'))
@index_argument
@click.argument("exchanges", nargs=-1, metavar="[EXCHANGE]...")
@click.option("--from", "first", type=DAY, help="The first day to change. The default is the first unpublished day.")
@reason_option
@dry_run_option
@click.pass_obj
def adopt(
    context: Context, index: str, exchanges: tuple[str, ...], first: date | None, reason: str, dry_run: bool
) -> None:
    """Take a newer library's calendars, and record why.

    `calendars` lists the days that differ. With no EXCHANGE, it changes all calendars. Imported holidays still apply.
    """
    from commands.use_cases.adopt import adopt_calendars

    store = context.store(write=not dry_run)
    report(adopt_calendars(store, index, exchanges, first, context.actor, reason, dry_run=dry_run))


@click.command(
    epilog=example(
        "export DEMO --output outbox",
        "export DEMO --on 2024-03-01 --output demo.xlsx",
        "export DEMO --part opening --format json --output -",
        "export --all --output outbox",
    )
)
@indices_argument
@click.option("--on", type=DAY, help="The day of the close. The default is the last published day.")
@click.option(
    "--part",
    "parts",
    multiple=True,
    metavar="PART",
    help="Write only this part: closing, opening, pro_forma, actions, levels or announcement. It may be repeated.",
)
@variant_option
@known_at_option
@click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "json", "xlsx"], case_sensitive=False),
    help="The default is csv, or what the ending of --output names.",
)
@click.option(
    "--output",
    default=".",
    metavar="PATH",
    help="Write to this folder or .xlsx file. One part can also go to a file, or to - for standard output. "
    "The default is the current folder.",
)
@fleet_options
@click.pass_obj
def export(
    context: Context,
    /,
    indices: tuple[str, ...],
    on: date | None,
    parts: tuple[str, ...],
    variant: str | None,
    known_at: str | None,
    form: str | None,
    output: str,
    **where: Any,
) -> None:
    """Write the day's files for funds and vendors.

    They are the closing and next opening compositions, the pro-forma composition and the announcement of the next
    rebalance, the coming corporate actions, and the level history.
    """
    from commands.writers import files
    from commands.writers.parts import Delivery

    if fleet := fleet_of(indices, **where):
        from commands.fleet.deliveries import export_each

        with progress_bar() as progress:
            results = export_each(fleet, context.store(), output, on, form, parts, variant, known_at, progress)
        exported = {each.code: each.value for each in results if each.value}
        remark_on_each({code: remarks(each.notes, each.warnings) for code, each in exported.items()})
        for path in (path for each in exported.values() for path in each.files):
            say(str(path))
        sum_up(results)
        return
    if output == "-" and (len(parts) != 1 or form == "xlsx"):
        raise click.UsageError("Standard output takes one --part, as csv or json.")
    delivery = Delivery(context.facts(indices[0], known_at), on, variant)
    if output == "-":
        show(next(iter(delivery.tables(parts).values())), form or "csv")
    else:
        for path in files.export(delivery, output, form, parts):
            say(str(path))
    remark(delivery.notes, delivery.warnings)


@click.command(epilog=example("intraday DEMO quotes.csv", "intraday DEMO - --on 2024-03-04 --format csv < quotes.csv"))
@index_argument
@click.argument("file", default="-")
@click.option("--on", type=DAY, help="The day of the quotes. The default is that of the first quote.")
@variant_option
@known_at_option
@format_option
@output_option
@click.pass_obj
def intraday(
    context: Context,
    index: str,
    file: str,
    on: date | None,
    variant: str | None,
    known_at: str | None,
    form: str | None,
    output: str | None,
) -> None:
    """Show indicative levels from a feed of quotes.

    FILE (by default standard input) is CSV or JSON Lines with timestamp, instrument, and price or bid and ask.
    An exchange rate has an instrument such as EUR/USD, or base, quote and rate. Timestamps are in UTC
    unless they have an offset. A bad line is reported and skipped. Nothing is recorded.
    """
    from commands.readers.quotes import read_quotes
    from commands.writers.streaming import write_ticks
    from projections.state_cache import state_cache_of
    from projections.views.intraday import ticks

    def skip(line: int, why: str) -> None:
        place = f"{'standard input' if file == '-' else file}, line {line}"
        warn(f"Skipped {place}: " + why)

    facts = context.facts(index, known_at)
    levels = ticks(facts, read_quotes(file, skip, on), skip, complain, on, variant, state_cache_of(facts), warn)
    with destination(output) as out:
        write_ticks(levels, out, format_of(form, output))
    complain("These levels are indicative, and are not recorded.")
