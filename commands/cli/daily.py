"""The daily job around `run`: checking the data, accepting a finding, sending files out, and intraday levels."""

from datetime import date

import click

from commands.cli.common import (
    Context,
    dry_run_option,
    example,
    from_option,
    index_argument,
    instrument_option,
    known_at_option,
    progress_bar,
    reason_option,
    report,
    show,
    to_option,
)

_FORMATS = click.Choice(["table", "csv", "json"], case_sensitive=False)


@click.command(epilog=example("check DEMO", "check DEMO --from 2024-03-01 --waived --format csv"))
@index_argument
@from_option
@to_option
@instrument_option
@click.option("--waived", is_flag=True, help="Also list the findings that were accepted, by whom and why.")
@known_at_option
@click.option("--format", "form", type=_FORMATS, help="Default: table, or by the ending of --output.")
@click.option("--output", metavar="FILE", help="Write to a file, whole or not at all.")
@click.pass_obj
def check(
    context: Context,
    index: str,
    first: date | None,
    last: date | None,
    instrument: str | None,
    waived: bool,
    known_at: str | None,
    form: str | None,
    output: str | None,
) -> None:
    """List the data that looks wrong, with evidence and cure.

    The status is 1 if an open finding holds a run, or lies on a published day.
    """
    from projections.checkpoints import checkpoints_of
    from projections.findings import survey

    facts = context.facts(index, known_at)
    with progress_bar("Checking") as progress:
        table = survey.check(
            facts, first, last, instrument, waived=waived, checkpoints=checkpoints_of(facts), progress=progress
        )
    show(table, form, output)
    if survey.is_serious(table):
        click.get_current_context().exit(1)


@click.command(epilog=example('waive DEMO bkqtzmwd --reason "a profit warning; two vendors agree"'))
@index_argument
@click.argument("ids", nargs=-1, required=True, metavar="ID...")
@reason_option
@dry_run_option
@click.pass_obj
def waive(context: Context, index: str, ids: tuple[str, ...], reason: str, dry_run: bool) -> None:
    """Accept single findings, on the record.

    `check` gives each ID. A waiver covers those values on that day, and nothing else.
    """
    from commands.recording.findings import waive_findings

    report(waive_findings(context.store(write=not dry_run), index, ids, context.actor, reason, dry_run=dry_run))
