"""A rate and its inverse are one fact, so USD/EUR corrects a recorded EUR/USD. The same goes for forwards."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from ledger.events.market import FxRatesRecorded
from ledger.events.series import ForwardsRecorded
from ledger.values import trimmed
from projections.calculation.arithmetic import ONE, WORKING
from projections.corrections.file_facts import FileFacts
from projections.draft import Draft
from projections.facts.series import values_on
from projections.table import abridged

_ROUNDING = Decimal("0.0001")
"""Two directions of one rate differ by less than this share, once each has been rounded."""
_SPREAD = Decimal("0.01")
_SAME = Decimal("1e-30")


def _inverse(pair: str) -> str:
    base, _, quote = pair.partition("/")
    return f"{quote}/{base}"


def _gap(rate: Decimal, inverse: Decimal) -> Decimal:
    return abs(WORKING.multiply(rate, inverse) - 1)


def with_inverse_rates(reading: FileFacts, draft: Draft) -> FileFacts:
    """Gives each rate also in the recorded direction where the two disagree, which makes it a correction.

    The calculation takes the direction that it needs, and would otherwise never see the new rate.
    """
    days = [event.date for event in reading.events if isinstance(event, FxRatesRecorded | ForwardsRecorded)]
    if not days:
        return reading
    standing = dict(draft.facts.rates.between(min(days), max(days)))
    events, turned, apart = list(reading.events), list[str](), list[str]()
    for position, event in enumerate(events):
        if isinstance(event, FxRatesRecorded):
            field, given, known = "rates", event.rates, standing.get(event.date, {})
        elif isinstance(event, ForwardsRecorded):
            field, given, known = "values", event.values, values_on(draft.facts, ForwardsRecorded, event.date)
        else:
            continue
        recorded = {pair: rate for pair, (_, rate) in known.items()}
        inverses = _inverses(given, recorded, is_correction=bool(draft.reason))
        turned += [f"{_inverse(pair)} on {event.date}" for pair in inverses]
        rates = dict(sorted((given | inverses).items()))
        events[position] = event.model_copy(update={field: rates})
        apart += [
            f"{pair} on {event.date}"
            for pair, rate in rates.items()
            if pair < _inverse(pair) and _inverse(pair) in rates and _gap(rate, rates[_inverse(pair)]) > _SPREAD
        ]
    if turned:
        draft.outcome.notes.append(
            f"{reading.source.name}: these rates also correct their recorded inverses: {abridged(turned, 8)}."
        )
    if apart:
        draft.outcome.warnings.append(
            f"{reading.source.name}: these rates disagree with their inverses by more than 1%: {abridged(apart, 8)}. "
            "Each direction is used as it is given, so correct the wrong one."
        )
    return replace(reading, events=events)


def _inverses(given: Mapping[str, Decimal], recorded: Mapping[str, Decimal], is_correction: bool) -> dict[str, Decimal]:
    found = {}
    for pair, rate in given.items():
        other, is_new = _inverse(pair), recorded.get(pair) != rate
        if other not in recorded or (other in given and not (is_new and given[other] == recorded[other])):
            continue
        if _gap(rate, recorded[other]) > (_SAME if is_correction and is_new else _ROUNDING):
            found[other] = Decimal(trimmed(WORKING.divide(ONE, rate)))
    return found
