"""The order of a morning, from one close to the next open."""

from collections.abc import Sequence
from typing import NamedTuple

from ledger.events.compositions import CompositionSet, MembershipChanged
from ledger.rulebook.variants import ADJUSTED_RETURN
from ledger.streams import Fact
from projections.calculation import rebalance
from projections.calculation.actions import claims, confirmations
from projections.calculation.actions.order import DueAction, Withheld
from projections.calculation.actions.treatments import treat_actions
from projections.calculation.arithmetic import ZERO, brief
from projections.calculation.early_fixing import fixed_early
from projections.calculation.errors import CalculationError
from projections.calculation.morning import Morning


class Agenda(NamedTuple):
    """What is to be done on a morning, for every variant."""

    fixings: Sequence[Fact[CompositionSet]]
    actions: Sequence[DueAction]
    waiting: Sequence[Withheld]
    membership: Sequence[Fact[MembershipChanged]]
    requoted: Sequence[str]
    """The instruments that are quoted in another currency from this day on."""
    new_edition: bool


def fix_compositions(morning: Morning, fixings: Sequence[Fact[CompositionSet]]) -> None:
    for version, composition in fixings:
        try:
            if composition.fixing_date < morning.previous:
                rebalance.await_implementation(morning, fixed_early(morning, composition))
            else:
                rebalance.fix(morning, composition)
        except CalculationError as error:
            error.version = error.version or version
            raise


def open_basket(morning: Morning, agenda: Agenda) -> None:
    """Applies the rebalance, then the actions, then confirmed dividends, fee and decrement, and rounds."""
    basket = morning.basket
    if basket.claims and (agenda.fixings or any(pending.date < morning.day for pending in basket.pending)):
        claims.pay_before_trade(morning)
    fix_compositions(morning, agenda.fixings)
    if basket.pending:
        rebalance.rebalance(morning)
    treat_actions(morning, agenda.actions, agenda.waiting, agenda.membership, agenda.requoted)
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
