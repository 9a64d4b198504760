"""Closing weights: one instrument's over time, and one day's by country."""

from collections.abc import Sequence
from decimal import Decimal

from ledger.values import Date
from projections.calculation.arithmetic import WORKING, ZERO
from projections.calculation.morning import Morning
from projections.calculation.replay import calculating
from projections.facts.known import Facts
from projections.methodology.horizon import horizon, replay_at
from projections.state_cache import StateCache, resume
from projections.table import Cell, Table, shown, shown_weight, span, variant_of
from projections.views.composition import basket_of

HISTORY_COLUMNS = ("date", "variant", "instrument", "shares", "price", "currency", "weight")
COUNTRY_COLUMNS = ("date", "variant", "country", "members", "weight")


def weight_history(
    facts: Facts,
    instrument: str,
    first: Date | None = None,
    last: Date | None = None,
    variant: str | None = None,
    state_cache: StateCache | None = None,
) -> Table:
    """One row for each close that the instrument had a part in. The other members are not priced one by one."""
    name, (first, last) = variant_of(facts, variant), span(first, last)
    last, replay = min(last, horizon(facts).day), resume(facts, first, state_cache)
    rows: list[Sequence[Cell]] = []
    for day in replay.days(last):
        basket = replay.state.baskets.get(name)
        if day >= first and basket and (holding := basket.holdings.get(instrument)):
            with calculating(day):
                close = Morning(basket, replay.market, day, day)
                price, weight = shown(close.price(instrument)), shown_weight(close.worth(instrument) / basket.value)
            rows.append((day, name, instrument, shown(holding.shares), price, holding.currency, weight))
    title = f"{facts.base.code} {name} weight of {instrument}, as known at version {facts.version}"
    return Table(
        HISTORY_COLUMNS, rows, title, [] if rows else ["It was a member on none of these days."], facts.version
    )


def by_country(facts: Facts, on: Date, variant: str | None = None, state_cache: StateCache | None = None) -> Table:
    """The largest first. Members whose country is not recorded share a row with none."""
    name, replay = variant_of(facts, variant), replay_at(facts, on, state_cache)
    basket = basket_of(replay, name)
    groups: dict[str | None, tuple[int, Decimal]] = {}
    for position in replay.positions(basket):
        country = facts.instruments.get(position.instrument, replay.day).country
        members, weight = groups.get(country, (0, ZERO))
        groups[country] = members + 1, WORKING.add(weight, position.weight)
    rows: list[Sequence[Cell]] = [
        (replay.day, name, country, members, shown_weight(weight))
        for country, (members, weight) in sorted(groups.items(), key=lambda group: (-group[1][1], group[0] or ""))
    ]
    title = f"{facts.base.code} {name} by country at the close of {replay.day}, as known at version {facts.version}"
    notes = ["The cash pocket is the rest of the weight."] if basket.pocket else []
    return Table(COUNTRY_COLUMNS, rows, title, notes, facts.version)
