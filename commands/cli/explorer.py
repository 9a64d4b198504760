"""The command that serves the explorer and the JSON API."""

from __future__ import annotations

import os
from importlib.util import find_spec
from typing import Any

import click

from commands.cli.context import Context
from commands.cli.options import example
from commands.cli.output import say, warn
from ledger.errors import Refused

_EXTRA = ("cachetools", "fastapi", "jinja2", "plotly", "uvicorn")


@click.command(
    epilog=example("serve", "serve --approvals", "serve --host 0.0.0.0 --port 8080 --allow-host indices.example")
)
@click.option("--host", default="127.0.0.1", metavar="HOST", help="The address to listen on. The default is 127.0.0.1.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    metavar="PORT",
    help="The port. The default is 8000, and 0 takes a free one.",
)
@click.option(
    "--allow-host",
    "names",
    multiple=True,
    metavar="NAME",
    help="A further host name that clients use. It may be repeated.",
)
@click.option("--tls-cert", metavar="FILE", help="Serve HTTPS with this certificate chain, in PEM form.")
@click.option("--tls-key", metavar="FILE", help="The private key of that certificate, in PEM form.")
@click.option(
    "--access-log",
    type=click.File("a", encoding="utf-8", lazy=False),
    metavar="FILE",
    help="Append a line of JSON for each request to this file, or with - to standard output.",
)
@click.option("--approvals", is_flag=True, help="Let approvers approve and reject proposals with a passkey.")
@click.pass_obj
def serve(context: Context, /, host: str, port: int, names: tuple[str, ...], **options: Any) -> None:
    """Serve the explorer and the JSON API.

    Without --approvals it only reads. On any address other than loopback it needs a token in INDEXLEDGER_TOKEN, which
    then guards every route.
    """
    if not all(map(find_spec, _EXTRA)):
        raise Refused("serve needs the web extra: pip install 'indexledger[web]'.")
    from commands.web.server import Server

    with Server(context.db, host, port, os.environ.get("INDEXLEDGER_TOKEN"), names, **options) as server:
        for warning in server.warnings:
            warn(warning)
        mode = "with approvals" if options["approvals"] else "read-only"
        say(f"Serving {server.location}, {mode}, at {server.url}\nPress Ctrl+C to stop.")
        server.run()
