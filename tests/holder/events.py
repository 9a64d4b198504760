"""A market as the events that an import would record, with no file and no database."""

from ledger.events.actions import ACTION_TYPES
from ledger.events.compositions import CompositionSet, Target
from ledger.events.editions import IndexCreated
from ledger.events.market import ClosesRecorded, FxRatesRecorded, Quote
from ledger.events.reference import Description, HolidayDeclared, InstrumentsDescribed, UniverseRecorded
from ledger.rulebook.schema import Rulebook
from ledger.values import ALWAYS
from tests.projections.calculation import toy


def facts_of(market):
    return toy.facts_of(list(_events(market)))


def _without(row, *keys):
    return {key: "ZAC" if value == "ZAc" else value for key, value in row.items() if key not in keys}


def _events(market):
    """No calendar is recorded, so the index takes weekdays with the holidays of its exchange."""
    book, rows = market.rulebook, market.rows
    rulebook = Rulebook.model_validate(book | {"calendar": "weekdays"}).model_dump(mode="json")
    yield IndexCreated(date=book["base_date"], rulebook=rulebook, text="")
    described = {row["instrument"]: Description(**_without(row, "instrument")) for row in rows["instruments"]}
    yield InstrumentsDescribed(date=ALWAYS, rows=described)
    for row in rows["holidays"]:
        yield HolidayDeclared(**row)
        if row["exchange"] == book["calendar"]:
            yield HolidayDeclared(**row | {"exchange": "weekdays"})
    for day, group in market.by("universe").items():
        counts = {row["instrument"]: {"shares_outstanding": str(row["shares_outstanding"])} for row in group}
        yield UniverseRecorded(date=day, rows=counts)
    for day, group in market.by("compositions").items():
        targets = {row["instrument"]: Target(**_without(row, "instrument", "date", "fixing_date")) for row in group}
        yield CompositionSet(date=day, fixing_date=group[0].get("fixing_date", day), targets=targets)
    for row in rows["actions"]:
        yield ACTION_TYPES[row["type"]](date=row["ex_date"], **_without(row, "ex_date", "type"))
    for day, group in market.by("fx").items():
        yield FxRatesRecorded(date=day, rates={f"{row['base']}/{row['quote']}": row["rate"] for row in group})
    for day, group in market.by("prices").items():
        yield ClosesRecorded.of(day, {row["instrument"]: Quote(row["close"]) for row in group})
