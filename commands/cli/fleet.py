"""How a command names several indices, and how it sums up what became of each."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from commands.cli.context import Context
from commands.cli.output import complain, outcome_line, remark, say
from commands.wording import remarks
from commands.writers.progress import progress_bar
from ledger.advice import joined

if TYPE_CHECKING:
    from commands.fleet.assignment import Result
    from commands.fleet.fleet import Fleet
    from ledger.store.store import Store
    from projections.corrections.file_facts import FileFacts
    from projections.draft import Outcome


_MOST_SENTENCES = 8
_FILE_OPTIONS = {"impact": "--with", "verify": "--pack"}


indices_argument = click.argument("indices", nargs=-1, metavar="INDEX...")


def worker_options(command: Callable[..., Any]) -> Callable[..., Any]:
    workers = click.option(
        "--workers",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="The number of processes for several indices. The default is one for each core.",
    )
    scheduler = click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Work on the Dask cluster at this address, which needs a PostgreSQL ledger.",
    )
    return workers(scheduler(command))


def fleet_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Passes on `every`, `workers` and `scheduler`."""
    return click.option("--all", "every", is_flag=True, help="Work on every index in the ledger.")(
        worker_options(command)
    )


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers and scheduler is not None:
        raise click.UsageError("--workers is for this machine, and --scheduler for a cluster. Give one of them.")


def fleet_of(
    indices: Sequence[str], every: bool, workers: int | None, scheduler: str | None, *, even_of_one: bool = False
) -> Fleet | None:
    """Reads codes that are separated by spaces or commas. It gives None for one index that is worked on here."""
    codes = [code.strip() for word in indices for code in word.split(",") if code.strip()]
    for code in codes:
        if "/" in code or ("." in code and Path(code).is_file()):
            option = _FILE_OPTIONS.get(click.get_current_context().info_name or "")
            raise click.UsageError(f"{code} is a path, not an INDEX." + (f" Give {option} {code}." if option else ""))
    if bool(codes) == every:
        raise click.UsageError("Give an INDEX or --all, not both." if every else "Give an INDEX, several, or --all.")
    check_workers(workers, scheduler)
    if len(codes) == 1 and list(indices) == codes and scheduler is None and not even_of_one:
        return None
    from commands.fleet.fleet import Fleet

    return Fleet(codes or None, workers, scheduler)


def import_each(
    context: Context,
    fleet: Fleet,
    store: Store,
    readings: list[FileFacts],
    reason: str | None,
    members_only: bool,
    dry_run: bool,
) -> None:
    from commands.fleet.jobs import import_into

    for each in readings:
        remark(each.report, each.warnings)
    with progress_bar() as progress:
        results = import_into(
            fleet, store, readings, context.actor, reason, members_only=members_only, dry_run=dry_run, progress=progress
        )
    report_each(results)


def report_each(results: Sequence[Result[Outcome]], held: str = "blocked by a finding") -> None:
    """Says in a line what was recorded on each index, and then which ones were held or failed."""
    outcomes = {each.code: each.value for each in results if each.value}
    remark_on_each({code: remarks(each.notes, each.warnings) for code, each in outcomes.items()})
    for code, outcome in outcomes.items():
        said = [line if line.endswith(".") else line + "." for line in outcome.summary]
        if len(said) > _MOST_SENTENCES:
            said = [*said[:2], f"({len(said) - 4:,} more steps are in its log.)", *said[-2:]]
        say(f"{code}: " + joined(" ", [*said, outcome_line(outcome)]))
    if waiting := [each.batch for each in outcomes.values() if each.batch]:
        say(
            f"The proposals of {len(waiting):,} {'index' if len(waiting) == 1 else 'indices'} are one batch. It takes "
            f"effect when a second actor runs: indexledger approve --batch {waiting[0]}"
        )
    found = {
        held: [code for code, each in outcomes.items() if each.is_held and not each.held_by],
        "held by a source": [code for code, each in outcomes.items() if each.held_by],
    }
    sum_up(results, found, {code: each.error for code, each in outcomes.items() if each.error})


def remark_on_each(lines: Mapping[str, Sequence[str]]) -> None:
    from commands.fleet.summary import by_index

    for line in by_index(lines):
        complain(line)


def sum_up(
    results: Sequence[Result[Any]],
    found: Mapping[str, list[str]] | None = None,
    errors: Mapping[str, str] | None = None,
) -> None:
    """Ends with status 2 if an index failed, else with 1 if a check `found` something in one."""
    failed = {each.code: each.error for each in results if each.error} | dict(errors or {})
    for code, error in failed.items():
        complain(f"{code}: Error: " + error)
    groups = {name: [code for code in codes if code not in failed] for name, codes in (found or {}).items()}
    groups = {name: codes for name, codes in (groups | {"failed": list(failed)}).items() if codes}
    parts = [f"{len(codes):,} {name} ({','.join(codes)})" for name, codes in groups.items()]
    done = len(results) - sum(map(len, groups.values()))
    complain(
        f"{len(results):,} {'index' if len(results) == 1 else 'indices'}: {', '.join([f'{done:,} done', *parts])}."
    )
    if groups:
        click.get_current_context().exit(2 if failed else 1)
