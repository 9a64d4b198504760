"""Turning split-adjusted closes, volumes and dividends back into what was traded and paid."""

from collections import defaultdict
from dataclasses import replace
from decimal import Context, Decimal
from fractions import Fraction
from math import prod
from typing import NamedTuple

from ledger.events import Event
from ledger.events.actions import Action
from ledger.events.corporate_action import types_with
from ledger.events.effects import Cash, FinalAmount, NewShares, Offer, Split, free_ratio
from ledger.events.market import ClosesRecorded, Quote
from ledger.values import Date
from projections.corrections.file_facts import FileFacts
from projections.draft import Draft
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.table import abridged

_PER_SHARE = ("amount", "conduit_income", "imputation_credit")
_TRADED_DECIMALS = 4
"""A product with no more decimals than this can have been traded or paid, and is taken as it is."""
_VENDOR_DECIMALS = 5
"""Vendors round adjusted values to at least this many decimals."""
_SINGLE_PRECISION = Decimal("1.2e-7")
"""Vendors keep adjusted prices as 32-bit floats, which are this exact."""
_WORKING = Context(prec=34)
_WIDE = Context(prec=200)
_STEPS = [Decimal(1).scaleb(-places) for places in range(40)]
_UNCHANGED = Fraction(1)
_SPLITS_SHOWN = 12


class _ShareRatio(NamedTuple):
    """The shares that a holder has on the morning of `day` for each one of the evening before."""

    day: Date
    ratio: Fraction


def is_adjustable(event: Event) -> bool:
    """Whether a vendor's adjustment for later splits changes the event's numbers."""
    return isinstance(event, ClosesRecorded) or (
        isinstance(event, Action) and isinstance(event.effect(), Cash | FinalAmount)
    )


def _share_ratios(facts: Facts, last: Date) -> dict[str, list[_ShareRatio]]:
    """By instrument, in the order of days. A day's free shares add up, and its split applies to all of them."""
    by_day: defaultdict[tuple[str, Date], list[tuple[bool, Fraction]]] = defaultdict(list)
    for _, action in facts.actions_of(*types_with(Split, NewShares, Offer), last=last):
        if terms := free_ratio(effect := action.effect()):
            ratio = Fraction(terms.shares) / Fraction(terms.per)
            by_day[action.instrument, action.date].append((isinstance(effect, Split), ratio))
    ratios = defaultdict(list)
    for (name, day), parts in sorted(by_day.items()):
        free = 1 + sum((ratio - 1 for is_split, ratio in parts if not is_split), Fraction(0))
        ratios[name].append(_ShareRatio(day, free * prod(ratio for is_split, ratio in parts if is_split)))
    return ratios


def _as_traded(adjusted: Decimal, factor: Fraction) -> Decimal:
    """adjusted x factor. Where the vendor has rounded, it is the shortest number that the vendor rounds to the same."""
    times, over = factor.as_integer_ratio()
    exact = _WORKING.divide(_WORKING.multiply(adjusted, times), over)
    tolerance = Decimal(0)
    if _WIDE.quantize(exact, _STEPS[_TRADED_DECIMALS]) != exact:
        last_digit = Decimal(1).scaleb(min(int(adjusted.normalize(_WORKING).as_tuple().exponent), -_VENDOR_DECIMALS))
        tolerance = exact * _SINGLE_PRECISION + last_digit / 2 * times / over
    for step in _STEPS:
        if (rounded := _WIDE.quantize(exact, step)) and abs(rounded - exact) <= tolerance:
            return rounded
    return exact


def _quote_as_traded(quote: Quote, factor: Fraction) -> Quote:
    return Quote(
        _as_traded(quote.close, factor),
        quote.open and _as_traded(quote.open, factor),
        quote.volume if factor == 1 or not quote.volume else Decimal(round(Fraction(quote.volume) / factor)),
    )


def as_traded(reading: FileFacts, draft: Draft) -> FileFacts:
    """Undoes the splits that the index knows of, which include those of the same import, and says which they were.

    A close is multiplied by the splits of later days. A dividend is per share held the evening before, so it is
    also multiplied by a split of its own ex-date.
    """
    if not reading.adjusted_through or not reading.events:
        return reading
    last = max(event.date for event in reading.events)
    ratios = _share_ratios(draft.facts, max(last, reading.adjusted_through))
    used: dict[tuple[str, _ShareRatio], None] = {}

    def factor(name: str, since: Date) -> Fraction:
        if not (later := [each for each in ratios.get(name, ()) if each.day >= since]):
            return _UNCHANGED
        used.update(dict.fromkeys((name, each) for each in later))
        return prod((each.ratio for each in later), start=Fraction(1))

    events = list(reading.events)
    for position, event in enumerate(events):
        if isinstance(event, ClosesRecorded):
            # A close after the last split loses its rounding error too, or the next download would seem to correct it.
            is_rounded = any(column and column.scale > _TRADED_DECIMALS for column in (event.closes, event.opens))
            names = event.mentions() if is_rounded else ratios.keys() & event.mentions()
            if factors := {name: by for name in names if (by := factor(name, event.date + DAY)) != 1 or is_rounded}:
                quotes = event.quotes()
                quotes |= {name: _quote_as_traded(quotes[name], by) for name, by in factors.items()}
                events[position] = ClosesRecorded.of(event.date, quotes)
        elif isinstance(event, Action) and is_adjustable(event) and (by := factor(event.instrument, event.date)) != 1:
            amounts = {term: _as_traded(value, by) for term in _PER_SHARE if (value := vars(event).get(term))}
            events[position] = event.model_copy(update=amounts)
    _report(draft, reading, sorted(used), last)
    return replace(reading, events=events)


def _report(draft: Draft, reading: FileFacts, used: list[tuple[str, _ShareRatio]], last: Date) -> None:
    def spelt(splits: list[tuple[str, _ShareRatio]]) -> str:
        texts = [f"{name} {each.ratio.numerator} for {each.ratio.denominator} on {each.day}" for name, each in splits]
        return abridged(texts, _SPLITS_SHOWN)

    done = f"these splits were undone: {spelt(used)}" if used else "no known split affects it, so it was taken as it is"
    draft.outcome.notes.append(
        f"{reading.source.name}: {done}. A later split that is neither in this import nor in the ledger would be "
        "missed."
    )
    if reading.kind == "prices" and (after := [(name, each) for name, each in used if each.day > last]):
        draft.outcome.warnings.append(
            f"{reading.source.name} ends on {last}, and is taken to have been downloaded after these splits: "
            f"{spelt(after)}. If it is older, download it again."
        )
