"""The arguments and options that commands share."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Any

import click

from commands.defaults import day_of
from commands.queries import parameters as p
from ledger.errors import Refused

if TYPE_CHECKING:
    pass


class _Day(click.ParamType[date]):
    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return day_of(value)
        except Refused as error:
            self.fail(str(error), param, ctx)


def example(*lines: str) -> str:
    """The end of a command's help."""
    return "\b\nExample:\n" + "\n".join(f"  indexledger {line}" for line in lines)


DAY = _Day()
FORMATS = click.Choice(["table", "csv", "json"], case_sensitive=False)

index_argument = click.argument("index")
variant_option = click.option("--variant", metavar="V", help=p.VARIANT.help)
known_at_option = click.option("--known-at", metavar="K", help=p.KNOWN_AT.help)
reason_option = click.option(
    "--reason", metavar="TEXT", required=True, help="The reason, which is recorded with the events."
)
dry_run_option = click.option("--dry-run", is_flag=True, help="Say what would be recorded, and record nothing.")
format_option = click.option(
    "--format", "form", type=FORMATS, help="The default is a table, or what the ending of --output names."
)
output_option = click.option("--output", metavar="FILE", help="Write to this file, whole or not at all.")
