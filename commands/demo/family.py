"""The demo's family: one corrected close, one approval, and every dependant restated with its notice."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from commands.demo.folder import ACTOR, APPROVER, LEDGER
from commands.demo.markets import WRONG_DAY, WRONG_NAME, Files
from commands.fleet.approvals import approve_each
from commands.fleet.assignment import Result
from commands.fleet.cascade import restate_each, run_each
from commands.fleet.fleet import Fleet
from commands.fleet.jobs import import_into
from commands.readers.files import read_all
from commands.readers.options import ReadOptions
from commands.use_cases.create import create_indices
from ledger.advice import joined
from ledger.errors import Refused
from ledger.store.store import Store
from projections.corrections.notices import notice_of
from projections.draft import Outcome
from projections.facts.known import Facts
from projections.procedures.sources import dependencies
from projections.table import Cell, Table

AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)

_RULEBOOK = """\
# An invented index.
code = "{code}"
name = "Six invented companies{style}"
currency = "{currency}"
base_date = 2024-01-02
base_level = 1000
calendar = "XNYS"
variants = ["PR"]
{rules}
[corrections]
approval = true
"""
_EQUAL = """
[universe]
index = "WOOD"
follow_deletions = true
follow_additions = true

[weighting]
by = "equal"
"""
_DOUBLE = 'formula = "leveraged"\n\n[[underlying]]\nindex = "WOOD"\n\n[leveraged]\nfactor = 2\n'
_IN_EUROS = 'formula = "currency"\n\n[[underlying]]\nindex = "WOOD-EW"\n'
_INDICES = {
    "WOOD": (", as a parent", "USD", ""),
    "WOOD-EW": (", equally weighted", "USD", _EQUAL),
    "WOOD-2X": (", twice leveraged", "USD", _DOUBLE),
    "WOOD-EW-EUR": (", equally weighted, in euros", "EUR", _IN_EUROS),
}


def family_files() -> Files:
    return {
        f"family/{code.lower()}.toml": _RULEBOOK.format(code=code, style=style, currency=currency, rules=rules)
        for code, (style, currency, rules) in _INDICES.items()
    }


def family_tour(store: Store, folder: Path) -> Iterator[str | Table]:
    def give(code: str, path: str, reason: str | None = None) -> list[Outcome]:
        return _done(import_into(Fleet([code], 1), store, read_all([folder / path], ReadOptions()), ACTOR, reason))

    family = Fleet(list(_INDICES), 1)
    create_indices(folder / LEDGER, [folder / name for name in family_files()], ACTOR)
    give("WOOD", "data")
    give("WOOD-EW-EUR", "data/fx.csv")
    _done(run_each(family, store, ACTOR))
    (proposed,) = give("WOOD", "corrections", "the exchange's official close")
    restated = _done(restate_each(family, store, ACTOR, f"wrong close of {WRONG_NAME}", batch=proposed.batch))
    _done(approve_each(family, store, restated[0].batch, APPROVER))
    yield "\nA family under approval had the same wrong close. One `restate` proposed all"
    yield "that follows from its correction, and one `approve` by a second actor did it:\n"
    columns = ("index", "follows", f"PR on {WRONG_DAY}", "restated to", "notice")
    yield Table(columns, [_restated(Facts.at(store.stream(code))) for code in _INDICES])


def _restated(facts: Facts) -> Sequence[Cell]:
    notice = notice_of(facts)
    level = next(each for each in notice.event.restated if each.date == WRONG_DAY)
    return facts.base.code, " ".join(dependencies(facts)), level.old, level.new, f"version {notice.version}"


def _done(results: Sequence[Result[AnyOutcome]]) -> list[AnyOutcome]:
    for each in results:
        if (outcome := each.value) is None or outcome.error or outcome.is_held:
            why = (outcome.error or joined(" ", outcome.warnings)) if outcome else each.error
            raise Refused(f"The demo stopped at {each.code}: " + (why or ""))
    return [each.value for each in results if each.value]
