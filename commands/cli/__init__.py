"""The command line. A command parses, calls one use case, and prints.

Use cases are imported inside the commands, so that `--help` and small queries start fast.
"""

import atexit
import gc
import io
import os
import sys
from importlib import import_module

import click

from commands.cli.common import Context, complain
from ledger.errors import LedgerError, nearest

SECTIONS = {
    "Start": {"demo": "demo", "create": "recording", "import": "recording", "list": "queries"},
    "Ask": {
        "levels": "queries",
        "composition": "queries",
        "selection": "rules",
        "holders": "fleet",
        "adjustments": "queries",
        "explain": "answers",
        "members": "answers",
        "changes": "answers",
        "facts": "queries",
    },
    "Run": {
        "check": "daily",
        "run": "running",
        "waive": "daily",
        "export": "daily",
        "intraday": "daily",
        "amend": "amending",
        "terminate": "amending",
    },
    "Decide": dict.fromkeys(("rulebook", "schedule", "decide"), "rules"),
    "Correct": dict.fromkeys(("impact", "void", "restate", "notice", "proposals", "approve"), "corrections"),
    "Audit": {"log": "log", "reconcile": "answers", "serve": "serving"},
    "Prove": dict.fromkeys(
        ("verify", "checkpoint", "keygen", "prove", "check-proof", "pack", "restore", "clear-cache"), "proof"
    ),
}
"""The commands as `--help` groups them, each with its module in this package."""

_MODULES = {name: module for section in SECTIONS.values() for name, module in section.items()}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            raise click.UsageError(f'There is no command "{cmd_name}".{nearest(cmd_name, _MODULES)}', ctx)
        members = vars(import_module(f"commands.cli.{_MODULES[cmd_name]}")).values()
        return next(each for each in members if isinstance(each, click.Command) and each.name == cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in SECTIONS.items():
            commands = [command for name in names if (command := self.get_command(ctx, name))]
            with formatter.section(title):
                formatter.write_dl([(f"{each.name:<12}", each.get_short_help_str(62)) for each in commands])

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
    epilog="\b\nExit status: 0 done, 1 a check found something, 2 refused.\nTry:  indexledger demo",
)
@click.option(
    "--db",
    envvar="INDEXLEDGER_DB",
    metavar="PATH_OR_URL",
    help="A SQLite file or a PostgreSQL URL. Default: INDEXLEDGER_DB, else ./indexledger.db.",
)
@click.option(
    "--actor",
    envvar="INDEXLEDGER_ACTOR",
    metavar="NAME",
    help="Who is recorded as acting. Default: INDEXLEDGER_ACTOR, else the OS user.",
)
@click.version_option(package_name="indexledger")
@click.pass_context
def indexledger(ctx: click.Context, db: str | None, actor: str | None) -> None:
    """An event-sourced ledger for equity indices: any level, on any day, as known at any moment."""
    ctx.obj = Context(db, actor)


def main() -> None:
    # Imports and replays make millions of objects and few cycles; looking for those less often saves a fifth.
    gc.set_threshold(200_000, 50, 100)
    atexit.register(gc.freeze)  # The collection at exit would only free what the system is about to take back.
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Data is UTF-8 wherever it is sent, and a terminal shows what it can.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    indexledger(prog_name="indexledger")
