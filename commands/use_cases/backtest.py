"""`backtest`: runs rulebooks over files or over another index's facts, and records nothing."""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from graphlib import CycleError, TopologicalSorter
from pathlib import PurePath

from commands.readers.rulebooks import GivenRulebook, read_rulebook
from ledger.advice import Option
from ledger.errors import Refused
from ledger.streams import KnownAt, moment_of
from ledger.values import Date
from projections.corrections.file_facts import FileFacts
from projections.facts.known import Facts
from projections.procedures.editions import RulebookFile
from projections.procedures.sources import Sources
from projections.research.backtest import Simulation, simulate
from projections.research.statistics import statistics
from projections.table import Cell, Progress, Table, variant_of
from projections.views.performance import WHOLE_PERIOD

COLUMNS = ("date", "variant", "level", "rulebook")

_SUMMARY = ("return", "volatility", "drawdown", "turnover")


def check_source(has_data: bool, data_from: str | None, known_at: object) -> None:
    if has_data == bool(data_from):
        raise Refused("Give either " + Option("data") + " or " + Option("data_from") + ".")
    if has_data and known_at is not None:
        raise Refused(Option("known_at") + " is a time in the ledger, so it needs " + Option("data_from") + ".")


def backtest(
    rulebooks: Sequence[GivenRulebook],
    data: Sequence[FileFacts] | Facts,
    recorded: Callable[[str, KnownAt], Facts],
    known_at: KnownAt = None,
    base_date: Date | None = None,
    progress: Progress | None = None,
) -> dict[str, Simulation]:
    """Each rulebook's simulation, under a label that tells it from the others.

    A rulebook that depends on an index takes the first rulebook of that code, or else the index that is `recorded`.
    """
    if not rulebooks:
        raise Refused("There is nothing to backtest. Give at least one rulebook.")
    files, found = list(_files(rulebooks, base_date)), dict[str, Simulation]()

    def report(_: str, part: float) -> None:
        if progress:
            progress(f"Backtesting {label}", (len(found) + part) / len(files))

    def facts_of(code: str) -> Facts:
        if code.upper() in by_code:
            return found[by_code[code.upper()]].facts
        try:
            return recorded(code, _moment(data, known_at))
        except Refused as error:
            cure = f"{label} depends on {code}. Add its rulebook to the backtest, or use a ledger that has it. "
            raise Refused(cure + error.message) from None

    labelled = dict(zip(_labels(files), files, strict=True))
    by_code = {file.editions[0].rulebook.code.upper(): label for label, file in reversed(labelled.items())}
    for label in _sources_first(labelled, by_code):
        sources = Sources(
            lambda code: facts_of(code).stream, {code: facts_of(code) for code in _sources(labelled[label])}
        )
        with _seldom_collecting():
            found[label] = simulate(labelled[label], data, sources, datetime.now(UTC), report)
    return {label: found[label] for label in labelled}


def _files(rulebooks: Sequence[GivenRulebook], base_date: Date | None) -> Iterator[RulebookFile]:
    """Dicts and texts have no names of their own, so a fault in one of several says which it is in."""
    for number, given in enumerate(rulebooks, 1):
        try:
            yield read_rulebook(given, None, base_date)
        except Refused as error:
            if len(rulebooks) == 1:
                raise
            raise Refused(f"Rulebook {number} of {len(rulebooks)}: " + error.message) from None


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """A backtest keeps most objects that it makes, so Python's frequent search for cycles would find next to none."""
    first, *others = gc.get_threshold()
    gc.set_threshold(first and max(first, 200_000), *others)
    try:
        yield
    finally:
        gc.set_threshold(first, *others)


def _moment(data: Sequence[FileFacts] | Facts, known_at: KnownAt) -> KnownAt:
    """The time at which other indices of the ledger are read. A version means nothing in another index's stream."""
    if isinstance(data, Facts) and isinstance(moment_of(known_at), int):
        return data.stream.record(data.version).stamp.recorded_at
    return known_at


def _sources(file: RulebookFile) -> list[str]:
    return [code.upper() for edition in file.editions for code in edition.rulebook.depends_on()]


def _sources_first(labelled: Mapping[str, RulebookFile], by_code: Mapping[str, str]) -> list[str]:
    sources = {label: [by_code[code] for code in _sources(file) if code in by_code] for label, file in labelled.items()}
    try:
        return list(TopologicalSorter(sources).static_order())
    except CycleError as error:
        way = " depends on ".join(reversed(error.args[1]))
        raise Refused(f"{way}, which is a cycle. An index cannot depend on itself.") from None


def levels_table(simulations: dict[str, Simulation], variant: str | None = None) -> Table:
    """The levels that `run` would have published. Its warnings are the findings."""
    rows: list[Sequence[Cell]] = []
    for label, (facts, _) in simulations.items():
        variants = [variant_of(facts, variant)] if variant else facts.base.variants
        for day, (_, statement) in facts.statements.between():
            rows += [(day, name, statement.levels[name], label) for name in variants if name in statement.levels]
    outcomes = {label: each.outcome for label, each in simulations.items()}
    notes = dict.fromkeys(note for outcome in outcomes.values() for note in outcome.notes)
    warnings = [f"{label}: " + warning for label, outcome in outcomes.items() for warning in outcome.warnings]
    return Table(COLUMNS, rows, f"Backtest of {', '.join(simulations)}", list(notes), warnings=warnings)


def summary_table(simulations: dict[str, Simulation], variant: str | None = None) -> Table:
    """Each rulebook's last level, return and risk, in place of thousands of levels."""
    levels, rows = levels_table(simulations, variant), list[Sequence[Cell]]()
    last = {(label, name): level for _, name, level, label in levels.rows}
    figures = statistics({label: each.facts for label, each in simulations.items()}, variant=variant)
    for row in figures.records():
        if row["period"] == WHOLE_PERIOD:
            names = row["index"], row["variant"]
            rows.append((*names, last[names], *(row[column] for column in _SUMMARY)))
    title = f"{levels.title}, {levels.rows[0][0]} to {levels.rows[-1][0]}"
    notes = [*levels.notes, "For the level of every day, give " + Option("format", "csv") + "."]
    columns = ("rulebook", "variant", "level", *_SUMMARY)
    return Table(columns, rows, title, notes, percent=figures.percent, warnings=levels.warnings)


def _labels(files: Sequence[RulebookFile]) -> list[str]:
    """The codes if they differ, else the names, else the names of the files, else the codes with numbers."""
    books = [file.editions[0].rulebook for file in files]
    choices = (
        [book.code for book in books],
        [book.name for book in books],
        [PurePath(file.source.name).stem for file in files],
        [f"{book.code}-{number}" for number, book in enumerate(books, 1)],
    )
    return next(labels for labels in choices if len(set(labels)) == len(files))
