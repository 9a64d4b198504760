"""Asking what an index was worth, what it held, and what stands recorded."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING

import click

from commands.cli.common import (
    Context,
    example,
    from_option,
    index_argument,
    instrument_option,
    known_at_option,
    no_cache_option,
    on_option,
    progress_bar,
    query,
    to_option,
    variant_option,
)

if TYPE_CHECKING:
    from projections.table import Table
    from projections.views.composition import Moment


@click.command("list", epilog=example("list"))
@known_at_option
@query
def list_(context: Context, known_at: str | None) -> Table:
    """List the indices in the ledger."""
    from projections.views.indices import indices

    return indices(context.store(), known_at)


@click.command(epilog=example("levels DEMO --from 2024-03-01 --variant PR", "levels DEMO --known-at 42 --format csv"))
@index_argument
@from_option
@to_option
@variant_option
@known_at_option
@click.option("--published", is_flag=True, help="What had been published or restated, not a recalculation.")
@no_cache_option
@query
def levels(
    context: Context,
    index: str,
    first: date | None,
    last: date | None,
    variant: str | None,
    known_at: str | None,
    published: bool,
    no_cache: bool,
) -> Table:
    """Show closing levels and divisors."""
    from projections.state_cache import state_cache_of
    from projections.views import levels as view

    facts = context.facts(index, known_at)
    if published:
        return view.published_levels(facts, first, last, variant)
    with progress_bar("Reading") as progress:
        return view.levels(facts, first, last, variant, state_cache_of(facts, not no_cache), progress)


@click.command(epilog=example("composition DEMO --on 2024-03-01", "composition DEMO --on 2024-03-04 --at open"))
@index_argument
@on_option
@click.option(
    "--at",
    type=click.Choice(["close", "open"], case_sensitive=False),
    default="close",
    help="The basket that made the closing level (the default), or the one after that morning's adjustments.",
)
@click.option("--pending", is_flag=True, help="The compositions that are fixed but not yet implemented.")
@variant_option
@known_at_option
@no_cache_option
@query
def composition(
    context: Context,
    index: str,
    on: date,
    at: Moment,
    pending: bool,
    variant: str | None,
    known_at: str | None,
    no_cache: bool,
) -> Table:
    """Show what an index held on a day."""
    from projections.state_cache import state_cache_of
    from projections.views import composition as view

    facts = context.facts(index, known_at)
    state_cache = state_cache_of(facts, not no_cache)
    if pending:
        return view.pending_composition(facts, on, at, variant, state_cache)
    return view.composition(facts, on, at, variant, state_cache)


@click.command(epilog=example("adjustments DEMO --from 2024-02-01 --instrument BIRCH --format csv"))
@index_argument
@from_option
@to_option
@instrument_option
@variant_option
@known_at_option
@query
def adjustments(
    context: Context,
    index: str,
    first: date | None,
    last: date | None,
    instrument: str | None,
    variant: str | None,
    known_at: str | None,
) -> Table:
    """List every adjustment, and every action ignored.

    CSV and JSON also give each one's event, and the price, shares and divisor before and after.
    """
    from projections.state_cache import state_cache_of
    from projections.views import adjustments as view

    facts = context.facts(index, known_at)
    return view.adjustments(facts, first, last, instrument, variant, state_cache_of(facts))


@click.command(epilog=example("facts DEMO prices --from 2024-03-01 --to 2024-03-01"))
@index_argument
@click.argument("kind")
@from_option
@to_option
@instrument_option
@known_at_option
@query
def facts(
    context: Context,
    index: str,
    kind: str,
    first: date | None,
    last: date | None,
    instrument: str | None,
    known_at: str | None,
) -> Table:
    """Show what stands recorded, in the columns of its file.

    KIND is instruments, prices, fx, taxes, actions, compositions, universe or holidays.
    """
    from projections.views.facts import recorded_facts

    return recorded_facts(context.facts(index, known_at), kind, first, last, instrument)
