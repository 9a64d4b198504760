"""Reading the events themselves."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from commands.cli.common import Context, example, index_argument, known_at_option, query

if TYPE_CHECKING:
    from projections.views.table import Table


@click.command(epilog=example("log DEMO"))
@index_argument
@known_at_option
@query
def log(context: Context, index: str, known_at: str | None) -> Table:
    """List the events, with who recorded each, when and why."""
    from projections.views import log as view

    return view.log(context.facts(index, known_at))
