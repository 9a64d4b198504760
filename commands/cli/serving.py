"""Showing the ledger in a browser, and to other systems over HTTP."""

import os
from importlib.util import find_spec

import click

from commands.cli.common import Context, complain, example, say
from ledger.errors import Refused

_EXTRA = ("fastapi", "jinja2", "plotly", "uvicorn")


@click.command(epilog=example("serve", "serve --host 0.0.0.0 --port 8080 --allow-host indices.example"))
@click.option("--host", default="127.0.0.1", metavar="HOST", help="The address to listen on. Default: 127.0.0.1.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, metavar="PORT", help="Default: 8000. 0 takes a free one."
)
@click.option(
    "--allow-host", "names", multiple=True, metavar="NAME", help="A further name that clients use. May be repeated."
)
@click.pass_obj
def serve(context: Context, host: str, port: int, names: tuple[str, ...]) -> None:
    """Serve a read-only explorer and JSON API.

    Anywhere but on loopback it needs a token in INDEXLEDGER_TOKEN, which then guards every route.
    """
    if not all(map(find_spec, _EXTRA)):
        raise Refused("serve needs the web extra: pip install 'indexledger[web]'.")
    from commands.web.server import Server

    with Server(context.db, host, port, os.environ.get("INDEXLEDGER_TOKEN"), names) as server:
        for warning in server.warnings:
            complain(f"Warning: {warning}")
        say(f"Serving {server.location}, read-only, at {server.url}\nPress Ctrl+C to stop.")
        server.run()
