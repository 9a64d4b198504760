"""What an index held on a day: at the close, at the open, or pending."""

from dataclasses import replace
from typing import Literal

from ledger.errors import Refused
from ledger.rulebook.schema import Variant
from ledger.values import Date
from projections.calculation import rebalance
from projections.calculation.arithmetic import ZERO, brief
from projections.calculation.basket import Basket
from projections.calculation.morning import Morning
from projections.calculation.replay import Replay, calculating
from projections.facts.known import Facts
from projections.methodology.horizon import calculation_day, replay_at
from projections.state_cache import StateCache
from projections.table import Cell, Table, shown, shown_weight, variant_of

COLUMNS = (
    *("date", "variant", "instrument", "shares", "free_float", "cap_factor", "price", "currency", "fx", "weight"),
    *("carried", "cash_pocket"),
)

Moment = Literal["close", "open"]


def composition(
    facts: Facts, on: Date, at: Moment = "close", variant: str | None = None, state_cache: StateCache | None = None
) -> Table:
    """At the close: the basket that made the day's level. At the open: after that morning's adjustments."""
    name, day = variant_of(facts, variant), calculation_day(facts, on)
    notes = [] if day == on else [f"{on} is no calculation day. This is the close of {day}."]
    if facts.base.derived:
        from projections.views.exposures import exposure_rows

        at = at if day == on else "close"
        title = f"{facts.base.code} {name}, its exposures at the {at} of {day}, as known at version {facts.version}"
        exposures = exposure_rows(facts, day, at, name, state_cache)
        return Table(COLUMNS, list(exposures), title, notes, facts.version, (COLUMNS[2], *COLUMNS[6:10]))
    if at == "close" or day != on:
        replay = replay_at(facts, day, state_cache)
        at, basket = "close", basket_of(replay, name)
    else:
        replay = replay_before(facts, day, state_cache)
        basket_of(replay, name)
        basket = replay.opening().baskets[name]
    if basket.pocket:
        notes.append(f"The cash pocket holds {brief(basket.pocket)} {facts.base.currency}, the rest of the weight.")
    rows = _rows(replay, basket, day)
    title = f"{facts.base.code} {name} at the {at} of {day}, as known at version {facts.version}"
    return Table(COLUMNS, list(rows), title, notes, facts.version, _brief(rows))


def pending_composition(
    facts: Facts, on: Date, at: Moment = "close", variant: str | None = None, state_cache: StateCache | None = None
) -> Table:
    """The compositions that are fixed but not yet implemented, at the prices of the day's close or open."""
    name, day, rows = variant_of(facts, variant), calculation_day(facts, on), []
    at = at if day == on else "close"
    replay = (replay_at if at == "close" else replay_before)(facts, day, state_cache)
    basket_of(replay, name)
    basket = replay.with_fixings(name) if at == "close" else replay.opening().baskets[name]
    unpriced: set[str] = set()
    # A child that entered at zero this morning may have traded before.
    basket.carried = {name: price for name, price in basket.carried.items() if price}
    for pending in basket.pending:
        with calculating(replay.day):
            morning = Morning(basket, replay.market, replay.day, replay.day)
            unpriced |= {n for n in pending.targets if n in basket.children and not morning.known_price(n)}
            basket.carried |= dict.fromkeys(unpriced, ZERO)
            if pending.by_shares:
                holdings = rebalance.held(morning, pending.targets)
            else:
                targets = {n: target for n, target in pending.targets.items() if n not in unpriced}
                holdings = rebalance.sized(morning, targets, basket.value)
        pro_forma = replace(basket, holdings=holdings, pocket=ZERO)
        rows += [(*row, pending.date) for row in _rows(replay, pro_forma, day)]
    notes = [f"{child} has no price yet, so its weight is not shown." for child in sorted(unpriced)]
    unsplit = sorted({(each.child, each.parent) for pending in basket.pending for each in pending.unsplit})
    notes += [f"{child} has no price yet, so its weight is still in that of {parent}." for child, parent in unsplit]
    if not basket.pending:
        notes.append(f"No composition is pending at the {at} of {day}.")
    title = f"{facts.base.code} {name}, pending at the {at} of {day}, as known at version {facts.version}"
    shown_columns = ("implementation_date", "instrument", "shares", "price", "weight")
    return Table((*COLUMNS, "implementation_date"), list(rows), title, notes, facts.version, shown_columns)


def replay_before(facts: Facts, day: Date, state_cache: StateCache | None) -> Replay:
    """The index at the close before a calculation day."""
    code = facts.base.code
    if day == facts.base.base_date:
        raise Refused(f"{code} starts at the close of {day}, so that day has no open. Ask for its close.")
    if facts.terminated_on and day > facts.terminated_on:
        raise Refused(f"{code} was terminated on {facts.terminated_on}. Ask for an earlier day.")
    return replay_at(facts, facts.calendar().offset(day, -1), state_cache)


def basket_of(replay: Replay, variant: Variant) -> Basket:
    if variant not in replay.state.baskets:
        start = replay.facts.base.base_date_of(variant)
        raise Refused(f"{variant} starts at the close of {start}. Ask for a later day, or another variant.")
    return replay.state.baskets[variant]


def _rows(replay: Replay, basket: Basket, day: Date) -> list[tuple[Cell, ...]]:
    pocket = shown(basket.pocket) if basket.pocket or replay.facts.rulebook(day).cash_pocket else None
    return [
        (
            *(day, basket.variant, p.instrument, shown(p.shares), shown(p.free_float), shown(p.cap_factor)),
            *(shown(p.price), p.currency, shown(p.fx), shown_weight(p.weight), p.is_carried, pocket),
        )
        for p in replay.positions(basket)
    ]


def _brief(rows: list[tuple[Cell, ...]]) -> list[str]:
    """A terminal is spared the factors and rates that are 1 throughout."""
    ones = {name for name in ("free_float", "cap_factor", "fx") if all(row[COLUMNS.index(name)] == 1 for row in rows)}
    return [name for name in COLUMNS[2:10] if name not in ones]
