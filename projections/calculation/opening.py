"""The order of a morning, from one close to the next open."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ledger.events import actions as kinds
from ledger.events.actions import ACTION_TYPES, Action
from ledger.events.compositions import CompositionSet, MembershipChanged
from ledger.streams import Fact
from projections.calculation import rebalancing
from projections.calculation.actions import capital, confirmations, departures, spin_offs
from projections.calculation.actions.order import FIRST_AFTER_REMOVALS, RANKS
from projections.calculation.actions.repricing import REPRICINGS
from projections.calculation.arithmetic import brief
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
    is_member = action.instrument in morning.basket.holdings
    why = "a member with no close is carried at its last price" if action.type == "suspension" else "no adjustment"
    morning.ignore(action.type, action.instrument, version, why if is_member else capital.NOT_A_MEMBER)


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
            rebalancing.fix(morning, composition)
        except CalculationError as error:
            error.version = error.version or version
            raise


def open_basket(morning: Morning, agenda: Agenda) -> None:
    """The rebalance; mergers, removals and the other actions; confirmed dividends, fee and decrement; rounding."""
    basket = morning.basket
    fix_compositions(morning, agenda.fixings)
    if basket.pending:
        rebalancing.rebalance(morning)
    for (version, action), why in agenda.waiting:
        morning.ignore(action.type, action.instrument, version, why)
    changes = [*agenda.membership]
    if basket.children:
        decided = {change.leaves for _, change in changes}
        changes += [Fact(0, change) for change in spin_offs.expired_children(morning) if change.leaves not in decided]
    morning.successors = {fact.event.leaves: fact for fact in changes if fact.event.leaves}
    for version, action in agenda.actions:
        if changes and RANKS[action.type] >= FIRST_AFTER_REMOVALS:
            _change_membership(morning, changes)
        try:
            TREATMENTS[type(action)](morning, version, action)
        except CalculationError as error:
            error.version = error.version or version
            raise
    _change_membership(morning, changes)
    if basket.entitlements:
        confirmations.settle(morning)
    if morning.turnover:
        rebalancing.charge_fee(morning)
    if basket.variant == "AR":
        _decrement(morning)
    if agenda.new_edition:
        morning.resized = None
    morning.round()
    if basket.entitlements:
        confirmations.fix_basis(morning)


def _change_membership(morning: Morning, changes: list[Fact[MembershipChanged]]) -> None:
    while changes:
        decision = changes.pop(0)
        if decision.event.leaves is None or morning.successors.get(decision.event.leaves) is decision:
            departures.change_membership(morning, decision)


def _decrement(morning: Morning) -> None:
    """The level falls by percent / 100 of itself, or by the points, x calendar days / day count."""
    rule, basket, before = morning.rulebook.decrement, morning.basket, morning.snapshot(None)
    assert rule is not None
    days = (morning.day - morning.previous).days
    if rule.percent is not None:
        morning.scale_level(1 - rule.percent * days / (100 * rule.day_count))
        formula = f"level x (1 - {brief(rule.percent)}% x {days} / {rule.day_count})"
    else:
        points = rule.points or 0
        morning.scale_level(1 - points * days * basket.divisor / (rule.day_count * basket.value))
        formula = f"level - {points} x {days} / {rule.day_count}"
    morning.note("decrement", None, None, before, formula)
