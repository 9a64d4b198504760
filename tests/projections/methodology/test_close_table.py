"""The table of closes that successive decisions share, against looking each close up."""

import random
from decimal import Decimal
from fractions import Fraction

import pytest

from ledger.events.market import ClosesRecorded, Quote
from projections.calculation.market import Market
from projections.methodology.close_table import close_table
from projections.methodology.last_closes import last_close_days
from tests.projections.methodology.universes import Universe, ago


@pytest.mark.parametrize("seed", range(8))
def test_each_cell_is_the_last_close_whatever_was_asked_or_added_before(seed):
    chance, names = random.Random(seed), "ABCDEF"

    def close():
        return Decimal(chance.randrange(1, 10 ** chance.choice([4] * 40 + [4 + seed * 3]))).scaleb(-chance.randrange(4))

    universe = Universe()
    for place, name in enumerate(names[:-1]):
        universe.add(name, closes=[close() if chance.random() > place / 5 else None for _ in range(40 - 5 * place)])
    facts = universe.facts("[rounding]\nprice = 1" * (seed % 2))
    for turn in range(30):
        if turn % 4 == 3:
            facts.plus(ClosesRecorded.of(ago(chance.randrange(40)), {chance.choice(names): Quote(close())}))
        back, market = chance.randrange(35), Market(facts)
        first, last = ago(back + chance.randrange(1, 9)), ago(back)
        assert last_close_days(facts, last) == {n: found[0] for n in names if (found := market.last_close(n, last))}
        table = close_table(facts, first, last)
        assert table.dates == [first, *(day for day, _ in facts.closes.between(first, last) if day > first)]
        assert table.places.keys() >= last_close_days(facts, last).keys()
        for row, day in enumerate(table.dates):
            for name, column in table.places.items():
                found = market.last_close(name, day)
                cell = table.closed_on[row, column], Fraction(int(table.closes[row, column]), 10**table.scale)
                assert cell == ((found[0].toordinal(), found[1]) if found else (0, 0))
