"""The order of a morning, from one close to the next open."""

from collections.abc import Sequence
from typing import NamedTuple, assert_never

from ledger.events.actions import Action
from ledger.events.compositions import CompositionSet, MembershipChanged
from ledger.events.effects import (
    Cash,
    ChildShares,
    Effect,
    Exit,
    FinalAmount,
    NewShares,
    Offer,
    Relisting,
    Repricing,
    Restriction,
    ShareCount,
    Split,
    Takeover,
    TradingStatus,
    TreasuryShares,
    Turn,
    paying_buyer,
)
from ledger.rulebook.variants import ADJUSTED_RETURN
from ledger.streams import Fact
from projections.calculation import rebalance
from projections.calculation.actions import capital, children, confirmations, departures, share_changes, spin_offs
from projections.calculation.actions.effective_dates import DueAction
from projections.calculation.arithmetic import ZERO, brief
from projections.calculation.errors import CalculationError
from projections.calculation.morning import Morning


class Agenda(NamedTuple):
    """What is to be done on a morning, for every variant."""

    fixings: Sequence[Fact[CompositionSet]]
    actions: Sequence[DueAction]
    waiting: Sequence[tuple[Fact[Action], str]]
    membership: Sequence[Fact[MembershipChanged]]
    requoted: Sequence[str]
    """The instruments that are quoted in another currency from this day on."""
    new_edition: bool


def fix_compositions(morning: Morning, fixings: Sequence[Fact[CompositionSet]]) -> None:
    for version, composition in fixings:
        try:
            rebalance.fix(morning, composition)
        except CalculationError as error:
            error.version = error.version or version
            raise


def open_basket(morning: Morning, agenda: Agenda) -> None:
    """Applies the rebalance, then the actions, then confirmed dividends, fee and decrement, and rounds."""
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
    if basket.variant == ADJUSTED_RETURN:
        _decrement(morning)
    if agenda.new_edition:
        morning.resized = None
    morning.round()
    if basket.entitlements:
        confirmations.fix_basis(morning)


def _treat(morning: Morning, actions: Sequence[DueAction]) -> None:
    for version, action, effect in actions:
        try:
            if morning.arrivals or morning.basket.stakes:
                _price_children_first(morning, action, effect)
            _apply(morning, version, action, effect)
        except CalculationError as error:
            error.version = error.version or version
            raise


def _apply(morning: Morning, version: int, action: Action, effect: Effect) -> None:
    match effect:
        case Cash() | TreasuryShares() | Split() | NewShares() | Offer():
            capital.reprice(morning, version, action, effect)
        case ShareCount():
            share_changes.change_shares(morning, version, action)
        case FinalAmount():
            confirmations.entitle(morning, version, action, effect)
        case ChildShares():
            spin_offs.spin_off(morning, version, action, effect)
        case Takeover():
            share_changes.issue_for_takeover(morning, version, action, effect)
            departures.merge(morning, version, action, effect)
        case Exit():
            departures.remove(morning, version, action, effect)
        case Relisting():
            departures.change_listing(morning, version, action)
        case Restriction():
            departures.restrict(morning, version, action, effect)
        case TradingStatus(is_suspended):
            text = "carried at its last price while it has no close" if is_suspended else "it trades again"
            departures.keep(morning, version, action, text)
        case _:
            assert_never(effect)


def _price_children_first(morning: Morning, action: Action, effect: Effect) -> None:
    """Prices a spin-off before the close, where the action needs the price of the parent or the child alone."""
    name = action.instrument
    if departures.ends_membership(morning.facts, action):
        children.price_now(morning, action.mentions())
        if not (isinstance(effect, Exit) and effect.price is not None):
            children.refuse_unpriced_parent(morning, name)
    elif isinstance(effect, Repricing):
        is_new_child = any(a.child.name == name and not a.child_was_member for a in morning.arrivals)
        if morning.is_price_weighted if isinstance(effect, Split | NewShares) else is_new_child:
            children.price_now(morning, [name])


def _treat_with_entrants(
    morning: Morning, actions: Sequence[DueAction], changes: Sequence[Fact[MembershipChanged]]
) -> None:
    """Decided changes follow the mergers and removals, which carry out those that name their successors."""
    ends = [place for place, (_, action, _) in enumerate(actions, 1) if action.turn <= Turn.REMOVAL]
    cut = max(ends, default=0)
    buyers = (paying_buyer(effect) for _, _, effect in actions[:cut])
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
    rule, basket, before = morning.rulebook.decrement, morning.basket, morning.figures(None)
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
