"""The order of a morning, from one close to the next open."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ledger.events import actions as kinds
from ledger.events.actions import ACTION_TYPES, Action
from ledger.events.compositions import CompositionSet, MembershipChanged
from ledger.streams import Fact
from projections.calculation import rebalance
from projections.calculation.actions import capital, children, confirmations, departures, spin_offs
from projections.calculation.actions.order import FIRST_AFTER_REMOVALS, RANKS
from projections.calculation.actions.repricing import REPRICINGS
from projections.calculation.arithmetic import ZERO, brief
from projections.calculation.errors import CalculationError
from projections.calculation.morning import Morning


class Agenda(NamedTuple):
    """What a morning holds for every variant."""

    fixings: Sequence[Fact[CompositionSet]]
    actions: Sequence[Fact[Action]]
    waiting: Sequence[tuple[Fact[Action], str]]
    membership: Sequence[Fact[MembershipChanged]]
    requoted: Sequence[str]
    """The instruments that are quoted in another currency from this day on."""
    new_edition: bool


def _status(morning: Morning, version: int, action: Action) -> None:
    effects = {"suspension": "carried at its last price while it has no close", "resumption": "it trades again"}
    departures.keep(morning, version, action, effects.get(action.type, "it can be traded again"))


_TREATMENTS: dict[type[Action] | tuple[type[Action], ...], Callable[[Morning, int, Any], None]] = {
    tuple(REPRICINGS): capital.reprice,
    kinds.SharesChanged: capital.change_shares,
    kinds.DividendConfirmed: confirmations.entitle,
    kinds.CompanySpunOff: spin_offs.spin_off,
    kinds.CompanyMerged: departures.merge,
    kinds.Removal: departures.remove,
    kinds.ListingChanged: departures.change_listing,
    kinds.SanctionImposed: departures.sanction,
    (kinds.TradingSuspended, kinds.TradingResumed, kinds.SanctionLifted): _status,
}
# An action type with no treatment fails here, on import, and so can never be skipped.
TREATMENTS = {
    kind: next(treat for family, treat in _TREATMENTS.items() if issubclass(kind, family))
    for kind in ACTION_TYPES.values()
}


def fix_compositions(morning: Morning, fixings: Sequence[Fact[CompositionSet]]) -> None:
    for version, composition in fixings:
        try:
            rebalance.fix(morning, composition)
        except CalculationError as error:
            error.version = error.version or version
            raise


def open_basket(morning: Morning, agenda: Agenda) -> None:
    """The rebalance; mergers, removals and the other actions; confirmed dividends, fee and decrement; rounding."""
    basket = morning.basket
    fix_compositions(morning, agenda.fixings)
    if basket.pending:
        rebalance.rebalance(morning)
    for (version, action), why in agenda.waiting:
        morning.ignore(action.type, action.instrument, version, why)
    changes = [*agenda.membership]
    if basket.children:
        decided = {change.leaves for _, change in changes}
        changes += [Fact(0, change) for change in spin_offs.expired_children(morning) if change.leaves not in decided]
    if changes or morning.rulebook.actions.outside_buyer != "spread":
        _treat_with_entrants(morning, agenda.actions, changes)
    else:
        _treat(morning, agenda.actions)
    if basket.entitlements:
        confirmations.settle(morning)
    if morning.turnover:
        rebalance.charge_fee(morning)
    if basket.variant == "AR":
        _decrement(morning)
    if agenda.new_edition:
        morning.resized = None
    morning.round()
    if basket.entitlements:
        confirmations.fix_basis(morning)


def _treat(morning: Morning, actions: Sequence[Fact[Action]]) -> None:
    for version, action in actions:
        try:
            if morning.arrivals or morning.basket.stakes:
                _part_from_children(morning, action)
            TREATMENTS[type(action)](morning, version, action)
        except CalculationError as error:
            error.version = error.version or version
            raise


def _part_from_children(morning: Morning, action: Action) -> None:
    """Prices a spin-off ahead of the close, where the action cannot do with a parent that holds its child's value."""
    name, only_divides = action.instrument, action.type in ("split", "stock_dividend")
    if departures.ends_membership(morning.facts, action):
        children.price_now(morning, action.mentions())
        if action.__dict__.get("price") is None and action.__dict__.get("treatment") != "worthless":
            children.refuse_to_part_unpriced(morning, name)
    elif type(action) in REPRICINGS:
        is_new_child = any(a.action.other == name and not a.child_was_member for a in morning.arrivals)
        if morning.is_price_weighted if only_divides else is_new_child:
            children.price_now(morning, [name])


def _treat_with_entrants(
    morning: Morning, actions: Sequence[Fact[Action]], changes: Sequence[Fact[MembershipChanged]]
) -> None:
    """Decided changes follow the mergers and removals, which carry out those that name their successors."""
    ends = [place for place, (_, action) in enumerate(actions, 1) if RANKS[action.type] < FIRST_AFTER_REMOVALS]
    cut = max(ends, default=0)
    buyers = (deal.other for _, deal in actions[:cut] if isinstance(deal, kinds.CompanyMerged) and deal.shares)
    morning.entrants = frozenset(filter(None, (*buyers, *(change.enters for _, change in changes))))
    morning.successors = {fact.event.leaves: fact for fact in changes if fact.event.leaves}
    _treat(morning, actions[:cut])
    for decision in changes:
        if decision.event.leaves is None or morning.successors.get(decision.event.leaves) is decision:
            try:
                children.price_now(morning, decision.event.mentions())
                departures.change_membership(morning, decision)
            except CalculationError as error:
                error.version = error.version or decision.version or None
                raise
    morning.entrants = frozenset()
    _treat(morning, actions[cut:])


def _decrement(morning: Morning) -> None:
    """The level falls by percent / 100 of itself, or by the points, x calendar days / day count."""
    rule, basket, before = morning.rulebook.decrement, morning.basket, morning.snapshot(None)
    assert rule is not None
    days = (morning.day - morning.previous).days
    if rule.percent is not None:
        morning.scale_level(1 - rule.percent * days / (100 * rule.day_count))
        formula = f"level x (1 - {brief(rule.percent)}% x {days} / {rule.day_count})"
    else:
        points = rule.points or ZERO
        morning.scale_level(1 - points * days * basket.divisor / (rule.day_count * basket.value))
        formula = f"level - {brief(points)} x {days} / {rule.day_count}"
    morning.note("decrement", None, None, before, formula)
