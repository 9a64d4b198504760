"""Asking why a level is what it is, who was a member when, and where another party's numbers part from ours."""

from __future__ import annotations

import functools
from datetime import date
from typing import TYPE_CHECKING

import click

from commands.cli.common import (
    Command,
    Context,
    example,
    from_option,
    index_argument,
    instrument_option,
    known_at_option,
    no_cache_option,
    on_option,
    query,
    to_option,
    variant_option,
)
from commands.cli.read_options import reading_options
from commands.readers.options import ReadOptions

if TYPE_CHECKING:
    from projections.table import Table
    from projections.views.composition import Moment

_HAS_PARTED = "reconcile.has_parted"


def _status_1_if_parted(command: Command) -> Command:
    """The status is set only once the table is printed."""

    @functools.wraps(command)
    def checking(**options: object) -> None:
        command(**options)
        context = click.get_current_context()
        context.exit(int(context.meta[_HAS_PARTED]))

    return checking


@click.command(
    epilog=example("explain DEMO --on 2024-03-01", "explain DEMO --on 2024-03-01 --variant NTR --format csv")
)
@index_argument
@on_option
@variant_option
@known_at_option
@no_cache_option
@query
def explain(context: Context, index: str, on: date, variant: str | None, known_at: str | None, no_cache: bool) -> Table:
    """Derive a day's level from the close before.

    The points of all steps sum to the move. Each input is listed with its event, actor, source file and time.
    """
    from projections.state_cache import state_cache_of
    from projections.views import explanation as view

    facts = context.facts(index, known_at)
    return view.explain(facts, on, variant, state_cache_of(facts, not no_cache))


@click.command(epilog=example("members DEMO", "members DEMO --instrument BIRCH"))
@index_argument
@instrument_option
@variant_option
@known_at_option
@query
def members(context: Context, index: str, instrument: str | None, variant: str | None, known_at: str | None) -> Table:
    """List the spells in which each instrument was a member."""
    from projections.state_cache import state_cache_of
    from projections.views.membership import spells

    facts = context.facts(index, known_at)
    return spells(facts, instrument, variant, state_cache_of(facts))


@click.command(epilog=example("changes DEMO --from 2024-01-31 --to 2024-03-28"))
@index_argument
@from_option
@to_option
@variant_option
@known_at_option
@query
def changes(
    context: Context, index: str, first: date | None, last: date | None, variant: str | None, known_at: str | None
) -> Table:
    """List who came and went between two closes, with the turnover.

    Each change has its cause. The turnover is one-way, and its column sums to the total.
    """
    from projections.state_cache import state_cache_of
    from projections.views import membership

    facts = context.facts(index, known_at)
    return membership.changes(facts, first, last, variant, state_cache_of(facts))


@click.command(epilog=example("reconcile DEMO levels.csv", "reconcile DEMO holdings.csv --tolerance 2bp"))
@index_argument
@click.argument("file")
@click.option(
    "--tolerance",
    metavar="SIZE",
    help="Index points, a weight, or basis points (0.5bp). Default: a level rounds to ours; a weight is within 0.5bp.",
)
@click.option("--published", is_flag=True, help="Take our levels as published or restated, not a recalculation.")
@click.option(
    "--at",
    type=click.Choice(["close", "open"], case_sensitive=False),
    default="close",
    help="Whether the file's weights are of the close (the default) or the open.",
)
@variant_option
@known_at_option
@reading_options
@_status_1_if_parted
@query
def reconcile(
    context: Context,
    index: str,
    file: str,
    options: ReadOptions,
    tolerance: str | None,
    published: bool,
    at: Moment,
    variant: str | None,
    known_at: str | None,
) -> Table:
    """Hold our levels or weights against another party's file.

    FILE has date,[variant,]level or date,instrument,weight. Only the numbers that part are listed, with status 1.
    """
    from commands.readers.counterpart import read_counterpart
    from projections.state_cache import state_cache_of
    from projections.views.reconciliation import Reconciliation

    facts = context.facts(index, known_at)
    theirs = read_counterpart(file, options)
    table = Reconciliation(facts, theirs, tolerance, variant, published, at, state_cache_of(facts)).table()
    click.get_current_context().meta[_HAS_PARTED] = bool(table.rows)
    return table
