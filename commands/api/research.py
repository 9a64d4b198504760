"""The methods for research: backtests, factsheets, and levels as pandas users want them."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from commands.api.connection import Connection, frame, in_python_terms
from commands.api.frames import by_date
from commands.defaults import Day, Path, optional_day, read_options, source_of
from commands.queries import Queries
from commands.queries.declaration import QUERIES, FrontDoor, OpenLedger, Query
from commands.queries.research import benchmark_of
from commands.wording import for_python, in_terms
from ledger.advice import Option
from ledger.errors import Refused, nearest

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from commands.readers.rulebooks import GivenRulebook
    from ledger.store.store import Store
    from ledger.streams import KnownAt
    from projections.corrections.file_facts import FileFacts
    from projections.facts.known import Facts
    from projections.research.backtest import Simulation
    from projections.research.factsheet import Factsheet

    Data = Path | DataFrame | Sequence[Path | DataFrame] | Mapping[str, Path | DataFrame]


class ResearchMethods(Connection):
    def backtest(
        self,
        *rulebooks: GivenRulebook,
        data: Data | None = None,
        data_from: str | None = None,
        base_date: Day | None = None,
        known_at: KnownAt = None,
        progress: bool = False,
        **reading: Any,
    ) -> Backtest:
        """Runs rulebooks over `data`, or over the facts of the index `data_from`, and records nothing.

        A rulebook is a path, a bundled name, TOML text or a dict. `data` is a file, a folder or a DataFrame, a list of
        them, or a dict of them by kind. With `data`, a ledger is needed only for an index that a rulebook depends on.
        """
        from commands.use_cases.backtest import backtest, check_source
        from commands.writers.progress import progress_bar

        check_source(data is not None, data_from, known_at)
        with progress_bar("Reading", is_forced=progress) as report, ExitStack() as opened:

            def recorded(index: str, time: KnownAt) -> Facts:
                return opened.enter_context(self._facts(index, time))

            facts = recorded(data_from or "", known_at) if data is None else _read(data, reading)
            return Backtest(backtest(_spread(rulebooks), facts, recorded, known_at, optional_day(base_date), report))

    def factsheet(
        self,
        index: str,
        file: Path,
        *,
        on: Day | None = None,
        variant: str | None = None,
        benchmark: Path | DataFrame | None = None,
        known_at: KnownAt = None,
    ) -> None:
        """Writes a factsheet as a .pdf or .html file. It warns where its levels are not the published ones."""
        from commands.use_cases.factsheet import factsheet

        with self._store() as store:
            door = OpenLedger(store)
            compared = benchmark_of(door, benchmark, known_at)
            found = factsheet(door.facts(index, known_at), file, optional_day(on), variant, compared)
        for warning in in_terms(found, for_python):
            warnings.warn(warning, stacklevel=3)

    def level_frame(
        self,
        *indices: str,
        first: Day | None = None,
        last: Day | None = None,
        variant: str | None = None,
        known_at: KnownAt = None,
        published: bool = False,
    ) -> DataFrame:
        """The answer of `levels` as floats, with a date index and a column for each variant.

        With several indices, each column is named by its index and its variant.
        """
        if not indices:
            raise Refused("Give the code of at least one index.")
        options = {"first": first, "last": last, "variant": variant, "known_at": known_at, "published": published}
        return by_date({code: self._answer(QUERIES["levels"], {"index": code, **options}) for code in _spread(indices)})


class Backtest(Queries, Connection):
    """The result of a backtest. It answers the queries of a `Ledger`, with each rulebook's label as the index."""

    def __init__(self, simulations: dict[str, Simulation]) -> None:
        from commands.use_cases.backtest import levels_table

        self._simulations = simulations
        self.labels = list(simulations)
        self.table = frame(levels_table(simulations))
        """The levels as exact decimals, in the columns of the command's CSV."""
        self.warnings: list[str] = self.table.attrs["warnings"]
        """The findings, and whatever else `import` and `run` would warn of."""

    def level_frame(self, *labels: str, variant: str | None = None) -> DataFrame:
        """The levels as floats, with a date index and a column for each rulebook and variant. The default is all."""
        from commands.use_cases.backtest import levels_table

        chosen = [_label(each, self.labels) for each in _spread(labels)] or self.labels
        table = frame(levels_table({label: self._simulations[label] for label in chosen}, variant))
        return by_date({label: table[table["rulebook"] == label] for label in chosen})

    def plot(self, variant: str | None = None) -> Figure:
        """A Matplotlib figure of one variant of each rulebook, by default its first, scaled to start at 100."""
        from commands.writers.factsheet import chart
        from projections.research.factsheet import scaled_lines

        return chart(scaled_lines(self._indices(), variant))

    def report(self, file: Path, *, variant: str | None = None) -> None:
        """Writes the rulebooks side by side, as a .pdf or .html file."""
        from commands.writers.factsheet import check_target, write_factsheet

        check_target(file)
        for warning in write_factsheet(self._sheet(variant), file):
            warnings.warn(warning, stacklevel=3)

    def __repr__(self) -> str:
        return f"Backtest of {', '.join(self.labels)}\n{self.level_frame()!r}"

    def _repr_html_(self) -> str | None:
        from commands.writers.factsheet import can_draw, html_page

        return html_page(self._sheet(None)) if can_draw() else None

    def _sheet(self, variant: str | None) -> Factsheet:
        from projections.research.factsheet import comparison_sheet

        return comparison_sheet(self._indices(), variant)

    def _indices(self) -> dict[str, Facts]:
        return {label: each.facts for label, each in self._simulations.items()}

    @in_python_terms
    def _answer(self, query: Query[...], values: Mapping[str, Any]) -> DataFrame:
        every = {each.name: self.labels for each, kind in query.parameters if kind.kind == "indices"}
        given = {name: value for name, value in values.items() if value is not None}
        return frame(query.answer(_Simulated(self._indices()), every | given))


