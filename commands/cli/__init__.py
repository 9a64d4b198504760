"""The command line. A command parses, calls one use case, and prints.

The queries are declared in `commands.queries`. Use cases are imported inside the commands, so that `--help` and small
queries start fast.
"""

import atexit
import gc
import io
import os
import sys
from importlib import import_module

import click

from commands.cli.context import Context
from commands.cli.output import complain
from commands.cli.queries import command_of
from commands.cli.start_up import defer_unused_imports
from commands.queries.declaration import QUERIES
from ledger.errors import LedgerError, nearest

SECTIONS = {
    "Start": {
        "demo": "indices",
        "create": "indices",
        "import": "indices",
        "layout": "layouts",
        "terminate": "indices",
    },
    "Ask": {},
    "Run": dict.fromkeys(("run", "waive", "adopt", "export", "intraday"), "publication") | {"follow": "feed"},
    "Decide": dict.fromkeys(("rulebook", "amend", "decide"), "rulebooks"),
    "Research": dict.fromkeys(("backtest", "factsheet"), "research"),
    "Correct": dict.fromkeys(("void", "restate", "notice", "approve", "reject"), "corrections"),
    "Audit": {"serve": "explorer"},
    "Administer": {"actor": "actors", "upgrade": "administration"},
    "Prove": dict.fromkeys(
        ("verify", "checkpoint", "keygen", "prove", "check-proof", "pack", "restore", "clear-cache"), "proof"
    ),
}
"""The headings of `--help`, with the module of each command. A query names its heading in its own declaration."""

_MODULES = {name: module for section in SECTIONS.values() for name, module in section.items()}


def _sections() -> dict[str, list[str]]:
    sections = {title: list(names) for title, names in SECTIONS.items()}
    for query in QUERIES.values():
        if query.command and query.command_name:
            sections[query.command.section].append(query.command_name)
    return sections


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in _sections().values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _MODULES:
            members = vars(import_module(f"commands.cli.{_MODULES[cmd_name]}")).values()
            return next(each for each in members if isinstance(each, click.Command) and each.name == cmd_name)
        for query in QUERIES.values():
            if query.command and query.command_name == cmd_name:
                return command_of(query, query.command)
        raise click.UsageError(f'There is no command "{cmd_name}".{nearest(cmd_name, self.list_commands(ctx))}', ctx)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        # A query's line needs only its help, so its options are not built.
        queries = {query.command_name: click.Command(None, help=query.help) for query in QUERIES.values()}
        for title, names in _sections().items():
            commands = {name: queries.get(name) or self.get_command(ctx, name) for name in names}
            with formatter.section(title):
                formatter.write_dl(
                    [(f"{name:<12}", each.get_short_help_str(62)) for name, each in commands.items() if each]
                )

    def invoke(self, ctx: click.Context) -> object:
        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
            return result
        except BrokenPipeError:
            # The reader has all that it wants. Without this, Python would complain again on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except LedgerError as error:
            complain("Error: " + error.message)
        except OSError as error:
            complain(f"Error: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}.")
        except MemoryError:
            complain("Error: there is not enough memory. Split the files, or ask for fewer days.")
        except KeyboardInterrupt:
            complain("Interrupted. A command is recorded whole or not at all; run it again to finish.")
            ctx.exit(130)
        raise click.exceptions.Exit(2)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="\b\nThe exit status is 0 when done, 1 if a check found something, 2 if refused.\n"
    "To see it at work, run: indexledger demo",
)
@click.option(
    "--db",
    envvar="INDEXLEDGER_DB",
    metavar="PATH_OR_URL",
    help="A SQLite file or a PostgreSQL URL. The default is INDEXLEDGER_DB, else ./indexledger.db.",
)
@click.option(
    "--actor",
    envvar="INDEXLEDGER_ACTOR",
    metavar="NAME",
    help="The name that is recorded as acting. The default is INDEXLEDGER_ACTOR, else the OS user.",
)
@click.option(
    "--identity",
    metavar="KEY_FILE",
    help="The private key that signs commands on an index with registered actors. The default is INDEXLEDGER_IDENTITY.",
)
@click.version_option(package_name="indexledger")
@click.pass_context
def indexledger(ctx: click.Context, db: str | None, actor: str | None, identity: str | None) -> None:
    """An event-sourced ledger for equity indices: any level, on any day, as known at any moment."""
    ctx.obj = Context(db, actor, identity)


def main() -> None:
    # Imports and replays make millions of objects and few cycles; looking for those less often saves a fifth.
    gc.set_threshold(200_000, 50, 100)
    atexit.register(gc.freeze)  # The collection at exit would only free what the system is about to take back.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # Looking for them opens every installed distribution.
    defer_unused_imports()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Data is UTF-8 wherever it is sent, and a terminal shows what it can.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    indexledger(prog_name="indexledger")
