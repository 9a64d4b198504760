"""The commands that void facts, restate levels and approve changes."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from commands.cli.context import Context
from commands.cli.fleet import fleet_of, fleet_options, indices_argument, report_each
from commands.cli.options import (
    DAY,
    FORMATS,
    dry_run_option,
    example,
    index_argument,
    known_at_option,
    output_option,
    reason_option,
)
from commands.cli.output import (
    destination,
    format_of,
    report,
    say,
    show,
)
from commands.writers.progress import progress_bar
from ledger.errors import Refused

if TYPE_CHECKING:
    from commands.fleet.assignment import Result
    from commands.fleet.fleet import Fleet
    from commands.use_cases.restate import Noticed


notice_option = click.option("--notice", "notice_file", metavar="FILE", help="Also write the notice to a file.")


@click.command(
    epilog=example(
        'void DEMO 42 --instrument BIRCH --reason "no trade took place"',
        'void DEMO 42 --command --reason "the file of another index"',
    )
)
@index_argument
@click.argument("version", type=int)
@click.option("--instrument", metavar="ID", help="Void only this instrument's close, description or universe row.")
@click.option(
    "--command", "whole", is_flag=True, help="Void every fact of the event's command, such as a whole import."
)
@reason_option
@dry_run_option
@click.pass_obj
def void(
    context: Context, index: str, version: int, instrument: str | None, whole: bool, reason: str, dry_run: bool
) -> None:
    """Withdraw a wrong fact, an import or a proposal.

    The event stays in the log, and whatever it had superseded applies again. `log` gives the VERSION.
    """
    from commands.use_cases.void import void_facts

    store, actor = context.store(write=not dry_run), context.actor
    report(
        void_facts(store, index, version, actor, reason, instrument=instrument, whole_command=whole, dry_run=dry_run)
    )


@click.command(
    epilog=example(
        'restate DEMO --reason "wrong close of BIRCH" --notice notice.txt',
        'restate DEMO --forward --reason "below the threshold"',
        'restate --all --reason "wrong close of BIRCH"',
    )
)
@indices_argument
@reason_option
@click.option("--from", "first", type=DAY, help="Leave the days before this one as they are.")
@click.option("--forward", is_flag=True, help="Keep the levels outside the policy as published, and record that.")
@click.option("--beyond-policy", is_flag=True, help="Restate the levels outside the policy too.")
@click.option("--batch", metavar="ID", help="Count this waiting batch as approved, and add the restatements to it.")
@notice_option
@dry_run_option
@fleet_options
@click.pass_obj
def restate(
    context: Context,
    /,
    indices: tuple[str, ...],
    batch: str | None,
    reason: str,
    first: date | None,
    forward: bool,
    beyond_policy: bool,
    notice_file: str | None,
    dry_run: bool,
    **where: Any,
) -> None:
    """Record corrected levels beside the published ones.

    It also issues a notice. The rulebook's [corrections] table says which differences are restated. Without that table,
    all of them are. Several indices are restated in order of dependence, and what needs approval is one batch.
    """
    from commands.use_cases.restate import outside_of, restate_levels

    outside, fleet = outside_of(forward, beyond_policy), fleet_of(indices, **where, even_of_one=batch is not None)
    store, actor = context.store(write=not dry_run), context.actor
    _check_writable(notice_file)
    if fleet:
        from commands.fleet.cascade import restate_each

        with progress_bar() as progress:
            results = restate_each(
                fleet, store, actor, reason, first, outside, batch=batch, dry_run=dry_run, progress=progress
            )
        _report_each(results, notice_file)
        return
    with progress_bar() as progress:
        outcome = restate_levels(store, indices[0], actor, reason, first, outside, dry_run=dry_run, progress=progress)
    _report(outcome, notice_file)


def _deciding(command: Callable[..., Any]) -> Callable[..., Any]:
    """The ways to name what is approved or rejected."""
    index = click.argument("index", required=False)
    rest = click.argument("rest", nargs=-1, metavar="[VERSION | INDEX...]")
    batch = click.option("--batch", metavar="ID", help="Decide all that one command proposed, in any index.")
    return index(rest(batch(fleet_options(command))))


def _decided_on(
    index: str | None, rest: tuple[str, ...], batch: str | None, every: bool, **where: Any
) -> tuple[str, int] | Fleet:
    """One proposal, or the indices to decide in."""
    words = [*filter(None, [index]), *rest]
    if index and len(rest) == 1 and re.fullmatch(r"[+-]?[0-9]{1,30}", rest[0]):
        if batch is not None or every or "," in index:
            raise click.UsageError("A VERSION names one proposal of one INDEX. For many, give --batch ID without it.")
        return index, int(rest[0])
    fleet = None
    if words or every or batch is not None:
        fleet = fleet_of(words, every or not words, **where, even_of_one=batch is not None)
    if fleet is None:
        raise click.UsageError("Give an INDEX and a VERSION, or --batch ID, or several indices, or --all.")
    return fleet


@click.command(epilog=example("--actor compliance approve DEMO 42", "--actor compliance approve --batch ID"))
@_deciding
@click.option("--reason", metavar="TEXT", help="A remark to record with the approval.")
@notice_option
@dry_run_option
@click.pass_obj
def approve(context: Context, /, reason: str | None, notice_file: str | None, dry_run: bool, **named: Any) -> None:
    """Let another actor's proposal take effect.

    `proposals` lists the proposals that wait, and `reject` turns one down. Several indices, or --all, mean whatever
    waits in them at this moment, whereas a batch is exactly what was listed. None is approved unless all can be.
    """
    from commands.use_cases.approve import approve_change

    what, store, actor = _decided_on(**named), context.store(write=not dry_run), context.actor
    _check_writable(notice_file)
    if isinstance(what, tuple):
        _report(approve_change(store, *what, actor, reason, dry_run=dry_run), notice_file)
        return
    from commands.fleet.approvals import approve_each

    with progress_bar() as progress:
        results = approve_each(what, store, named["batch"], actor, reason, dry_run=dry_run, progress=progress)
    _report_decisions(results, notice_file)


@click.command(epilog=example('--actor compliance reject DEMO 42 --reason "the exchange confirms the old close"'))
@_deciding
@reason_option
@dry_run_option
@click.pass_obj
def reject(context: Context, /, reason: str, dry_run: bool, **named: Any) -> None:
    """Turn a proposal down, with a reason.

    Its events stay in the log, and never take effect. Proposals are named as for `approve`.
    """
    from commands.use_cases.reject import reject_change

    what, store, actor = _decided_on(**named), context.store(write=not dry_run), context.actor
    if isinstance(what, tuple):
        report(reject_change(store, *what, actor, reason, dry_run=dry_run))
        return
    from commands.fleet.approvals import reject_each

    with progress_bar() as progress:
        results = reject_each(what, store, named["batch"], actor, reason, dry_run=dry_run, progress=progress)
    _report_decisions(results, None)


@click.command(epilog=example("notice DEMO", "notice DEMO 42 --output notice.txt"))
@index_argument
@click.argument("version", type=int, required=False)
@known_at_option
@click.option(
    "--format",
    "form",
    type=FORMATS,
    help="CSV and JSON give the levels alone. The default is the whole notice, or what --output's ending names.",
)
@output_option
@click.pass_obj
def notice(
    context: Context, index: str, version: int | None, known_at: str | None, form: str | None, output: str | None
) -> None:
    """Show the notice of a restatement again.

    Without a VERSION, it shows the latest notice. `notices` lists them all.
    """
    from commands.use_cases.restate import notice_text
    from projections.corrections.notices import notice_of

    found = notice_of(context.facts(index, known_at), version)
    if format_of(form, output) != "table":
        show(found.table(), form, output)
    else:
        with destination(output) as out:
            out.write(notice_text(found))


def _report(outcome: Noticed, notice_file: str | None) -> None:
    if outcome.notice:
        say(outcome.notice)
    report(outcome)
    if outcome.notice and notice_file:
        with destination(notice_file) as out:
            out.write(outcome.notice)


def _report_each(results: Sequence[Result[Noticed]], notice_file: str | None) -> None:
    """The notices of many indices go only to the file."""
    if notice_file and (notices := [each.value.notice for each in results if each.value and each.value.notice]):
        with destination(notice_file) as out:
            out.write("\n".join(notices))
    report_each(results, "held")


def _report_decisions(results: Sequence[Result[Noticed]], notice_file: str | None) -> None:
    if results:
        _report_each(results, notice_file)
    else:
        say("Nothing there waits for a decision.")


class _OnlyChecking(Exception):
    """Leaves `whole_file` before it replaces anything."""


def _check_writable(target: str | None) -> None:
    """Refuses a path that cannot take the notice before anything is recorded."""
    from commands.writers.tables import whole_file

    if target is None:
        return
    if Path(target).is_dir():
        raise Refused(f'"{target}" is a folder. Give --notice the path of a file.')
    with suppress(_OnlyChecking), whole_file(target) as path:
        if not path.exists():
            path.touch()
        raise _OnlyChecking
