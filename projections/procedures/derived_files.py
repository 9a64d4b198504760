"""Whether a file suits a derived index, which reads only series, rates, forwards and holidays."""

from collections.abc import Iterator

from ledger.advice import Option
from ledger.errors import refusal
from ledger.events.actions import Action
from ledger.events.compositions import CompositionSet
from ledger.events.market import ClosesRecorded
from ledger.events.reference import InstrumentsDescribed, TaxRateSet, UniverseRecorded
from ledger.events.series import SeriesRecorded
from ledger.rulebook.schema import Rulebook
from projections.corrections.file_facts import FileFacts
from projections.facts.known import Facts
from projections.facts.series import fixings_back_from

_OF_SHARES = (ClosesRecorded, Action, InstrumentsDescribed, CompositionSet, UniverseRecorded, TaxRateSet)


def is_about_shares(reading: FileFacts) -> bool:
    return all(isinstance(event, _OF_SHARES) for event in reading.events)


def require_currencies_of_series(reading: FileFacts, rulebook: Rulebook) -> None:
    """A level counts in the currency that the rulebook gives its series, so a file that names another is refused."""
    if reading.kind != "series" or not rulebook.derived:
        return
    taken = {each.series: each.currency or rulebook.currency for each in rulebook.derived.underlying}
    if problems := [
        f"{reading.source.name}: the levels of {each.ticker} are given in {each.currency}, but the rulebook takes them "
        f"in {taken[each.ticker]}. Give the levels in {taken[each.ticker]}, or correct the underlying's currency."
        for each in reading.names.values()
        if taken.get(each.ticker, each.currency) != each.currency
    ]:
        raise refusal(problems)


def derived_warnings(reading: FileFacts, facts: Facts) -> Iterator[str]:
    """What a derived index will not find in a file, although no error and no finding would say so."""
    if (formula := facts.base.derived) is None or not reading.events:
        return
    if is_about_shares(reading):
        code = next((each.index for each in formula.underlying if each.index), None)
        cure = f"Give it to {code}." if code else "For an underlying's levels, give " + Option("kind", "series") + "."
        yield f"{reading.source.name}: {facts.base.code} holds no shares, so this moves none of its levels. " + cure
    elif (points := formula.underlying[0].dividend_points) and reading.kind == "series":
        last = facts.last_date(SeriesRecorded, facts.timeline(SeriesRecorded))
        if not (last and any(fixings_back_from(facts, SeriesRecorded, points, last))):
            yield f"No dividend points named {points} are recorded, so they count as zero. Import them as a series."
