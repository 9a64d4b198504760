"""The basket of the base date."""

from decimal import Decimal

from ledger.advice import Call
from ledger.events.compositions import CompositionSet
from ledger.events.decisions import WeightsDecided
from ledger.events.effects import Exit
from ledger.rulebook.schema import Variant
from ledger.values import Date
from projections.calculation import rebalance as rebalancing
from projections.calculation.actions.departed import drop_departed
from projections.calculation.actions.departures import write_down
from projections.calculation.actions.effective_dates import is_written_down, postponed_at
from projections.calculation.arithmetic import ONE, ZERO
from projections.calculation.basket import Basket, Holding
from projections.calculation.early_fixing import fixed_early
from projections.calculation.errors import CalculationError, NoComposition
from projections.calculation.market import Market
from projections.calculation.morning import Morning
from projections.calculation.valuation import PlainValuation

STARTING_DIVISOR = Decimal(1_000_000)


def first_basket(market: Market, variant: Variant) -> Basket:
    """The last composition dated on or before the base date, at the base date's close."""
    facts, rulebook = market.facts, market.facts.base
    day = rulebook.base_date
    fact = facts.compositions.on(facts.last_date(CompositionSet, facts.compositions, day) or day)
    if fact is None:
        cure = (
            "Use " + Call("run") + " to select the first one" if rulebook.rules else f"Import compositions dated {day}"
        )
        raise NoComposition("there is no composition on or before the base date. " + cure + ".")
    morning = Morning(Basket(variant, {}, ONE), market, day, day)
    for postponed in postponed_at(facts, day):
        version, action = next(f for f in facts.actions.on(postponed.ex_date) or () if f.event.key() == postponed.key)
        if isinstance(effect := action.effect(), Exit) and is_written_down(effect):
            morning.entrants = frozenset([action.instrument])
            write_down(morning, version, action, effect)
    if fact.event.by_shares() and fact.event.fixing_date < day and not _is_decided(market, fact.event):
        first = fixed_early(morning, fact.event)
        rebalancing.drop_untraded(morning, first)
        morning.basket.children.clear()
    else:
        first = rebalancing.planned(morning, fact.event)
        drop_departed(morning, first)
    if first.by_shares:
        return _started(morning, rebalancing.held(morning, first.targets))
    if rulebook.base_level is None:
        raise CalculationError(
            "base_divisor needs the first composition as shares, and it has weights. Import shares.",
            day,
            fact.version,
        )
    divisor = ONE if morning.is_standard else STARTING_DIVISOR
    return _started(morning, rebalancing.sized(morning, first.targets, rulebook.base_level * divisor), divisor)


def _is_decided(market: Market, composition: CompositionSet) -> bool:
    """The rules record a first basket with its shares as of the base date already."""
    decisions = market.facts.timeline(WeightsDecided).on(composition.fixing_date) or ()
    return any(decision.implementation == composition.date for _, decision in decisions)


def late_basket(market: Market, variant: Variant, first: Basket, day: Date) -> Basket:
    """A variant with a base date of its own starts from what the first variant holds on that day."""
    basket = first.copy()
    basket.variant, basket.pocket, basket.entitlements, basket.claims = variant, ZERO, [], ()
    return _started(Morning(basket, market, day, day), basket.holdings)


def _started(morning: Morning, holdings: dict[str, Holding], divisor: Decimal | None = None) -> Basket:
    """With no divisor given, the standard formula scales the shares to the base level, and the others set one."""
    basket, rulebook = morning.basket, morning.facts.base
    basket.holdings, morning.resized = holdings, None
    basket.value = rebalancing.worth_of(morning, holdings)
    if not basket.value:
        raise CalculationError("the first basket is worth nothing. Check the closes and the rulebook's rounding.price.")
    if divisor or rulebook.base_level is None:
        basket.divisor = divisor or rulebook.base_divisor or ONE
    elif morning.is_standard:
        morning.scale_level(rulebook.base_level / basket.value)
    else:
        morning.round()
        basket.divisor = basket.value / rulebook.base_level
    morning.round()
    closes = morning.closes_of(morning.day)
    basket.carried = {name: morning.price(name) for name in sorted(PlainValuation().absent(basket, closes))}
    basket.value = PlainValuation().value(basket, closes, morning.rates)
    return basket
