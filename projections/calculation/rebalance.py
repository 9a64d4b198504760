"""Fixing a composition, and implementing it: by target weights, by share fixing, or over several days."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from ledger.events.compositions import CompositionSet
from projections.calculation.actions.departed import drop_departed
from projections.calculation.actions.pending import normalise
from projections.calculation.arithmetic import ONE, ZERO, brief
from projections.calculation.basket import Holding, Pending, Planned
from projections.calculation.errors import CalculationError
from projections.calculation.last_prices import earlier_close
from projections.calculation.morning import Morning

_tuple = tuple.__new__
"""Makes a named tuple in half the time of its own constructor."""


def planned(morning: Morning, composition: CompositionSet) -> Pending:
    """A composition as the rulebook's formula takes it. Under the standard one, both factors are 1."""
    by_shares, targets = composition.by_shares(), {}
    rounding = morning.rulebook.rounding
    as_given = not morning.is_standard and rounding.free_float is None and rounding.cap_factor is None
    last, plan = None, None
    for name, target in composition.targets.items():
        if target is not last:  # Equal weights are decoded as one target.
            last, amount, factors = target, target.shares or target.weight, (target.free_float, target.cap_factor)
            if amount and not (as_given or factors == (ONE, ONE)):
                factors = morning.factors(*factors)
            plan = _tuple(Planned, (amount, *factors)) if amount else None
        if plan:
            targets[name] = plan
    pending = Pending(composition.date, by_shares, targets)
    normalise(pending)
    return pending


def sized(morning: Morning, weights: Mapping[str, Planned], value: Decimal) -> dict[str, Holding]:
    """shares = M x weight / (price x FX x factors). Variants that start from the same figures share the work."""
    basket, market = morning.basket, morning.market
    if market.is_plain or len(morning.rulebook.variants) == 1:
        return _sized(morning, weights, value)
    inputs = value, morning.previous, morning.closes, dict(weights), dict(basket.holdings)
    if not basket.carried and market.last_sized and market.last_sized[0] == inputs:
        return dict(market.last_sized[1])
    holdings = _sized(morning, weights, value)
    market.last_sized = None if basket.carried else (inputs, dict(holdings))
    return holdings


def _sized(morning: Morning, weights: Mapping[str, Planned], value: Decimal) -> dict[str, Holding]:
    holdings, old, rates, day = {}, morning.basket.holdings, morning.rates, morning.previous
    # This loop is most of a rebalance's time, so it spells out `morning.price` and `morning.currency`.
    carried, quoted_in = morning.basket.carried, morning.market.currency
    closes = morning.closes.closes(weights)
    for (name, (weight, free_float, cap_factor)), price in zip(weights.items(), closes, strict=True):
        currency = old[name][3] if name in old else quoted_in(name, day)
        if (name in carried or not price) and not (price := morning.price(name)):
            raise CalculationError(f"{name} is to be bought at a price of zero. Import its close, or leave it out.")
        cost = price * rates[currency]
        shares = value * weight / (cost if free_float is cap_factor is ONE else cost * free_float * cap_factor)
        holdings[name] = _tuple(Holding, (shares, free_float, cap_factor, currency))
    return holdings


def held(morning: Morning, shares: Mapping[str, Planned]) -> dict[str, Holding]:
    return {name: Holding(*target, morning.currency(name)) for name, target in shares.items()}


def worth_of(morning: Morning, holdings: Mapping[str, Holding]) -> Decimal:
    return sum((morning.worth(name, holding) for name, holding in holdings.items()), ZERO)


def fix(morning: Morning, composition: CompositionSet) -> None:
    """Makes a composition pending, at the close before this morning."""
    basket, market, rebalance = morning.basket, morning.market, morning.rulebook.rebalance
    last = market.last_fixed
    if not (last and last[0] is composition and last[1] is morning.rulebook):
        last = market.last_fixed = composition, morning.rulebook, planned(morning, composition)
    method, pending = composition.method or rebalance.method, replace(last[2], targets=dict(last[2].targets))
    drop_departed(morning, pending)
    if method == "share_fixing" and not pending.by_shares:
        pending.by_shares = True
        pending.targets = {name: Planned(*h[:3]) for name, h in sized(morning, pending.targets, basket.value).items()}
    if method == "multiday" and not pending.by_shares:
        pending.steps = rebalance.days
    # A child that a composition names has been chosen, and no longer leaves by itself.
    for name in basket.children.keys() & pending.targets.keys():
        del basket.children[name]
    await_implementation(morning, pending)


def await_implementation(morning: Morning, pending: Pending) -> None:
    basket = morning.basket
    basket.pending.append(pending)
    basket.pending.sort(key=lambda each: each.date)


