"""Sums of traded value and volume."""

from datetime import date
from decimal import Decimal

import pytest

from ledger.events.market import ClosesRecorded, Quote
from projections.calculation.market import Market
from projections.methodology.liquidity import Span
from tests.projections.calculation.toy import Toy


@pytest.mark.parametrize("volume", [7, 2**31, 2**62, 10**30])
def test_traded_value_is_exact_however_large(volume):
    days = [date(2024, 1, 2 + n) for n in range(4)]
    quotes = {"A": Quote(Decimal(3), None, Decimal(volume)), "B": Quote(Decimal(5))}
    toy = Toy()
    for day in days:
        toy.add(ClosesRecorded.of(day, quotes))
    span = Span(Market(toy.facts), days[0], days[-1], valued=True)
    assert (span.of("A"), span.of("B")) == ((4 * 3 * volume, 4 * volume, 4), (0, 0, 0))
