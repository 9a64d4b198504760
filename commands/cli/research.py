"""The commands that backtest rulebooks and write factsheets."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING

import click

from commands.cli.context import Context
from commands.cli.options import (
    DAY,
    example,
    format_option,
    index_argument,
    known_at_option,
    output_option,
    variant_option,
)
from commands.cli.output import complain, format_of, remark, say, show
from commands.cli.read_options import reading_options
from commands.queries.research import BENCHMARK, benchmark_of
from commands.writers.progress import progress_bar

if TYPE_CHECKING:
    from commands.readers.options import ReadOptions


class _DataAfterFlag(click.Command):
    """Lets `--data` take the paths that follow it, as a shell pattern such as `*.csv` gives them, but no rulebook."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        from commands.readers.rulebooks import is_rulebook

        spread, is_data = list[str](), False
        for word in args:
            if word.startswith("-") and word != "-":
                is_data = word == "--data"
            elif is_data and spread[-1] != "--data" and not is_rulebook(word):
                spread.append("--data")
            spread.append(word)
        return super().parse_args(ctx, spread)


@click.command(
    cls=_DataAfterFlag,
    epilog=example(
        "backtest low-volatility momentum --data market/ --base-date 2024-03-15",
        "backtest capped.toml equal.toml --data-from DEMO --report comparison.pdf",
    ),
)
@click.argument("rulebooks", nargs=-1, required=True, metavar="RULEBOOK...")
@click.option("--data", multiple=True, metavar="PATH...", help="The files and folders of facts, as for import.")
@click.option("--data-from", metavar="INDEX", help="Take the facts of this index of the ledger.")
@click.option("--base-date", type=DAY, help="Start every rulebook on this day.")
@click.option("--report", metavar="FILE", help="Also write the rulebooks side by side, as a .pdf or .html file.")
@variant_option
@known_at_option
@reading_options
@format_option
@output_option
@click.pass_obj
def backtest(
    context: Context,
    /,
    rulebooks: tuple[str, ...],
    data: tuple[str, ...],
    data_from: str | None,
    base_date: date | None,
    report: str | None,
    variant: str | None,
    known_at: str | None,
    options: ReadOptions,
    form: str | None,
    output: str | None,
) -> None:
    """Run rulebooks over past data, and record nothing.

    The levels and decisions are those that create, import and run would give. Findings are reported, and do not stop
    the backtest. A terminal shows each rulebook's performance, and CSV and JSON have the levels of every day.
    """
    from commands.readers.files import read_all
    from commands.use_cases import backtest as use_case
    from commands.writers.factsheet import check_target, write_factsheet
    from projections.research.factsheet import comparison_sheet

    use_case.check_source(bool(data), data_from, known_at)
    if report:
        check_target(report)
    with progress_bar("Reading") as progress:
        facts = context.facts(data_from, known_at) if data_from else read_all(data, options)
        simulations = use_case.backtest(rulebooks, facts, context.facts, known_at, base_date, progress)
    is_terminal = not output and format_of(form, output) == "table"
    show((use_case.summary_table if is_terminal else use_case.levels_table)(simulations, variant), form, output)
    if report:
        sheet = comparison_sheet({label: each.facts for label, each in simulations.items()}, variant)
        remark([], write_factsheet(sheet, report))
        complain(f"Wrote {report}.")


@click.command(epilog=example("factsheet DEMO demo.pdf", "factsheet DEMO demo.html --on 2024-02-29 --variant GTR"))
@index_argument
@click.argument("file")
@click.option("--on", type=DAY, help="The close that the factsheet is of. The default is the last.")
@variant_option
@click.option("--benchmark", metavar=BENCHMARK.metavar, help=BENCHMARK.help)
@known_at_option
@click.pass_obj
def factsheet(
    context: Context,
    index: str,
    file: str,
    on: date | None,
    variant: str | None,
    benchmark: str | None,
    known_at: str | None,
) -> None:
    """Write a factsheet for clients, as a PDF or HTML page.

    It has a chart, returns, risk, the largest constituents, breakdowns and identifiers. It marks back-tested history
    and restatements, and states the version and hash that it was made from.
    """
    from commands.use_cases.factsheet import factsheet

    facts = context.facts(index, known_at)
    remark([], factsheet(facts, file, on, variant, benchmark_of(context, benchmark, known_at)))
    say(f"Wrote {file}, from version {facts.version} of {facts.base.code}.")
