"""Changing the rules of an index, and ending it."""

from datetime import date

import click

from commands.cli.common import DAY, Context, dry_run_option, example, index_argument, reason_option, report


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


@click.command(epilog=example('terminate DEMO --on 2024-12-31 --reason "no product tracks it"'))
@index_argument
@click.option("--on", type=DAY, required=True, help="The last day with a level.")
@reason_option
@dry_run_option
@click.pass_obj
def terminate(context: Context, index: str, on: date, reason: str, dry_run: bool) -> None:
    """End an index. It stays open to queries and audit."""
    from commands.use_cases.terminate import terminate_index

    report(terminate_index(context.store(write=not dry_run), index, on, context.actor, reason, dry_run=dry_run))
