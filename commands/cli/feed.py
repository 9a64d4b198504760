"""The command that keeps following the feed."""

import json
import time

import click

from commands.cli.context import Context
from commands.cli.options import example
from commands.queries.family import AFTER

_PAUSE_SECONDS = 0.5


@click.command(epilog=example("follow --after 812-3"))
@click.option("--after", metavar="POSITION", help=AFTER.help)
@click.pass_obj
def follow(context: Context, after: str | None) -> None:
    """Print the feed as it grows, until interrupted.

    Each line is one row of `feed`, as JSON. After a restart, give the position of the last line that you dealt with.
    """
    from commands.writers.tables import json_rows
    from projections.table import Table
    from projections.views.feed import COLUMNS, Follower, position_of

    follower = Follower(context.store(), position_of(after))
    try:
        while True:
            for row in follower.rows():
                click.echo(json.dumps(json_rows(Table(COLUMNS, [row]))[0]))
            time.sleep(_PAUSE_SECONDS)
    except KeyboardInterrupt:
        click.get_current_context().exit(130)
