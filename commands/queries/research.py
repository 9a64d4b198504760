"""The queries about how an index has performed, and why."""

from datetime import date
from decimal import Decimal
from os import PathLike
from pathlib import Path as FilePath
from typing import TYPE_CHECKING, Annotated, Any, Union

from commands.defaults import Day, Path, days, read_options, source_of
from commands.queries import parameters as p
from commands.queries.declaration import FrontDoor, Route, Subcommand, query
from commands.queries.parameters import Parameter
from ledger.advice import Option
from ledger.errors import Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from projections.research.statistics import Benchmark
    from projections.table import Table

BENCHMARK = Parameter("text", "Compare with this index of the ledger, or with a file of levels.", "INDEX_OR_FILE")

_Benchmark = Annotated[Union[Path, "DataFrame", None], BENCHMARK]
_RiskFree = Annotated[
    str | float | Decimal | None,
    Parameter("text", "The yearly risk-free rate of the Sharpe ratio, as 0.04 or 4%. The default is zero.", "RATE"),
]
_Start = Annotated[Day | None, Parameter("day", "Start at the close of this day. The default is the base date.")]
_End = Annotated[Day | None, Parameter("day", "End at the close of this day. The default is the last close.")]
_By = Annotated[
    str, Parameter("text", "Group by instrument (the default), country, currency, sector or another field.", "FIELD")
]


class ResearchQueries:
    @query(
        columns="index,variant,period,first_day,last_day,return",
        command=Subcommand("Research", ["DEMO", "DEMO --variant GTR --risk-free 4% --format csv"]),
        route=Route("/performance", operation="performance_of_indices"),
    )
    def performance(
        door: FrontDoor,
        index: p.Indices = None,
        *,
        first: _Start = None,
        last: _End = None,
        variant: p.VariantName = None,
        benchmark: _Benchmark = None,
        risk_free: _RiskFree = None,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """Show return, risk and turnover by period and year.

        The full answer also has the drawdown and the concentration and, with a benchmark, the tracking error and beta.
        """
        from projections.research.statistics import statistics

        codes = door.store().codes() if index is None else index.split(",") if isinstance(index, str) else index
        if len(codes) > 1:
            _refuse_a_version(known_at)
        indices = {code: door.facts(code, known_at) for code in codes}
        compared = benchmark_of(door, benchmark, known_at)
        return statistics(indices, *days(first, last), variant, compared, _rate(risk_free))

    @query(
        columns="group,contribution",
        command=Subcommand("Research", ["DEMO", "DEMO --from 2024-01-31 --to 2024-02-29 --by country"]),
        route=Route("/indices/{index}/attribution"),
    )
    def attribution(
        door: FrontDoor,
        index: p.Index,
        *,
        first: _Start = None,
        last: _End = None,
        by: _By = "instrument",
        variant: p.VariantName = None,
        known_at: p.KnownAt = None,
    ) -> "Table":
        """Split a period's return by constituent or group.

        The contributions are fractions, and they sum to the return.
        """
        from projections.research.attribution import attribution

        with door.progress("Calculating") as progress:
            return attribution(door.facts(index, known_at), *days(first, last), variant, by, progress)


def benchmark_of(door: FrontDoor, given: "Path | DataFrame | None", known_at: p.Time) -> "Benchmark | None":
    """An index of the ledger, or a file of levels. A server never reads a file that a client names."""
    from commands.readers.counterpart import read_counterpart
    from projections.research.statistics import Benchmark

    if given is None:
        return None
    if isinstance(given, str | PathLike) and (door.is_server or not FilePath(given).is_file()):
        _refuse_a_version(known_at)
        try:
            return Benchmark.of(door.facts(str(given), known_at))
        except Refused as error:
            if door.is_server or not FilePath(given).suffix:
                raise
            raise Refused(f'There is no file "{given}". ' + error.message) from None
    name, source = _single_column(given) or (None, source_of(given))
    theirs = read_counterpart(source, read_options({}))
    if theirs.is_weights:
        raise Refused(f"{theirs.name} contains weights. Give a benchmark with the columns date and level.")
    levels: dict[str | None, dict[date, Decimal]] = {}
    for key, level in theirs.values.items():
        levels.setdefault(key.variant, {})[key.date] = level
    return Benchmark(name or theirs.name, levels)


def _single_column(given: Any) -> "tuple[str, DataFrame] | None":
    """A Series by date is a benchmark's levels whatever its name, and so is a DataFrame of one such column."""
    column = given.iloc[:, 0] if getattr(given, "shape", ())[1:] == (1,) and hasattr(given, "iloc") else given
    if not hasattr(column, "to_frame"):
        return None
    return "the benchmark" if column.name is None else str(column.name), column.dropna().to_frame("level")


def _refuse_a_version(known_at: p.Time) -> None:
    from commands.fleet.jobs import require_common

    require_common(known_at)


def _rate(given: str | float | Decimal | None) -> Decimal:
    text = str(given or 0).strip()
    try:
        rate = Decimal(text.removesuffix("%")).scaleb(-2 * text.endswith("%"))
        if abs(rate) < 1:
            return rate
    except ArithmeticError:
        pass
    raise Refused(Option("risk_free", text) + " is no yearly rate. Write 4% as 0.04 or 4%.")
