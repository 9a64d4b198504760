"""Asking why a level is what it is, who was a member when, and where another party's numbers part from ours."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING

import click

from commands.cli.common import (
    Context,
    example,
    index_argument,
    known_at_option,
    no_cache_option,
    on_option,
    query,
    variant_option,
)

if TYPE_CHECKING:
    from projections.views.table import Table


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
    from projections.checkpoints import checkpoints_of
    from projections.views import explanation as view

    facts = context.facts(index, known_at)
    return view.explain(facts, on, variant, checkpoints_of(facts, not no_cache))