def rebalance(morning: Morning) -> None:
    """Takes the step that is due. A later composition replaces what is left of an earlier one."""
    basket = morning.basket
    due = [pending for pending in basket.pending if pending.date < morning.day]
    if not due:
        return
    pending, before = due[-1], morning.figures(None)
    fact = morning.facts.compositions.on(pending.date)
    version = fact.version if fact else None
    try:
        _step(morning, pending)
    except CalculationError as error:
        error.version = error.version or version
        raise
    pending.steps_taken += 1
    basket.pending = [p for p in basket.pending if p.date >= morning.day or (p is pending and p.steps_taken < p.steps)]
    if before:
        how = "the fixed shares" if pending.by_shares else "shares = M x weight / (price x FX x factors)"
        step = f", step {pending.steps_taken} of {pending.steps}" if pending.steps > 1 else ""
        morning.note("rebalance", None, version, before, f"{len(basket.holdings)} members: {how}{step}")


def drop_untraded(morning: Morning, pending: Pending) -> None:
    """A child that has not traded by the implementation is left out."""
    children = morning.basket.children
    left_out = {
        name
        for name in children.keys() & pending.targets.keys()
        if not (children[name].days_traded or earlier_close(morning.market, name, morning.previous))
    }
    if left_out:
        pending.targets = {name: target for name, target in pending.targets.items() if name not in left_out}
        normalise(pending)


def _step(morning: Morning, pending: Pending) -> None:
    basket, sanctions = morning.basket, morning.market.sanctions(morning.previous)
    pending = replace(pending)  # A child that is left out of this step may trade in time for the next.
    drop_untraded(morning, pending)
    if barred := sorted((sanctions.keys() & pending.targets.keys()) - basket.holdings.keys()):
        raise CalculationError(
            f"the composition of {pending.date} adds {barred[0]}, which is under sanctions. "
            "Import it without that name, or record the sanction as lifted."
        )
    steps_left, fee = pending.steps - pending.steps_taken, morning.rulebook.rebalance.fee
    present = _weights(morning, basket.holdings) if fee or steps_left > 1 else {}
    pocket = basket.pocket if pending.steps_taken else ZERO
    value = basket.value - pocket
    if pending.by_shares:
        holdings = held(morning, pending.targets)
    else:
        holdings = sized(morning, _on_the_way(morning, present, pending, steps_left), value)
    frozen = {n: basket.holdings[n] for n in sorted(morning.market.frozen(morning.previous)) if n in basket.holdings}
    free = {name: holding for name, holding in holdings.items() if name not in frozen} if frozen else holdings
    if pending.by_shares and not morning.is_standard:
        morning.absorb(worth_of(morning, free | frozen) - value)
    elif pending.by_shares or frozen:
        room, worth = value, worth_of(morning, free)
        if frozen:
            sold = {name: holding for name, holding in basket.holdings.items() if name not in frozen}
            room = worth_of(morning, sold) + basket.pocket - pocket
        if room < 0 or (room and not worth):
            raise CalculationError(f"the composition of {pending.date} has nothing that can be bought. Import another.")
        free = {name: holding.with_shares(holding.shares * room / worth) for name, holding in free.items() if room}
    basket.holdings, basket.pocket, morning.resized = free | frozen, pocket, None
    if fee:
        after = _weights(morning, basket.holdings)
        morning.turnover = sum((abs(after.get(n, ZERO) - present.get(n, ZERO)) for n in present | after), ZERO)


def _weights(morning: Morning, holdings: Mapping[str, Holding]) -> dict[str, Decimal]:
    """Normalised over the members, so without the cash pocket."""
    worths = {name: morning.worth(name, holding) for name, holding in holdings.items()}
    total = sum(worths.values(), ZERO)
    return {name: worth / total for name, worth in worths.items()}


def _on_the_way(morning: Morning, present: dict[str, Decimal], pending: Pending, steps_left: int) -> dict[str, Planned]:
    """weight = present + (final - present) / days left."""
    if steps_left == 1:
        return pending.targets
    leaving = {name: Planned(ZERO, h.free_float, h.cap_factor) for name, h in morning.basket.holdings.items()}
    steps = {
        name: final._replace(amount=present.get(name, ZERO) + (final.amount - present.get(name, ZERO)) / steps_left)
        for name, final in (leaving | pending.targets).items()
    }
    return {name: step for name, step in steps.items() if step.amount}


def charge_fee(morning: Morning) -> None:
    """The level falls by fee x the sum of |weight after - weight before|."""
    fee, before = morning.rulebook.rebalance.fee, morning.figures(None)
    morning.scale_level(ONE - fee * morning.turnover)
    morning.note("fee", None, None, before, lambda: f"level x (1 - {brief(fee)} x {brief(morning.turnover)})")
