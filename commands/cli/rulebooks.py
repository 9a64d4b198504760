"""The commands that read a rulebook, amend it or overrule it."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from commands.cli.context import Context
from commands.cli.options import (
    DAY,
    dry_run_option,
    example,
    format_option,
    index_argument,
    output_option,
    reason_option,
)
from commands.cli.output import destination, report, show

if TYPE_CHECKING:
    pass


@click.command(epilog=example("rulebook", "rulebook MVRTH --output mine.toml", "rulebook mine.toml --check"))
@click.argument("name", required=False, metavar="[RULEBOOK]")
@click.option(
    "--check", is_flag=True, help="Check the rulebook, and name the data that it needs. A file is always checked."
)
@format_option
@output_option
def rulebook(name: str | None, check: bool, form: str | None, output: str | None) -> None:
    """List, print or check rulebooks.

    Without an argument, it lists the bundled rulebooks. Given the code of one, it prints its TOML for you to copy.
    Given a file, it checks the file and names the data that it needs.
    """
    from commands.readers.rulebooks import read_rulebook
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
    with destination(output) as out:
        out.write(text)
    return None


@click.command(epilog=example('amend DEMO rulebook.toml --effective 2024-07-01 --reason "consultation of May"'))
@index_argument
@click.argument("rulebook")
@click.option("--effective", type=DAY, required=True, help="The first day of the new edition.")
@reason_option
@dry_run_option
@click.pass_obj
def amend(context: Context, index: str, rulebook: str, effective: date, reason: str, dry_run: bool) -> None:
    """Record a new edition of the rulebook.

    RULEBOOK is the whole TOML file. Levels before the effective date stay as they are.
    """
    from commands.use_cases.amend import amend_rulebook

    store = context.store(write=not dry_run)
    report(amend_rulebook(store, index, rulebook, effective, context.actor, reason, dry_run=dry_run))


@click.command(
    epilog=example(
        'decide MVRTH remove BIRCH --on 2024-09-20 --reason "accounts under investigation"',
        'decide IBUY list basket.csv --on 2024-11-13 --reason "the selection party\'s list"',
    )
)
@index_argument
@click.argument("choice")
@click.argument("names", nargs=-1, metavar="[ID...|FILE]")
@click.option("--on", type=DAY, required=True, help="The day of the decision.")
@click.option("--to", type=DAY, help="With postpone, this is the new implementation day.")
@click.option(
    "--immediately", is_flag=True, help="With remove, act on that morning even if a decision is scheduled for the day."
)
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
      keep ID...         keep these members, whatever the rules say
      remove ID...       leave these out
      share-class ID     select this share class of its company
      list FILE          take this list (columns instrument and perhaps weight)
      reuse              use the last selection data, up to six months old
      postpone --to DAY  move the decision by up to a month
      omit               skip the decision
      redo               decide again, from the facts as they stand now

    \b
    Between scheduled decisions:
      remove ID...       these leave on that morning
      successor OLD NEW  NEW takes the value of OLD on that morning
      ipo ID...          these enter at that close, and all are weighted afresh
      qualify ID         a spun-off company stays, or an outside buyer enters
      disqualify ID      such a company leaves, or does not enter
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
