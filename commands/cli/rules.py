"""Rulebooks, their schedules and selections, and the judgements that overrule them."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING

import click

from commands.cli.common import (
    Context,
    example,
    index_argument,
    instrument_option,
    known_at_option,
    on_option,
    query,
)

if TYPE_CHECKING:
    from projections.views.table import Table


@click.command(epilog=example("selection DEMO --on 2024-03-15", "selection DEMO --on 2024-03-15 --instrument BIRCH"))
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
