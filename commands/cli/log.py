"""Reading the events themselves."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING

import click

from commands.cli.common import (
    DAY,
    Context,
    example,
    from_option,
    index_argument,
    instrument_option,
    known_at_option,
    query,
    to_option,
)

if TYPE_CHECKING:
    from projections.table import Table


@click.command(
    epilog=example(
        "log DEMO --instrument BIRCH --type actions",
        "log DEMO 42",
        "log DEMO --history prices --on 2024-03-01 --instrument BIRCH",
        "log DEMO --history levels --on 2024-03-01",
    )
)
@index_argument
@click.argument("version", type=int, required=False)
@click.option("--on", type=DAY, help="Only the events that are effective on this day.")
@from_option
@to_option
@instrument_option
@click.option(
    "--type", "types", multiple=True, metavar="TYPE", help="An event's or action's type, or a kind. May be repeated."
)
@click.option("--actor", metavar="NAME", help="Only what this actor recorded.")
@click.option("--history", metavar="KIND", help="Every value that a fact has had: levels, prices, actions, ...")
@known_at_option
@query
def log(
    context: Context,
    index: str,
    version: int | None,
    on: date | None,
    first: date | None,
    last: date | None,
    instrument: str | None,
    types: tuple[str, ...],
    actor: str | None,
    history: str | None,
    known_at: str | None,
) -> Table:
    """List the events, with who recorded each, when and why.

    With a VERSION, it shows that event whole.
    """
    from projections.views import history as histories
    from projections.views import log as view

    is_filtered = bool(first or last or types or actor)
    if version is not None and (is_filtered or on or instrument or history):
        raise click.UsageError("A VERSION shows one event whole. Leave out the filters, or the version.")
    if history is not None and is_filtered:
        raise click.UsageError("--history takes only --on and --instrument.")
    if on and (first or last):
        raise click.UsageError("Give --on, or --from and --to, not both.")
    facts = context.facts(index, known_at)
    if version is not None:
        return view.whole_event(facts, version)
    if history is not None:
        return histories.history(facts, history, on, instrument)
    return view.log(facts, on or first, on or last, instrument, types, actor)
