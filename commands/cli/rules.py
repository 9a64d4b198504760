"""Rulebooks, their schedules and selections, and the judgements that overrule them."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING

import click

from commands.cli.common import (
    DAY,
    Context,
    dry_run_option,
    example,
    from_option,
    index_argument,
    instrument_option,
    known_at_option,
    on_option,
    query,
    reason_option,
    report,
    show,
    to_option,
)

if TYPE_CHECKING:
    from projections.table import Table


@click.command(epilog=example("selection IBUY --on 2024-05-08", "selection IBUY --on 2024-05-08 --format csv"))
@index_argument
@on_option
@instrument_option
@known_at_option
@query
def selection(context: Context, index: str, on: date, instrument: str | None, known_at: str | None) -> Table:
    """Show who was selected, who was not, and why.

    It is the decision implemented at that day's close, or the last before. CSV and JSON also give each name's
    rank, rule, value, threshold and the steps of its weight.
    """
    from projections.views import selection as view

    return view.selection(context.facts(index, known_at), on, instrument)


@click.command(epilog=example("schedule IBUY", "schedule MVRTH --from 2026-01-01 --to 2026-12-31"))
@index_argument
@from_option
@to_option
@known_at_option
@query
def schedule(context: Context, index: str, first: date | None, last: date | None, known_at: str | None) -> Table:
    """List the past and coming days of decisions.

    By default it runs from the base date to a year after the last close. A review's day stands under weighting.
    """
    from projections.views.schedule import schedule_ahead

    return schedule_ahead(context.facts(index, known_at), first, last)


@click.command(epilog=example("rulebook", "rulebook MVRTH --output mine.toml", "rulebook mine.toml --check"))
@click.argument("name", required=False, metavar="[RULEBOOK]")
@click.option("--check", is_flag=True, help="Check it, and name the data that it needs. A file is always checked.")
@click.option("--format", "form", type=click.Choice(["table", "csv", "json"], case_sensitive=False))
@click.option("--output", metavar="FILE", help="Write to a file, whole or not at all.")
def rulebook(name: str | None, check: bool, form: str | None, output: str | None) -> None:
    """List, print or check rulebooks.

    Alone, it lists the bundled ones. With the code of one, it prints the TOML to copy. With a file, it checks the
    file and names the data that it needs.
    """
    from pathlib import Path

    from commands.readers.rulebooks import read_rulebook
    from commands.writers.tables import whole_file
    from projections.procedures.editions import checked_calendar
    from projections.views import rulebooks as view

    if name is None:
        return show(view.bundled(), form, output)
    text, source, editions = read_rulebook(name)
    if check or form or Path(name).is_file():
        checked_calendar(editions[0].rulebook, source.name)
        table = view.data_needed([edition.rulebook for edition in editions])
        table.notes.append(f"{source.name} is a valid rulebook.")
        return show(table, form, output)
    if output in (None, "-"):
        return click.echo(text, nl=False)
    with whole_file(output) as path:
        path.write_text(text, encoding="utf-8")
    return None


@click.command(
    epilog=example(
        'decide MVRTH remove BIRCH --on 2024-09-20 --reason "accounts under investigation"',
        'decide IBUY list basket.csv --on 2024-11-13 --reason "the selection party\'s list"',
    )
)
@index_argument
@click.argument("choice")
@click.argument("names", nargs=-1, metavar="[ID...|FILE]")
@on_option
@click.option("--to", type=DAY, help="For postpone: the new implementation day.")
@click.option("--immediately", is_flag=True, help="For remove: on that morning, even on a scheduled day.")
@reason_option
@dry_run_option
@click.pass_obj
def decide(
    context: Context,
    index: str,
    choice: str,
    names: tuple[str, ...],
    on: date,
    to: date | None,
    immediately: bool,
    reason: str,
    dry_run: bool,
) -> None:
    """Record a person's judgement, with its reason.

    A judgement on a decision that is already recorded supersedes it.

    \b
    For the scheduled decision that --on names (see `schedule`):
      add ID...          select these, whatever the rules say
      keep ID...         the same, for members
      remove ID...       leave these out
      share-class ID     take this line of its company
      list FILE          take this list (columns instrument and perhaps weight)
      reuse              use the last selection data, up to six months old
      postpone --to DAY  move it by up to a month
      omit               skip it
      redo               take it again, from the facts as they stand now

    \b
    Between scheduled decisions:
      remove ID...       these leave on that morning
      successor OLD NEW  NEW takes the value of OLD on that morning
      ipo ID...          these enter at that close, and all are weighted afresh
      qualify ID         a spun-off company stays, or an outside buyer enters
      disqualify ID      it does not
      terminate          that day is the last, with 30 days of notice
    """
    from commands.use_cases.decide import read_list, record_judgement
    from projections.procedures.judgement import Judgement

    store, choice = context.store(write=not dry_run), choice.lower()
    if choice == "list" and len(names) != 1:
        raise click.UsageError("`list` takes one file, with the column instrument and perhaps weight.")
    instruments, weights = read_list(names[0]) if choice == "list" else (list(names), {})
    judgement = Judgement(choice, on, instruments, weights, to, immediately)
    report(record_judgement(store, index, judgement, context.actor, reason, dry_run=dry_run))
