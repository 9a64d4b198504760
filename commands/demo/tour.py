"""The demo imports a history, corrects and restates a wrong close, and shows the levels before and after."""

import shlex
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path

from commands.demo.family import family_files, family_tour
from commands.demo.folder import ACTOR, LEDGER, prepared
from commands.demo.markets import RETAIL_BASE_DATES, WRONG_DAY, WRONG_NAME, demo_files, retail_files
from commands.readers.files import read_all
from commands.readers.options import ReadOptions
from commands.use_cases.create import create_index
from commands.use_cases.impact import impact_table
from commands.use_cases.import_ import import_readings
from commands.use_cases.restate import restate_levels
from commands.use_cases.run import run_index
from commands.use_cases.verify import verify_index
from ledger.advice import joined
from ledger.errors import Refused
from ledger.store.store import Store
from projections.corrections.file_facts import FileFacts
from projections.draft import Outcome
from projections.facts.known import Facts
from projections.table import Cell, Table
from projections.views.composition import composition
from projections.views.levels import published_levels
from projections.views.selection import selection

_REASON = "the exchange's official close"


def tour(wanted: Path) -> Iterator[str | Table]:
    """Makes the demo's folder and ledger, and says each step as it is done."""
    folder = prepared(wanted, demo_files() | family_files() | retail_files())
    if folder != wanted:
        yield f"{wanted} contains changes of yours, which stay as they are."
    yield f"An invented market, in {folder}. No company or figure in it is real.\n"
    create_index(folder / LEDGER, folder / "rulebook.toml", ACTOR)
    with Store(folder / LEDGER, write=True) as store:
        before = yield from _correction(store, folder)
        yield from family_tour(store, folder)
        yield from _bundled(store, folder)
    yield "\nTry next:"
    for line in (
        f"cd {shlex.quote(str(folder))}",
        f"indexledger explain DEMO --on {WRONG_DAY}",
        f"indexledger composition DEMO --on {WRONG_DAY} --known-at {before}",
        f"indexledger selection IBUY --on {RETAIL_BASE_DATES['IBUY']}",
        "indexledger notice WOOD-EW-EUR",
        "indexledger serve",
    ):
        yield f"  {line}"


def _correction(store: Store, folder: Path) -> Generator[str | Table, None, int]:
    imported = import_readings(store, "DEMO", _read(folder / "data"), ACTOR)
    before = _finished(run_index(store, "DEMO", ACTOR)).version
    yield f"1. import   Closes, rates, actions and compositions: {imported.events} events on DEMO."
    yield f"2. run      Levels are published through {Facts.at(store.stream('DEMO')).published_through()}."
    import_readings(store, "DEMO", _read(folder / "corrections"), ACTOR, _REASON)
    yield f"3. import   {WRONG_NAME}'s wrong close of {WRONG_DAY} is corrected, with a reason."
    changed = impact_table(store, "DEMO").records()
    difference = changed[0]["difference_bp"]
    yield f"4. impact   {len(changed)} published levels would change, by {difference:.1f} basis points."
    after = restate_levels(store, "DEMO", ACTOR, f"wrong close of {WRONG_NAME}").version
    yield "5. restate  The new levels stand beside the old, and both stay on record:\n"
    rows = [_as_known(Facts.at(store.stream("DEMO"), version)) for version in (before, after)]
    yield Table(("known at", f"PR on {WRONG_DAY}", f"{WRONG_NAME} close", f"{WRONG_NAME} weight"), list(rows))
    yield f"\n6. verify   {verify_index(store, 'DEMO').summary()}"
    return before


def _as_known(facts: Facts) -> tuple[Cell, ...]:
    level = published_levels(facts, WRONG_DAY, WRONG_DAY, "PR").records()[0]["level"]
    member = next(row for row in composition(facts, WRONG_DAY).records() if row["instrument"] == WRONG_NAME)
    return f"version {facts.version}", level, member["price"], member["weight"]


def _bundled(store: Store, folder: Path) -> Iterator[str | Table]:
    yield "\nThe bundled rulebooks choose their own members from 40 invented retailers,"
    yield "and run through a merger, a spin-off and a rights issue:\n"
    readings = _read(folder / "retail")
    for code, base_date in RETAIL_BASE_DATES.items():
        create_index(folder / LEDGER, code, ACTOR, base_date=base_date)
        import_readings(store, code, readings, ACTOR)
        _finished(run_index(store, code, ACTOR))
    indices = {code: Facts.at(store.stream(code)) for code in RETAIL_BASE_DATES}
    yield Table(("index", "based on", "last close", "members", "variant", "level"), [*map(_overview, indices.values())])
    candidates = selection(indices["IBUY"], RETAIL_BASE_DATES["IBUY"]).records()
    chosen = [each for each in candidates if each["selected"]]
    yield f"\nIBUY selected {len(chosen)} of {len(candidates)}. The first, the last, and those left out:\n"
    columns = ("instrument", "selected", "weight", "reason")
    shown = [chosen[0], *candidates[len(chosen) - 1 :]]
    yield Table(columns, [[each[column] for column in columns] for each in shown])


def _overview(facts: Facts) -> Sequence[Cell]:
    book, day = facts.base, facts.published_through() or facts.base.base_date
    level = published_levels(facts, day, day, book.variants[0]).records()[0]["level"]
    return book.code, book.base_date, day, len(composition(facts, day).rows), book.variants[0], level


def _read(folder: Path) -> list[FileFacts]:
    return read_all([folder], ReadOptions())


def _finished(outcome: Outcome) -> Outcome:
    if outcome.error or outcome.is_held:
        raise Refused(f"The demo's run of {outcome.code} stopped: " + (outcome.error or joined(" ", outcome.warnings)))
    return outcome
