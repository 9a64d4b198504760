"""The demo."""

from pathlib import Path

import click

from commands.cli.common import example, say, show


@click.command(epilog=example("demo", "demo /tmp/try-indexledger"))
@click.argument("folder", metavar="[DIR]", default="indexledger-demo", type=click.Path(path_type=Path))
def demo(folder: Path) -> None:
    """See the product at work on an invented market.

    It leaves its rulebook, its files and its own ledger in DIR, by default ./indexledger-demo.
    """
    from commands.demo.tour import tell

    for part in tell(folder):
        if isinstance(part, str):
            say(part)
        else:
            show(part)