class _Simulated(FrontDoor):
    def __init__(self, indices: dict[str, Facts]) -> None:
        self._indices = indices

    def store(self) -> Store:
        raise Refused("A backtest has no ledger. Ask this of an index that was created in one.")

    def facts(self, index: str, known_at: KnownAt) -> Facts:
        label = _label(index, list(self._indices))
        if known_at is not None:
            raise Refused(
                "A backtest was never recorded, so it has no past versions. Leave out " + Option("known_at") + "."
            )
        return self._indices[label]


def _label(given: str, labels: Sequence[str]) -> str:
    """Letter case does not count, as in the code of an index, unless it is all that tells two labels apart."""
    if matches := [each for each in labels if each == given] or [
        each for each in labels if each.upper() == str(given).upper()
    ]:
        return matches[0]
    cure = nearest(str(given), labels) or f" It has {', '.join(labels)}."
    raise Refused(f'The backtest has no rulebook "{given}".{cure}')


def _read(data: Data, reading: dict[str, Any]) -> list[FileFacts]:
    from commands.readers.files import read_all

    if isinstance(data, Mapping):
        return [facts for kind, each in data.items() for facts in _read(each, reading | {"kind": kind})]
    inputs = data if isinstance(data, Sequence) and not isinstance(data, str) else [data]
    return read_all(list(map(source_of, inputs)), read_options(reading), is_trial=True)


def _spread(given: Iterable[Any]) -> list[Any]:
    """Several may also be given as one list."""
    return [each for item in given for each in (item if isinstance(item, list | tuple) else [item])]


def backtest(*rulebooks: GivenRulebook, data: Data, **options: Any) -> Backtest:
    """`Ledger.backtest` for data of your own, which needs no ledger."""
    return ResearchMethods().backtest(*rulebooks, data=data, **options)


@in_python_terms
def vary(rulebook: GivenRulebook, /, **changes: Any) -> dict[str, Any]:
    """A rulebook as a dict, with some keys changed. Tables are merged key by key, and None removes a key.

    vary("low-volatility", code="LV10", selection={"count": 10})
    """
    from commands.readers.rulebooks import varied

    return varied(rulebook, changes)
