"""The commands that look after a ledger."""

import click

from commands.cli.context import Context
from commands.cli.options import example
from commands.cli.output import say


@click.command(epilog=example("--db postgresql://owner@db.example/indices upgrade"))
@click.pass_obj
def upgrade(context: Context) -> None:
    """Raise the ledger to this release's stored format.

    Earlier releases refuse the ledger from then on. The first command that records does the same, so this is needed
    only where writers may not change the format, as with PostgreSQL's writer role. No event changes.
    """
    from ledger.records import FORMAT_VERSION

    store = context.store(write=True)
    if (before := store.upgrade()) == FORMAT_VERSION:
        say(f"{store.location} already has format {before}.")
    else:
        say(f"Raised {store.location} from format {before} to format {FORMAT_VERSION}.")
