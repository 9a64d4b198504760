"""What a merger, a removal or a spin-off does to a composition that is fixed but not yet implemented."""

from collections.abc import Callable
from decimal import Decimal

from ledger.events.actions import Action, Departure
from ledger.events.effects import Takeover
from projections.calculation.arithmetic import ONE, ZERO
from projections.calculation.basket import Pending, Planned, Unsplit
from projections.calculation.errors import LastMemberRemoved
from projections.calculation.morning import Morning


def add(pending: Pending, name: str, amount: Decimal, like: Planned) -> None:
    """Adds weight or shares to a name, which takes the factors of `like` if it is new."""
    planned = pending.targets.get(name) or like._replace(amount=ZERO)
    pending.targets[name] = planned._replace(amount=planned.amount + amount)


def normalise(pending: Pending) -> None:
    total = sum([planned.amount for planned in pending.targets.values()], ZERO)
    if not total:
        raise LastMemberRemoved(f"nothing is left of the composition of {pending.date}. Import a new one.")
    if not pending.by_shares and total != 1:
        pending.targets = {name: p._replace(amount=p.amount / total) for name, p in pending.targets.items()}


def restate_children(morning: Morning, name: str, factor: Decimal) -> None:
    """One share of a parent or of a child has become `factor` shares."""
    for pending in morning.basket.pending:
        pending.unsplit = tuple(
            each._replace(
                ratio=each.ratio * (factor if each.child == name else ONE) / (factor if each.parent == name else ONE)
            )
            for each in pending.unsplit
        )


def split_weights(
    morning: Morning,
    is_due: Callable[[Unsplit], bool],
    price: Callable[[Unsplit, str], Decimal],
    is_kept: Callable[[Unsplit], bool] = lambda _: False,
) -> None:
    """R = child's price x T x FX / (parent's price x FX). The parent keeps 1 / (1 + R) of its weight.

    A child that `is_kept` has left its parent's price and not yet its weight, so it counts with the parent.
    """

    def worth(each: Unsplit, name: str) -> Decimal:
        return price(each, name) * (each.ratio if name == each.child else ONE) * morning.fx(morning.currency(name))

    for pending in morning.basket.pending:
        due = [each for each in pending.unsplit if is_due(each)]
        pending.unsplit = tuple(each for each in pending.unsplit if each not in due)
        # In the order of the spin-offs, since shares that a parent gains later have no claim to its earlier child.
        for parent in dict.fromkeys(each.parent for each in due if each.parent in pending.targets):
            kept = sum(worth(each, each.child) for each in pending.unsplit if each.parent == parent and is_kept(each))
            ratios = [
                (each.child, value / (worth(each, parent) + kept))
                for each in due
                if each.parent == parent and (value := worth(each, each.child))
            ]
            planned, whole = pending.targets[parent], sum((ratio for _, ratio in ratios), ONE)
            pending.targets[parent] = planned._replace(amount=planned.amount / whole)
            for child, ratio in ratios:
                add(pending, child, planned.amount * ratio / whole, planned)


def drop(
    morning: Morning, name: str, action: Action | None, takeover: Takeover | None, heir: str | None = None
) -> None:
    """Takes a name out of every pending composition. `heir` has entered the index in its place.

    In a composition of shares, a pending buyer gains shares x T. In one of weights, the weight goes where
    `reinvest` says, and whatever finds no pending name is spread pro rata.
    """
    deal = takeover if takeover and takeover.shares else None
    in_parent = {(each.action.instrument, each.child.name) for each in morning.arrivals if not each.child_was_member}
    split_weights(
        morning,
        lambda each: name in (each.parent, each.child),
        lambda _, each: _untaxed(morning, each),
        lambda each: (each.parent, each.child) not in in_parent,
    )
    for pending in morning.basket.pending:
        planned = pending.targets.pop(name, None)
        if planned is None:
            continue
        is_chosen_buyer = deal is not None and deal.buyer == heir and heir in pending.targets
        if heir and not pending.by_shares and not is_chosen_buyer:
            add(pending, heir, planned.amount, planned)
        elif heir and not (deal and deal.buyer == heir):
            add(pending, heir, planned.amount * morning.unit_value(name) / morning.unit_value(heir), planned)
        elif not pending.by_shares:
            for receiver, part in _receivers(morning, pending, action, deal):
                if receiver in pending.targets:
                    add(pending, receiver, planned.amount * part, planned)
        elif deal and deal.shares and deal.buyer and (heir or deal.buyer in pending.targets):
            if not morning.is_price_weighted:
                add(pending, deal.buyer, planned.amount * deal.shares / deal.per, planned)
            elif deal.buyer not in pending.targets:
                add(pending, deal.buyer, planned.amount, planned)
        normalise(pending)


def _untaxed(morning: Morning, name: str) -> Decimal:
    """A price of this morning, without the tax on shares received that has raised it."""
    return (morning.known_price(name) or ZERO) - morning.tax_charged.get(name, ZERO) / morning.share_factors.get(
        name, ONE
    )


def _receivers(
    morning: Morning, pending: Pending, action: Action | None, deal: Takeover | None
) -> list[tuple[str, Decimal]]:
    """Who gets which part of the weight, under each of the six ways to reinvest it."""
    if not isinstance(action, Departure):
        return []
    way = action.reinvest or (morning.rulebook.actions.reinvest if isinstance(action.effect(), Takeover) else None)
    buyer, member = (deal.buyer or "") if deal else "", action.reinvest_in or ""
    if way == "uniform":
        return [(name, ONE / len(pending.targets)) for name in pending.targets]
    if way == "member":
        return [(member, ONE)]
    if way == "stock_terms":
        return [(buyer, ONE)]
    if way == "cash_and_stock_proportional" and deal and buyer in pending.targets:
        return [(buyer, _stock_part(morning, action.instrument, deal))]
    if way == "cash_and_stock_reinvest":
        stock = _stock_part(morning, action.instrument, deal) if deal else ZERO
        return [(buyer, stock), (member, 1 - stock)]
    return []


def _stock_part(morning: Morning, target: str, deal: Takeover) -> Decimal:
    """The buyer's close x T, over that plus the cash."""
    if not (deal.cash and deal.shares and deal.buyer):
        return ONE
    stock = morning.unit_value(deal.buyer) * deal.shares / deal.per
    return stock / (stock + deal.cash * morning.fx(deal.currency or morning.currency(target)))
