"""The daily job around `run`: checking the data, accepting a finding, sending files out, and intraday levels."""

from __future__ import annotations

import sys
from datetime import date
from typing import TYPE_CHECKING

import click

from commands.cli.common import (
    DAY,
    Context,
    complain,
    dry_run_option,
    example,
    from_option,
    index_argument,
    instrument_option,
    known_at_option,
    progress_bar,
    reason_option,
    report,
    say,
    show,
    to_option,
    variant_option,
)

if TYPE_CHECKING:
    from projections.table import Table

_FORMATS = click.Choice(["table", "csv", "json"], case_sensitive=False)
_format_option = click.option("--format", "form", type=_FORMATS, help="Default: table, or by the ending of --output.")
_output_option = click.option("--output", metavar="FILE", help="Write to a file, whole or not at all.")


@click.command(epilog=example("check DEMO", "check DEMO --from 2024-03-01 --waived --format csv"))
@index_argument
@from_option
@to_option
@instrument_option
@click.option("--waived", is_flag=True, help="Also list the findings that were accepted, by whom and why.")
@known_at_option
@_format_option
@_output_option
@click.pass_obj
def check(
    context: Context,
    index: str,
    first: date | None,
    last: date | None,
    instrument: str | None,
    waived: bool,
    known_at: str | None,
    form: str | None,
    output: str | None,
) -> None:
    """List the data that looks wrong, with evidence and cure.

    The status is 1 if an open finding holds a run, or lies on a published day.
    """
    from projections.findings import survey
    from projections.state_cache import state_cache_of

    facts = context.facts(index, known_at)
    with progress_bar("Checking") as progress:
        table = survey.check(
            facts, first, last, instrument, waived=waived, state_cache=state_cache_of(facts), progress=progress
        )
    if not output and form in (None, "table"):
        table = _with_cures(table)
    show(table, form, output)
    if survey.is_serious(table):
        click.get_current_context().exit(1)


def _with_cures(table: Table) -> Table:
    """A terminal has no room for a column of cures, so each stands once under the table."""
    ids: dict[object, list[str]] = {}
    for row in table.records():
        if row["status"] != "waived":
            ids.setdefault(row["cure"], []).append(str(row["id"]))
    table.notes += [f"{', '.join(each[:3])}{' and others' * (len(each) > 3)}: {cure}" for cure, each in ids.items()]
    return table


@click.command(epilog=example('waive DEMO bkqtzmwd --reason "a profit warning; two vendors agree"'))
@index_argument
@click.argument("ids", nargs=-1, required=True, metavar="ID...")
@reason_option
@dry_run_option
@click.pass_obj
def waive(context: Context, index: str, ids: tuple[str, ...], reason: str, dry_run: bool) -> None:
    """Accept single findings, on the record.

    `check` gives each ID. A waiver covers those values on that day, and nothing else.
    """
    from commands.use_cases.waive import waive_findings

    report(waive_findings(context.store(write=not dry_run), index, ids, context.actor, reason, dry_run=dry_run))


@click.command(
    epilog=example(
        "export DEMO --output outbox",
        "export DEMO --on 2024-03-01 --output demo.xlsx",
        "export DEMO --part opening --format json --output -",
    )
)
@index_argument
@click.option("--on", type=DAY, help="The day of the close. Default: the last published day.")
@click.option(
    "--part",
    "parts",
    multiple=True,
    metavar="PART",
    help="Only this one: closing, opening, pro_forma, actions, levels or announcement. May be repeated.",
)
@variant_option
@known_at_option
@click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "json", "xlsx"], case_sensitive=False),
    help="Default: csv, or by the ending of --output.",
)
@click.option(
    "--output",
    default=".",
    metavar="PATH",
    help="A folder (default: this one), an .xlsx file, or for one part a file or -.",
)
@click.pass_obj
def export(
    context: Context,
    index: str,
    on: date | None,
    parts: tuple[str, ...],
    variant: str | None,
    known_at: str | None,
    form: str | None,
    output: str,
) -> None:
    """Write the day's files for funds and vendors.

    They are the closing and next opening compositions, the pro-forma composition and the announcement of the next
    rebalance, the coming corporate actions, and the level history.
    """
    from commands.writers import files
    from commands.writers.parts import Delivery

    if output == "-" and (len(parts) != 1 or form == "xlsx"):
        raise click.UsageError("Standard output takes one --part, as csv or json.")
    delivery = Delivery(context.facts(index, known_at), on, variant)
    if output == "-":
        show(next(iter(delivery.tables(parts).values())), form or "csv")
    else:
        for path in files.export(delivery, output, form, parts):
            say(str(path))
    for note in delivery.notes:
        complain(note)


@click.command(epilog=example("intraday DEMO quotes.csv", "intraday DEMO - --on 2024-03-04 --format csv < quotes.csv"))
@index_argument
@click.argument("file", default="-")
@click.option("--on", type=DAY, help="The day. Default: that of the first quote.")
@variant_option
@known_at_option
@_format_option
@_output_option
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
    from commands.writers.tables import WRITERS, whole_file
    from projections.state_cache import state_cache_of
    from projections.views.intraday import ticks

    def skip(line: int, why: str) -> None:
        place = f"{'standard input' if file == '-' else file}, line {line}"
        complain(f"Warning: {place}: " + why + ("" if why.endswith(".") else ".") + " It is skipped.")

    facts = context.facts(index, known_at)
    levels = ticks(facts, read_quotes(file, skip, on), skip, complain, on, variant, state_cache_of(facts))
    ending = (output or "").rpartition(".")[2].lower()
    form = form or (ending if ending in WRITERS else "table")
    if output in (None, "-"):
        write_ticks(levels, sys.stdout, form)
    else:
        with whole_file(output or "") as path, path.open("w", encoding="utf-8", newline="") as out:
            write_ticks(levels, out, form)
    complain("These levels are indicative, and are not recorded.")
